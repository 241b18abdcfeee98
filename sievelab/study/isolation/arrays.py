"""Guarding arrays: a small one by a copy, and a large one by making it read-only."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from sievelab.study.isolation.states import Undo

# The arrays that are read-only now for want of a copy, each after the one that it is a view of.
frozen: dict[int, np.ndarray] = {}
# A few values of each, since some compiled code writes to a read-only array.
_probes: dict[int, bytes] = {}
_PROBED_VALUES = 61
# Those that a part has changed, or may have, while there was no copy.
_spoilt: WeakValueDictionary[int, np.ndarray] = WeakValueDictionary()
# Their ids, which are quicker to look up. One that is reused only costs another array a shortcut.
_ever_spoilt: set[int] = set()
# Comparing more than this is slower than putting it back. A checkpoint would copy it all too.
MOST_BYTES_NOTED = 2**17
# An array with its shape, type and flag; and its content, or None if its base has that.
Noted = tuple[np.ndarray, tuple[int, ...], np.dtype[Any], bool, bytes | None]


def with_bases(array: np.ndarray) -> list[np.ndarray]:
    """The array that holds the memory, then each view down to this one."""
    chain = [array]
    while isinstance(chain[0].base, np.ndarray):
        chain.insert(0, chain[0].base)
    return chain


def undo_by_copy(array: np.ndarray) -> Undo:
    """For an array's content, shape and flag."""
    return partial(_put_back, array, array.copy(order="K"), array.flags.writeable)


def undo_for_view(array: np.ndarray) -> Undo:
    """For the shape and flag of an array whose content is guarded through its base."""
    return partial(_put_back_form, array, array.shape, array.flags.writeable)


def note_plain(array: np.ndarray, noted: list[Noted], most_bytes: int) -> int | None:
    """Add an array and its bases to `noted`, and give their size.

    None if it is larger, frozen or spoilt, or is more than an array of numbers.
    """
    while type(array) is np.ndarray and not (dtype := array.dtype).hasobject:
        if isinstance(base := array.base, np.ndarray):
            noted.append((array, array.shape, dtype, array.flags.writeable, None))
            array = base
        elif array.nbytes > most_bytes or id(array) in frozen or id(array) in _ever_spoilt:
            break
        else:
            noted.append((array, array.shape, dtype, array.flags.writeable, array.tobytes()))
            return array.nbytes
    return None


def is_as_noted(noted: Noted) -> bool:
    """Whether an array is the same, bit for bit."""
    array, shape, dtype, was_writable, content = noted
    return (
        array.shape == shape
        and array.dtype is dtype
        and array.flags.writeable is was_writable
        and (content is None or (array.tobytes() == content and id(array) not in _ever_spoilt))
    )


def put_back_all(noted: list[Noted]) -> None:
    """Make these arrays as they were noted, each after its base."""
    for array, shape, dtype, was_writable, content in reversed(noted):
        if content is None:
            _put_back_form(array, shape, was_writable)
        else:
            _put_back(array, np.ndarray(shape, dtype, content), was_writable)


def freeze(arrays: Iterable[np.ndarray]) -> list[Undo]:
    """Make those read-only that are not, until the undos are called."""
    undos: list[Undo] = []
    for array in arrays:
        if array.flags.writeable:
            array.flags.writeable = False
            frozen[id(array)], _probes[id(array)] = array, _probe(array)
            undos.append(partial(_unfreeze, array))
    return undos


@contextmanager
def thawed(undos: list[Undo]) -> Iterator[None]:
    """Within the block, the frozen arrays are writable. `undos` gets what puts them back."""
    before = dict(frozen)
    undos += [partial(frozen.update, before), partial(_probes.update, dict(_probes))]
    for array in before.values():
        is_view = isinstance(array.base, np.ndarray)
        undos.append(undo_for_view(array) if is_view else undo_by_copy(array))
        _set_writable(array, True)
    frozen.clear()
    try:
        yield
    finally:
        undos += freeze(before.values())


def refuse_unlocked() -> None:
    """Raise if a part has unlocked a frozen array, or written to it. Its content is lost."""
    for key, array in frozen.items():
        if array.flags.writeable or _probe(array) != _probes[key]:
            owner = with_bases(array)[0]
            _spoilt[id(owner)] = owner
            _ever_spoilt.add(id(owner))
            refuse_if_spoilt(owner)


def refuse_if_spoilt(array: np.ndarray) -> None:
    """Raise if a part may have changed this array for good."""
    if _spoilt.get(id(array)) is array:
        raise ValueError(
            f"A part unlocked or overwrote a shared array of shape {array.shape}, which is too "
            "large to be kept in a copy. Edit array.copy() instead, with no setflags."
        )


def _probe(array: np.ndarray) -> bytes:
    # Steps by the golden ratio fall in no single row or column.
    places = (np.arange(_PROBED_VALUES) * 0.6180339887498949 % 1 * array.size).astype(int)
    return np.asarray(array).flat[places].tobytes() if array.size else b""


def _unfreeze(array: np.ndarray) -> None:
    del frozen[id(array)], _probes[id(array)]
    # A view can be made writable only while its bases are.
    locked_bases = [base for base in with_bases(array)[:-1] if not base.flags.writeable]
    for link in (*locked_bases, array):
        _set_writable(link, True)
    for base in locked_bases:
        _set_writable(base, False)


def _put_back(array: np.ndarray, saved: np.ndarray, was_writable: bool) -> None:
    _put_back_form(array, saved.shape, True)
    if array.flags.writeable:
        np.copyto(array, saved)
    array.flags.writeable = was_writable and array.flags.writeable


def _put_back_form(array: np.ndarray, shape: tuple[int, ...], is_writable: bool) -> None:
    if array.shape != shape:
        array.resize(shape, refcheck=False)
    if array.flags.writeable != is_writable:
        _set_writable(array, is_writable)


def _set_writable(array: np.ndarray, is_writable: bool) -> None:
    with suppress(ValueError):  # memory that is read-only by nature
        array.flags.writeable = is_writable
