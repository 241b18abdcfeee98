"""A quick proof that some objects are as they were, which spares finding and restoring them."""

import functools
import operator
from collections import deque
from collections.abc import Collection, Iterable
from itertools import chain
from types import CellType, FunctionType, ModuleType
from typing import Any, Self

import numpy as np

from sievelab.study.components.packing import CACHED_FUNCTION
from sievelab.study.isolation import arrays, reachable
from sievelab.study.isolation.caches import WatchedCache

# Those with a state that is not read here, once the plain dict, list and set are dealt with.
_UNREAD = (dict, list, set, deque, bytearray, WatchedCache, CACHED_FUNCTION)
_LINKS = {
    FunctionType: ("__code__", "__defaults__", "__kwdefaults__", "__dict__"),
    functools.partial: ("func", "args", "keywords"),
    functools.cached_property: ("func",),
    CellType: ("cell_contents",),
}


class Signs:
    """All that a checkpoint reads of its objects, to follow them or to put them back.

    Members are compared by identity, as `1 == 1.0` and a user's `__eq__` may say anything.
    """

    def __init__(self) -> None:
        self._containers: list[Collection[Any]] = []
        self._lengths: list[int] = []
        self._live_members: list[Iterable[Any]] = []
        self._members: list[Any] = []
        self._owners: list[Any] = []
        self._names: list[str] = []
        self._attributes: list[Any] = []
        self._arrays: list[arrays.Noted] = []
        self._bytes_left = arrays.MOST_BYTES_NOTED

    @classmethod
    def of(cls, objects: Iterable[Any]) -> Self | None:
        """None if one of the objects could change without a sign."""
        signs = cls()
        try:
            return signs if all(map(signs._watch, objects)) else None
        except Exception:  # as where a slot or a closure's variable has no value
            return None

    def hold(self) -> bool:
        """Whether nothing has changed."""
        try:
            attributes = map(getattr, self._owners, self._names)
            return (
                [*map(len, self._containers)] == self._lengths
                and all(map(operator.is_, chain(*self._live_members), self._members))
                and all(map(operator.is_, attributes, self._attributes))
                and (not self._arrays or all(map(arrays.is_as_noted, self._arrays)))
            )
        except Exception:
            return False

    def _watch(self, value: Any) -> bool:
        kind: Any = type(value)
        if kind is dict:
            self._watch_members(value, value, value.values())
        elif kind is list or kind is set:
            self._watch_members(value, value)
        elif isinstance(value, np.ndarray):
            size = arrays.note_plain(value, self._arrays, self._bytes_left)
            self._bytes_left -= size or 0
            return size is not None
        elif kind in _LINKS:
            self._watch_attributes(value, *_LINKS[kind])
            if kind is FunctionType and reachable.namespace_of(value) is None:
                self._watch(vars(value))  # for `__wrapped__`
            elif kind is FunctionType:
                return reachable.imports_only_libraries(value)
        elif isinstance(value, (*_UNREAD, *_LINKS)):
            return False
        elif isinstance(value, type):
            if reachable.is_own_class(value):
                self._watch_attributes(value, "__bases__")
                self._watch_members(vars(value), vars(value), vars(value).values())
        elif not isinstance(value, ModuleType) and reachable.has_plain_attributes(kind):
            return self._watch_instance(value)
        return True

    def _watch_instance(self, instance: Any) -> bool:
        kind: Any = type(instance)
        slots = reachable.slots_of(kind)
        self._watch_attributes(instance, "__class__", *(slot.__name__ for slot in slots))
        if hasattr(instance, "__dict__"):
            self._watch_attributes(instance, "__dict__")
        # A subclass may hide a slot behind another of its name.
        return all(getattr(kind, slot.__name__) is slot for slot in slots)

    def _watch_members(self, container: Collection[Any], *views: Iterable[Any]) -> None:
        self._containers.append(container)
        self._lengths.append(len(container))
        if container:
            self._live_members += views
            self._members += chain(*views)

    def _watch_attributes(self, owner: Any, *names: str) -> None:
        for name in names:
            self._attributes.append(getattr(owner, name))
            self._owners.append(owner)
            self._names.append(name)
