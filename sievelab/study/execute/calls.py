"""Calling the parts of one replicate: each with its seeds, and none changing what another sees.

What a design changes lasts for its replicate, what a method changes lasts for that fit's metrics,
and what a metric changes is undone at once. Self-contained parts need none of this.
"""

import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from functools import partial
from operator import attrgetter
from typing import Any, Self, TypeVar

from sievelab.core.fit import Fit
from sievelab.core.records import with_fields
from sievelab.core.sample import Sample
from sievelab.core.seeding import seed_global_generators
from sievelab.study.components.adapters import Method, Metric, own_copy
from sievelab.study.execute import seeds
from sievelab.study.execute.plan import Cell
from sievelab.study.isolation import arrays
from sievelab.study.isolation.checkpoint import Checkpoint, Rewindable
from sievelab.study.isolation.fresh import functions_of, guard_of
from sievelab.study.isolation.turns import SettingsKept, Turn

T = TypeVar("T")
_IS_SELF_CONTAINED = attrgetter("self_contained")


class Scope(list[AbstractContextManager[Any]]):
    """Guards that end with the block, last first. An `ExitStack` takes several times as long."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            while self:
                self.pop().__exit__(None, None, None)
        except BaseException:
            self.__exit__()
            raise

    def enter(self, guard: AbstractContextManager[T]) -> T:
        entered = guard.__enter__()
        self.append(guard)
        return entered


class Calls:
    """One replicate of a cell, for these jobs and metrics. It lasts for `scope`. Draw first."""

    def __init__(
        self,
        scope: Scope,
        seed: int,
        cell: Cell,
        replicate: int,
        jobs: Iterable[int] = (),
        metrics: Iterable[Metric] = (),
    ) -> None:
        self._scope, self._cell, self._draw = scope, cell, partial(cell.draw, seed, replicate)
        self._position = seed, cell.seed_id, replicate
        self._of_sample: Rewindable | None = None
        self._built_in: dict[int, Any] = {}
        self._guards_method = False
        for job in jobs:
            self._guards_method |= not cell.jobs[job].method.self_contained
        self._guards_any = (
            self._guards_method or not cell.design.self_contained or _need_guard(metrics)
        )
        if self._guards_any:
            scope.enter(Turn())

    def draw(self) -> Sample:
        """The replicate's data."""
        design = self._cell.design
        if design.self_contained:
            self._sample = self._draw()
            self._built_in = functions_of(self._sample)
        else:
            self._scope.enter(SettingsKept())
            checkpoint = self._scope.enter(Checkpoint(design.function))
            self._sample = checkpoint.attempt(self._draw_seeded, checkpoint)
        if self._guards_method:
            self._of_sample = self._scope.enter(guard_of(self._sample, built_in=self._built_in))
        return self._sample

    def fit(
        self,
        scope: Scope,
        job: int,
        attempt: int = 0,
        clock: Callable[[], float] = time.perf_counter,
    ) -> tuple[Fit, float]:
        """A job's fit, which is valid for `scope`, and the seconds that it took."""
        method, seed = self._cell.jobs[job].method, seeds.method_seed(*self._position, attempt)
        if self._guards_any and arrays.frozen:
            arrays.refuse_unlocked()
        if method.self_contained:
            return self._fit_seeded(None, method, seed, clock)
        checkpoint = scope.enter(Checkpoint(method.prototype, within=self._of_sample))
        with SettingsKept():
            return checkpoint.attempt(self._fit_seeded, checkpoint, method, seed, clock)

    def refit(self, job: int, attempt: int) -> Fit:
        """A job's fit with another seed, for a metric."""
        with Scope() as scope:
            fit, _ = self.fit(scope, job, attempt)
            return with_fields(fit, extras=own_copy(fit.extras))

    def guard_fit(self, scope: Scope, fit: Fit, metrics: Iterable[Metric]) -> Rewindable | None:
        """What `measure` needs to apply these metrics to this fit, for `scope`."""
        if not _need_guard(metrics):
            return None
        return scope.enter(guard_of(fit, self._sample, built_in=self._built_in))

    def measure(self, of_fit: Rewindable | None, metric: Metric, step: Callable[[], T]) -> T:
        """Make the step that applies a metric to a fit."""
        if metric.self_contained:
            return step()
        with SettingsKept(), Checkpoint(metric.function, within=of_fit) as checkpoint:
            return checkpoint.attempt(self._measure_seeded, checkpoint, step)

    def _draw_seeded(self, checkpoint: Checkpoint) -> Sample:
        seed = seeds.legacy_data_seed(*self._position)
        seed_global_generators(seed)
        checkpoint.reseed(seed, self._cell.design.setup_generators)
        return self._draw()

    def _fit_seeded(
        self, checkpoint: Checkpoint | None, method: Method, seed: int, clock: Callable[[], float]
    ) -> tuple[Fit, float]:
        if checkpoint:
            seed_global_generators(seed)
        # Copied first, so that a generator given as an argument starts as it was given.
        unfitted = method.unfitted()
        if checkpoint:
            checkpoint.reseed(seed)
        start = clock()
        return method.fit(self._sample, seed, unfitted), clock() - start

    def _measure_seeded(self, checkpoint: Checkpoint, step: Callable[[], T]) -> T:
        seed = seeds.metric_seed(*self._position)
        seed_global_generators(seed)
        checkpoint.reseed(seed)
        return step()


def _need_guard(metrics: Iterable[Metric]) -> bool:
    return not all(map(_IS_SELF_CONTAINED, metrics))
