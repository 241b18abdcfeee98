"""A cube's nested attributes in NetCDF, which holds only text, numbers and arrays of numbers.

A cube is a plain Dataset with plain dicts, and yet `to_netcdf` must save it. xarray refuses a dict
before any backend sees it, and a subclass is lost by `fillna` or `merge`. So its two writers are
wrapped. Only a cube is changed on the way, which they would otherwise refuse.
"""

import functools
import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

NESTED = ("axes", "layout", "versions", "packages", "config", "designs", "methods", "metrics")


@functools.cache
def let_netcdf_save_cubes() -> None:
    """Wrap xarray's NetCDF writers, once."""
    save_one, save_many = xr.Dataset.to_netcdf, xr.save_mfdataset

    @functools.wraps(save_one)
    def to_netcdf(self: xr.Dataset, *arguments: Any, **options: Any) -> Any:
        return save_one(_for_netcdf(self), *arguments, **options)

    @functools.wraps(save_many)
    def save_mfdataset(datasets: Iterable[xr.Dataset], *arguments: Any, **options: Any) -> Any:
        return save_many([*map(_for_netcdf, datasets)], *arguments, **options)

    xr.Dataset.to_netcdf = to_netcdf  # type: ignore[method-assign]
    xr.save_mfdataset = save_mfdataset


def _for_netcdf(dataset: xr.Dataset) -> xr.Dataset:
    attrs = getattr(dataset, "attrs", {})
    if "format_version" not in attrs or not isinstance(attrs.get("layout"), dict):
        return dataset
    texts = {name: json.dumps(attrs[name]).encode() for name in NESTED if name in attrs}
    return dataset.assign_attrs({k: np.frombuffer(text, np.int8) for k, text in texts.items()})


def from_netcdf(attrs: dict[str, Any]) -> dict[str, Any]:
    """The attributes that a NetCDF file was saved from."""
    plain = {name: x.item() if isinstance(x, np.generic) else x for name, x in attrs.items()}
    texts = {x: np.asarray(plain[x], np.int8).tobytes() for x in NESTED if x in plain}
    return plain | {name: json.loads(text) for name, text in texts.items()}
