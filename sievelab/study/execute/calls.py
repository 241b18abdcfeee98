"""Calling the parts of one replicate: each with its seeds, and none changing what another sees.

What a design changes lasts for its replicate, what a method changes lasts for that fit's metrics,
and what a metric changes is undone at once. Self-contained parts need none of this.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self, TypeVar

from sievelab.core.fit import Fit
from sievelab.core.sample import Sample
from sievelab.core.seeding import seed_global_generators
from sievelab.study.components.adapters import Method, Metric, own_copy
from sievelab.study.execute import seeds
from sievelab.study.execute.plan import Cell
from sievelab.study.isolation.arrays import refuse_unlocked
from sievelab.study.isolation.checkpoint import Checkpoint
from sievelab.study.isolation.turns import settings_kept, turn

T = TypeVar("T")


class Calls:
    """One replicate of a cell, for these methods and metrics. Use it in a block, and draw first."""

    def __init__(
        self, seed: int, cell: Cell, replicate: int, users: Iterable[Method | Metric]
    ) -> None:
        self._cell, self._position = cell, (seed, cell.data_id, replicate)
        self._guarded = [part for part in (cell.design, *users) if not part.self_contained]
        self._stack = ExitStack()
        self._of_sample: Checkpoint | None = None

    def __enter__(self) -> Self:
        if self._guarded:
            self._stack.enter_context(turn())
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def draw(self) -> Sample:
        """The replicate's data."""
        design = self._cell.design
        if design.self_contained:
            self._sample = design.draw(seeds.data_rng(*self._position))
        else:
            self._stack.enter_context(settings_kept())
            checkpoint = self._stack.enter_context(Checkpoint(design.function))
            self._sample = checkpoint.attempt(partial(self._draw_seeded, checkpoint))
        if any(isinstance(part, Method) for part in self._guarded):
            self._of_sample = self._stack.enter_context(Checkpoint(self._sample, is_fresh=True))
        return self._sample

    @contextmanager
    def fitted(
        self, job: int, attempt: int = 0, clock: Callable[[], float] = time.perf_counter
    ) -> Iterator[tuple[Fit, float]]:
        """A job's fit, which is valid within the block, and the seconds that it took."""
        method, seed = self._cell.jobs[job].method, seeds.method_seed(*self._position, attempt)

        def timed(unfitted: Any) -> tuple[Fit, float]:
            start = clock()
            return method.fit(self._sample, seed, unfitted), clock() - start

        if self._guarded:
            refuse_unlocked()
        if method.self_contained:
            yield timed(method.unfitted())
            return
        with Checkpoint(method.prototype, within=self._of_sample) as checkpoint:

            def seeded() -> tuple[Fit, float]:
                seed_global_generators(seed)
                # Copied first, so that a generator given as an argument starts as it was given.
                unfitted = method.unfitted()
                checkpoint.reseed(seed)
                return timed(unfitted)

            with settings_kept():
                outcome = checkpoint.attempt(seeded)
            yield outcome

    def refit(self, job: int, attempt: int) -> Fit:
        """A job's fit with another seed, for a metric."""
        with self.fitted(job, attempt) as (fit, _):
            return replace(fit, extras=own_copy(fit.extras))

    @contextmanager
    def measuring(
        self, fit: Fit, metrics: Iterable[Metric]
    ) -> Iterator[Callable[[Metric, Callable[[], Any]], Any]]:
        """Gives the way to make each step that applies one of these metrics to this fit."""
        if all(metric.self_contained for metric in metrics):
            yield lambda metric, step: step()
            return
        with Checkpoint(fit, self._sample, is_fresh=True) as of_fit:
            yield partial(self._measure, of_fit)

    def _draw_seeded(self, checkpoint: Checkpoint) -> Sample:
        seed = seeds.legacy_data_seed(*self._position)
        seed_global_generators(seed)
        checkpoint.reseed(seed, self._cell.design.setup_generators)
        return self._cell.design.draw(seeds.data_rng(*self._position))

    def _measure(self, of_fit: Checkpoint, metric: Metric, step: Callable[[], T]) -> T:
        if metric.self_contained:
            return step()
        with settings_kept(), Checkpoint(metric.function, within=of_fit) as checkpoint:

            def seeded() -> T:
                seed_global_generators(self._metric_seed)
                checkpoint.reseed(self._metric_seed)
                return step()

            return checkpoint.attempt(seeded)

    @cached_property
    def _metric_seed(self) -> int:
        return seeds.metric_seed(*self._position)
