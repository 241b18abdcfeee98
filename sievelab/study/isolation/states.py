"""Noting the state of one object, as a function that puts it back in the same object."""

import copy
import operator
from collections import deque
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from types import CellType, MemberDescriptorType, ModuleType
from typing import Any

Undo = Callable[[], object]
_UNSET = object()


def undo_for(value: Any) -> Undo | None:
    """For a container or a closure's variable; None for anything else."""
    if isinstance(value, dict):
        return partial(_refill_dict, value, list(value), list(value.values()))
    if isinstance(value, list | deque | bytearray):
        return partial(_refill, value, list(value))
    if isinstance(value, set):
        return partial(_refill_set, value, set(value))
    if isinstance(value, CellType):
        with suppress(ValueError):  # the variable has no value yet
            return partial(setattr, value, "cell_contents", value.cell_contents)
    return None


def undo_for_namespace(space: dict[str, Any]) -> Undo:
    """For a module's globals."""
    saved = dict(space)

    def undo() -> None:
        for name in space.keys() - saved.keys():
            # Python would not bind a submodule to its package a second time.
            if not (name.startswith("__") or isinstance(space[name], ModuleType)):
                del space[name]
        space.update(saved)

    return undo


def undo_for_class(kind: type) -> Undo:
    """For the attributes of a class itself."""
    saved = dict(vars(kind))

    def undo() -> None:
        for name in vars(kind).keys() - saved.keys():
            if not name.startswith("__"):  # Python adds some on first use
                delattr(kind, name)
        for name, member in saved.items():
            if vars(kind).get(name, _UNSET) is not member:
                setattr(kind, name, member)

    return undo


def undo_for_slot(owner: Any, slot: MemberDescriptorType) -> tuple[Any, Undo]:
    """The value of one slot, or None, with its undo."""

    def unset() -> None:
        with suppress(AttributeError):
            slot.__delete__(owner)

    try:
        value = slot.__get__(owner)
    except AttributeError:
        return None, unset
    return value, partial(slot.__set__, owner, value)


def lend_table(table: Any, deep: bool) -> tuple[Undo, Undo]:
    """Give a DataFrame or Series a copy for its content. One undo renews it, and one ends the loan.

    A copy that is not `deep` relies on pandas' copy-on-write.
    """
    original = object.__new__(type(table))
    vars(original).update(vars(table))

    def renew() -> None:
        vars(table).clear()
        table.__init__(original.copy(deep=deep))
        table.attrs = copy.deepcopy(original.attrs)

    def end() -> None:
        vars(table).clear()
        vars(table).update(vars(original))

    renew()
    return renew, end


def refill(target: Any, saved: Any) -> None:
    """Make a plain dict or list hold what its copy does."""
    if type(target) is list:
        _refill(target, saved)
    elif not (
        len(target) == len(saved)
        and all(map(operator.is_, [*target, *target.values()], [*saved, *saved.values()]))
    ):
        _refill_dict(target, list(saved), list(saved.values()))


def _refill_dict(target: dict[Any, Any], keys: list[Any], values: list[Any]) -> None:
    """Left alone where nothing has changed, since other threads may be reading it."""
    has_same_keys = _holds(target, keys)
    if has_same_keys and _holds(target.values(), values):
        return
    if not has_same_keys:
        target.clear()
    for key, value in zip(keys, values, strict=True):
        target[key] = value


def _refill(target: Any, items: list[Any]) -> None:
    if not _holds(target, items):
        target.clear()
        target.extend(items)


def _holds(collection: Collection[Any], items: list[Any]) -> bool:
    return len(collection) == len(items) and all(map(operator.is_, collection, items))


def _refill_set(target: set[Any], items: set[Any]) -> None:
    if target != items:  # refilling could change the order
        target.clear()
        target.update(items)
