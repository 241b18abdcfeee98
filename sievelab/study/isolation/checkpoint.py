"""A record of all that some objects can reach, to put it back after the user's code has run.

The objects stay in place, so large data is never sent or copied again. They are shared by the
threads of a process, which must take turns.
"""

import sys
from collections.abc import Callable, Collection
from types import CellType, ModuleType
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from sievelab.core.errors import NotApplicableError
from sievelab.study.components.packing import CACHED_FUNCTION, which_global_generator
from sievelab.study.isolation import arrays, generators, reachable, states
from sievelab.study.isolation.caches import WatchedCache, watch_caches
from sievelab.study.isolation.signs import Signs
from sievelab.study.isolation.states import Undo

T = TypeVar("T")

# A checkpoint copies this much. Beyond it, all but the smallest arrays are frozen instead.
_MOST_BYTES_COPIED, _BYTES_ALWAYS_COPIED = 2**20, 2**12
_open: list["Checkpoint"] = []


class Rewindable(Protocol):
    """What a checkpoint can be within."""

    def rewind(self) -> None: ...


class Checkpoint:
    """Leaving the block undoes each change made within it to what `roots` reach.

    It also rewinds the checkpoint that it is `within`, which may guard the same data for many.
    Data that `is_fresh` in each replicate is copied at any size, where it is writable.
    """

    def __init__(
        self, *roots: Any, within: Rewindable | None = None, is_fresh: bool = False
    ) -> None:
        self._roots, self._within, self._is_fresh = roots, within, is_fresh
        self.generators: list[Any] = []
        self._seen: dict[Any, Any] = {}
        self._on_rewind: list[Undo] = []
        self._on_exit: list[Undo] = []
        self._seed: int | None = None
        self._spared: Collection[int] = ()
        self._uses_numba = False
        self._bytes_left = _MOST_BYTES_COPIED

    def __enter__(self) -> Self:
        _open.append(self)
        try:
            self.add(self._roots)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.rewind()
        finally:
            _open.pop()
            for undo in reversed(self._on_exit):
                undo()

    def attempt(self, step: Callable[..., T], *arguments: Any) -> T:
        """Call `step`. If it fails while arrays are frozen, it may try again with them writable.

        So only a part that edits large data pays for a copy of it.
        """
        try:
            return step(*arguments)
        except Exception as error:
            if not arrays.frozen or isinstance(error, NotApplicableError):
                raise
        finally:
            if arrays.frozen:
                arrays.refuse_unlocked()
        self.rewind()
        with arrays.thawed(self._on_exit):
            return step(*arguments)

    def reseed(self, seed: int, spared: Collection[int] = ()) -> None:
        """Give a stream from this seed to each generator, now or when it is found, but `spared`."""
        self._seed, self._spared = seed, spared
        for number in range(len(self.generators)):
            self._reseed_one(number)
        if self._uses_numba:
            generators.seed_numba(seed)

    def rewind(self) -> None:
        """Undo all changes so far."""
        if self._within:
            self._within.rewind()
        for undo in reversed(self._on_rewind):
            undo()

    def add(self, root: Any) -> None:
        """Guard what this object reaches too, from now on."""
        waiting = [root]
        while waiting:
            value = waiting.pop()
            if type(value) not in reachable.IMMUTABLE and id(value) not in self._seen:
                self._seen[id(value)] = value  # kept alive, so that its id stays its own
                members = self._note(value)
                if not reachable.IMMUTABLE.issuperset(map(type, members)):
                    waiting += members

    def signs(self) -> Signs | None:
        """While these hold there is nothing to undo, also after the block.

        None if the roots need more than undoing: seeding, freezing, or a watch on their caches.
        """
        if self._on_exit or self.generators or self._uses_numba:
            return None
        return Signs.of(self._seen.values())

    def _reseed_one(self, number: int) -> None:
        if self._seed is not None and number not in self._spared:
            stream = np.random.SeedSequence(self._seed, spawn_key=(number,))
            generators.reseed(self.generators[number], stream)

    def _note(self, value: Any) -> list[Any]:
        """Note the state of one object, and give the objects that it refers to."""
        if type(value) in (tuple, list, dict):  # the bulk of large Python data
            return self._note_container(value)
        if isinstance(value, np.ndarray):
            return self._note_array(value)
        if isinstance(value, WatchedCache | CACHED_FUNCTION):
            return [value.__wrapped__]
        if isinstance(value, generators.KINDS):
            return self._note_generator(value)
        if _is_table(value):
            return self._note_table(value)
        if (space := reachable.namespace_of(value)) is not None:
            self._note_namespace(space)
        members = [*reachable.members_of(value)]
        if isinstance(value, dict | CellType | type) and members:
            self._on_exit += watch_caches(value, guard_result)
        if undo := states.undo_for(value):
            self._on_rewind.append(undo)
        kind: Any = type(value)
        self._uses_numba |= reachable.is_compiled(kind)
        if isinstance(value, type):
            if reachable.is_own_class(value):
                self._on_rewind.append(states.undo_for_class(value))
        elif not isinstance(value, ModuleType) and reachable.has_plain_attributes(kind):
            members += [kind, getattr(value, "__dict__", None)]
            for slot in reachable.slots_of(kind):
                member, undo = states.undo_for_slot(value, slot)
                members.append(member)
                self._on_rewind.append(undo)
        return members

    def _note_container(self, container: Any) -> list[Any]:
        members = list(reachable.members_of(container))
        if type(container) is dict:
            self._on_exit += watch_caches(container, guard_result)
        if undo := states.undo_for(container):
            self._on_rewind.append(undo)
        return members

    def _note_namespace(self, space: dict[str, Any]) -> None:
        """Which object each global name stands for. Only those that code uses are followed."""
        if (key := ("names", id(space))) not in self._seen:
            self._seen[key] = space
            self._on_exit += watch_caches(space, guard_result)
            self._on_rewind.append(states.undo_for_namespace(space))

    def _note_generator(self, generator: Any) -> list[Any]:
        if not which_global_generator(generator) and (undo := generators.undo_for(generator)):
            self.generators.append(generator)
            self._on_rewind.append(undo)
            self._reseed_one(len(self.generators) - 1)
        return []

    def _note_array(self, array: np.ndarray) -> list[Any]:
        owner, *views = arrays.with_bases(array)
        if isinstance(owner, np.memmap):  # a file lies outside the process
            return []
        if (key := ("is copied", id(owner))) not in self._seen:
            arrays.refuse_if_spoilt(owner)
            is_any_size = self._is_fresh and array.flags.writeable
            is_affordable = is_any_size or self._can_copy(owner.nbytes)
            self._seen[key] = is_affordable and id(owner) not in arrays.frozen
            if self._seen[key]:
                self._on_rewind.append(arrays.undo_by_copy(owner))
        attributes = getattr(array, "__dict__", None)  # such as a masked array's mask
        if not self._seen[key]:
            self._on_exit += arrays.freeze([owner, *views])
            return [attributes]
        self._on_rewind += map(arrays.undo_for_view, views)
        return [attributes, *(np.asarray(array).flat if array.dtype == object else ())]

    def _note_table(self, table: Any) -> list[Any]:
        is_shared = _copies_on_write() and not self._can_copy(8 * table.size)
        renew, end = states.lend_table(table, deep=not is_shared)
        self._on_rewind.append(renew)
        self._on_exit.append(end)
        return []

    def _can_copy(self, size: int) -> bool:
        if size > max(self._bytes_left, _BYTES_ALWAYS_COPIED):
            return False
        self._bytes_left -= size
        return True


def guard_result(result: Any) -> None:
    """Have the innermost checkpoint guard what a cached function has handed out."""
    if _open:
        _open[-1].add(result)


def _is_table(value: Any) -> bool:
    """pandas is not imported for this: without it there is no table."""
    pandas: Any = sys.modules.get("pandas")
    return hasattr(pandas, "Series") and isinstance(value, (pandas.DataFrame, pandas.Series))


def _copies_on_write() -> bool:
    pandas = sys.modules["pandas"]
    return int(pandas.__version__.split(".")[0]) >= 3 or pandas.options.mode.copy_on_write is True
