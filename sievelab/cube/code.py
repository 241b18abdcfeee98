"""A study's code, kept in a subgroup of its cube: the texts of its files, and its pickled parts.

Only `replay` loads a pickle.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import zarr

from sievelab.core.errors import InputError
from sievelab.cube.location import Location

GROUP = "stored_code"
FILES = "files"  # in a part's record


def keys_in(attrs: Mapping[str, Any]) -> set[str]:
    """The keys of the pickles and texts that a cube's attributes name."""
    keys = set()
    for group in ("designs", "methods", "metrics"):
        for record in attrs[group].values():
            keys.add(record.get("pickle"))
            keys.update(file.get("stored") for file in record.get(FILES, {}).values())
    return keys - {None}


def store_code(location: Location, pickles: Mapping[str, bytes]) -> None:
    """Add those that are missing."""
    for key in set(pickles).difference(stored_keys(location, pickles)):
        content = np.frombuffer(pickles[key], np.uint8)
        with location.writing():
            group = zarr.open_group(location.store(read_only=False), path=GROUP, mode="a")
            group.create_array(key, data=content, chunks=content.shape, overwrite=True)


def remove_unused(location: Location, attrs: Mapping[str, Any]) -> None:
    """Remove the pickles that these attributes do not name."""
    for key in set(location.list(GROUP)) - keys_in(attrs) - {"zarr.json"}:
        location.remove(f"{GROUP}/{key}")


def stored_keys(location: Location, keys: Iterable[str]) -> list[str]:
    """Those of the keys that the cube holds."""
    return [key for key in keys if location.exists(f"{GROUP}/{key}/c/0")]


def read_code(location: Location, key: str) -> bytes:
    """One pickle or text."""
    if not stored_keys(location, [key]):
        raise InputError(
            f"{location.name} lacks the code of its study, as a copy saved by xarray does. Replay "
            "the original cube."
        )
    with location.reading("the code of its study"):
        array = zarr.open_array(location.store(read_only=True), path=f"{GROUP}/{key}", mode="r")
        return np.asarray(array[:]).tobytes()
