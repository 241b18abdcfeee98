"""Guarding a replicate's sample and fit. Most hold only numbers and small arrays."""

from collections.abc import Collection
from contextlib import AbstractContextManager
from typing import Any, Self

import numpy as np

from sievelab.core.estimands import Estimands
from sievelab.core.fit import Fit
from sievelab.core.metric import Reported
from sievelab.core.records import with_fields
from sievelab.core.sample import LazyExtras, Sample
from sievelab.study.isolation import arrays, reachable, states
from sievelab.study.isolation.caches import WatchedCache, watch_caches
from sievelab.study.isolation.checkpoint import Checkpoint, Rewindable, guard_result

_MOST_CONTAINERS = 100
_IMMUTABLE = reachable.IMMUTABLE | {np.bool_, np.int64, np.int32, np.float32, Estimands, Reported}


def guard_of(
    *records: Sample | Fit, built_in: Collection[int] = ()
) -> AbstractContextManager[Rewindable]:
    """Acts as `Checkpoint(*records, is_fresh=True)`, for parts that get copies of the records.

    `built_in` has the ids of functions in them that are sievelab's own, and are not searched.
    """
    return PlainData.of(records, built_in) or Checkpoint(*records, is_fresh=True)


def functions_of(sample: Sample) -> dict[int, Any]:
    """By id, the functions that a sample offers. Those of a built-in design are `built_in`."""
    if isinstance(sample.extras, LazyExtras):
        return {}
    offered = sample.variance_of, *sample.extras.values()
    return {id(value): value for value in offered if callable(value)}


def flat_copy(sample: Sample, built_in: Collection[int]) -> Sample | None:
    """A copy, if the sample holds only numbers, texts, small compact arrays and `built_in`."""
    if (
        type(sample) is not Sample
        or sample.validation is not None
        or isinstance(sample.extras, LazyExtras)
    ):
        return None
    extras, bytes_left = {**sample.extras}, arrays.MOST_BYTES_NOTED
    copy = with_fields(sample, extras=extras)
    for holder, names in (vars(copy), ("X", "y", "beta", "sigma", "variance_of")), (extras, extras):
        for name in names:
            if (kind := type(value := holder[name])) is np.ndarray:
                bytes_left -= value.nbytes
                if bytes_left < 0 or value.dtype.hasobject or not value.flags.forc:
                    return None
                holder[name] = value.copy("K")
            elif kind not in _IMMUTABLE and id(value) not in built_in:
                return None
    return copy


class PlainData:
    """Dicts, lists and small arrays, to be rewound by each checkpoint that is within them.

    Nothing else can change them, as they hold none of the user's code.
    """

    def __init__(self) -> None:
        self._containers: list[tuple[Any, Any]] = []
        self._arrays: list[arrays.Noted] = []
        self._has_built_in = False
        self._on_exit: list[states.Undo] = []

    @classmethod
    def of(cls, records: tuple[Sample | Fit, ...], built_in: Collection[int]) -> Self | None:
        """None if the records hold anything else."""
        waiting: list[Any] = []
        for record in records:
            if type(record) is not Sample and type(record) is not Fit:
                return None
            waiting += vars(record).values()
        data, bytes_left, containers_left = cls(), arrays.MOST_BYTES_NOTED, _MOST_CONTAINERS
        for value in waiting:
            if value is None or (kind := type(value)) in _IMMUTABLE:
                continue
            if kind is np.ndarray:
                if (size := arrays.note_plain(value, data._arrays, bytes_left)) is None:
                    return None
                bytes_left -= size
                continue
            if kind is not dict and kind is not list and kind is not tuple:
                if isinstance(value, LazyExtras):
                    continue
                if id(value.__wrapped__ if kind is WatchedCache else value) not in built_in:
                    return None
                data._has_built_in = True
                continue
            if kind is not tuple:
                data._containers.append((value, value.copy()))
            members = value.values() if kind is dict else value
            if members and not _IMMUTABLE.issuperset(map(type, members)):
                waiting += members
            if not (containers_left := containers_left - 1):  # as where a list holds itself
                return None
        return data

    def __enter__(self) -> Self:
        for container, saved in self._containers if self._has_built_in else ():
            if type(container) is dict and (undos := watch_caches(container, guard_result)):
                self._on_exit += undos
                saved.update(container)
        return self

    def __exit__(self, *_: object) -> None:
        for undo in self._on_exit:
            undo()

    def rewind(self) -> None:
        """Undo all changes since it was made."""
        for container, saved in self._containers:
            if container or saved:
                states.refill(container, saved)
        for noted in self._arrays:
            if not arrays.is_as_noted(noted):
                arrays.put_back_all(self._arrays)
                break
