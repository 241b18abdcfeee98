"""Results of `functools.cache` outlast a replicate, so they are guarded when handed out."""

import functools
from collections.abc import Callable, Mapping
from types import CellType, MethodType
from typing import Any, Self

from sievelab.study.components.packing import CACHED_FUNCTION
from sievelab.study.isolation.states import Undo


class WatchedCache:
    """Stands in for a cached function, and shows each result to `on_result`."""

    __wrapped__: Any

    def __init__(self, cached: Any, on_result: Callable[[Any], None]) -> None:
        functools.update_wrapper(self, cached)
        self._on_result = on_result

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        result = self.__wrapped__(*arguments, **keywords)
        self._on_result(result)
        return result

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        return self if instance is None else MethodType(self, instance)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__wrapped__, name)

    def __reduce__(self) -> Any:
        return self.__wrapped__.__reduce__()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


def watch_caches(holder: Any, on_result: Callable[[Any], None]) -> list[Undo]:
    """Put stand-ins for the cached functions in a dict, a class or a closure's variable."""
    members: Mapping[Any, Any]
    if isinstance(holder, dict):
        members, assign = holder, holder.__setitem__
    elif isinstance(holder, CellType):
        members = {"cell_contents": holder.cell_contents}
        assign = functools.partial(setattr, holder)
    else:
        members, assign = vars(holder), functools.partial(setattr, holder)
    if CACHED_FUNCTION not in map(type, members.values()):
        return []
    undos: list[Undo] = []
    for name, member in list(members.items()):
        if type(member) is CACHED_FUNCTION:
            assign(name, WatchedCache(member, on_result))
            undos.append(functools.partial(assign, name, member))
    return undos
