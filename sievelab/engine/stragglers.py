"""Naming a replicate that runs far longer than its kin."""

import logging
import math
from collections.abc import Callable, Iterable
from datetime import timedelta
from time import monotonic

from sievelab.core.levels import describe
from sievelab.engine.orders import Order, Step
from sievelab.engine.scheduling.timings import Timings
from sievelab.study.config.grid import replay_command
from sievelab.study.execute.plan import Plan
from sievelab.study.execute.replicate import DRAW

logger = logging.getLogger(__name__)
_FAR_LONGER = 10
# The least that counts as long: beside the same step's own times, and where it has none yet or may
# be loading and compiling.
_FEWEST_SECONDS, _FEWEST_SECONDS_UNKNOWN = 10.0, 30.0
_NAMED_AGAIN_AFTER = 4  # times as long
_SECONDS_BETWEEN_NOTICES = 5.0
_ADVICE = "To give up on such fits, stop the run and resume it with time_limit=SECONDS."


class Stragglers:
    """`longest` is the seconds of the longest overdue step at the latest look, or 0."""

    def __init__(
        self, plan: Plan, timings: Timings, clock: Callable[[], float] = monotonic
    ) -> None:
        self._plan, self._timings, self._clock = plan, timings, clock
        self._named_at: dict[tuple[int, int | None, int], float] = {}
        self._next_notice = -math.inf
        self.longest = 0.0

    def look(self, steps: Iterable[Step], silent: Iterable[tuple[Order, float]] = ()) -> list[Step]:
        """Warn of the overdue among these steps, and give those.

        `silent` has the orders of workers that cannot report their step, and for how long.
        """
        overdue = sorted(filter(self._is_overdue, steps), key=lambda step: -step.seconds)
        self.longest = overdue[0].seconds if overdue else 0.0
        for step in overdue:
            if self._is_to_be_named((step.cell, step.job, step.replicate), step.seconds):
                logger.warning(self._about_step(step))
        for order, seconds in silent:
            first = order.spans[0]
            usual = order.seconds if math.isfinite(order.seconds) else 0.0
            if seconds > max(_FAR_LONGER * usual, _FEWEST_SECONDS_UNKNOWN):
                self.longest = max(self.longest, seconds)
                if self._is_to_be_named((first.cell, None, first.replicates[0]), seconds):
                    logger.warning(self._about_silence(order, seconds))
        return overdue

    def _is_overdue(self, step: Step) -> bool:
        is_known = not (step.is_loading or math.isnan(self._timings.measured(step.cell, step.job)))
        fewest = _FEWEST_SECONDS if is_known else _FEWEST_SECONDS_UNKNOWN
        usual = self._timings.expected(step.cell, step.job)
        return step.seconds > fewest and not step.seconds <= _FAR_LONGER * usual

    def _is_to_be_named(self, what: tuple[int, int | None, int], seconds: float) -> bool:
        if self._clock() < self._next_notice:
            return False
        if seconds < _NAMED_AGAIN_AFTER * self._named_at.get(what, 0.0):
            return False
        self._named_at[what] = seconds
        # When hundreds overrun together, a few examples serve.
        self._next_notice = self._clock() + _SECONDS_BETWEEN_NOTICES * len(self._named_at)
        return True

    def _about_step(self, step: Step) -> str:
        cell = self._plan.cells[step.cell]
        part, replay = describe_step(self._plan, step)
        usual = self._timings.expected(step.cell, step.job)
        kin = "None like it has ended yet" if math.isnan(usual) else f"Others take {usual:.2g} s"
        return (
            f"Replicate {step.replicate} of {cell.label} has been in {part} for "
            f"{_duration(step.seconds)}. {kin}. {_ADVICE} To look into it:\n  {replay}"
        )

    def _about_silence(self, order: Order, seconds: float) -> str:
        first = order.spans[0]
        cell, replicate = self._plan.cells[first.cell], first.replicates[0]
        methods = " or ".join(dict.fromkeys(cell.jobs[job].name for job in first.jobs))
        replay = replay_command(
            self._plan.config.out, cell.jobs[first.jobs[0]].positions[0], replicate
        )
        return (
            f"A worker has been silent for {_duration(seconds)}, in {methods}, at or soon after "
            f"replicate {replicate} of {cell.label}. Compiled code that keeps Python's lock does "
            f"that. {_ADVICE} That also names the fit exactly. To look into it:\n  {replay}"
        )


def describe_step(plan: Plan, step: Step) -> tuple[str, str]:
    """The part that a step is in, and the command that replays it."""
    job = plan.cells[step.cell].jobs[max(step.job, 0)]
    method = f"{job.name} {describe(job.factors)}".strip()
    part = "the design" if step.job == DRAW else f"the method {method}"
    return part, replay_command(plan.config.out, job.positions[0], step.replicate)


def _duration(seconds: float) -> timedelta:
    return timedelta(seconds=round(seconds))
