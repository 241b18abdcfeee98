"""Keeping xarray from importing Dask only to learn that a NumPy array is not one of Dask's.

That import takes up to half a second, and no object can be Dask's before Dask is imported. xarray
has no setting for this, so two of its internals are replaced. If they move, only time is lost.
"""

import importlib
import sys
from contextlib import suppress
from typing import Any


class _DaskOnDemand:
    """Stands in for xarray's record of Dask, which imports `dask.array` as it is made."""

    def __init__(self, make_record: Any) -> None:
        self._make_record = make_record

    @property
    def type(self) -> tuple[type, ...]:
        array = getattr(sys.modules.get("dask.array.core"), "Array", None)
        return (array,) if array else ()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._make_record("dask"), name)


def keep_xarray_from_importing_dask() -> None:
    """Whatever asks for Dask arrays, such as `chunks={}`, still gets them."""
    with suppress(ImportError, AttributeError):
        types: Any = importlib.import_module("xarray.namedarray.pycompat")
        types._cached_duck_array_modules.setdefault("dask", _DaskOnDemand(types.DuckArrayModule))
    with suppress(ImportError, AttributeError):
        checks: Any = importlib.import_module("xarray.namedarray.utils")
        is_available = checks.module_available

        def is_in_use(module: str, *arguments: Any, **options: Any) -> bool:
            # Other callers ask whether Dask could be used, and must hear the truth.
            if module == "dask" and sys._getframe(1).f_code.co_name == "is_dask_collection":
                return "dask" in sys.modules
            return bool(is_available(module, *arguments, **options))

        checks.module_available = is_in_use
