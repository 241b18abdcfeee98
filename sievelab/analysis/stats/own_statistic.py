"""A user's own summary across replicates, with a bootstrap standard error."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.replicate_frames import MOST_ESTIMANDS, ReplicateFrames
from sievelab.analysis.query.slicing import Names
from sievelab.core.errors import InputError
from sievelab.core.levels import describe
from sievelab.stats.bootstrap import RESAMPLES, bootstrap_estimate, resample
from sievelab.stats.uncertainty import Estimate

Statistic = Callable[[pd.DataFrame], Any]
_FEWEST_RESAMPLES = 50


@dataclass(frozen=True)
class OwnStatistic:
    """A function of the replicates of one cell and method, and how often to resample them."""

    function: Statistic
    resamples: int = RESAMPLES

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"statistic= takes a function of a DataFrame, not {self.function!r}.")
        if not isinstance(self.resamples, Integral) or self.resamples < _FEWEST_RESAMPLES:
            raise InputError(
                f"resamples= takes a whole number from {_FEWEST_RESAMPLES}, not {self.resamples!r}."
            )

    @property
    def name(self) -> str:
        """That of a result which is a single number."""
        name = str(getattr(self.function, "__name__", ""))
        return name if name.isidentifier() else "statistic"

    def estimates(
        self, entries: Entries, rows: Sequence[int], metrics: Names
    ) -> tuple[dict[str, list[Estimate]], list[str]]:
        """By name an estimate for each row, and a note for each name that some resamples lack."""
        frames = ReplicateFrames(entries, metrics)
        found: list[dict[str, Estimate]] = []
        troubles: dict[str, list[str]] = {}
        for row in rows:
            found.append({})
            if not entries.done[row].any():
                continue
            frame, place = frames.of_row(row), describe(entries.labels(row))
            values = self._of_all(frame, place, len(entries.estimation.estimands))
            resampled, error = self._of_resamples(frame)
            for name, value in values.items():
                own = np.array([numbers.get(name, math.nan) for numbers in resampled])
                found[-1][name] = estimate = bootstrap_estimate(value, own, len(frame))
                if math.isfinite(value) and (count := np.count_nonzero(~np.isfinite(own))):
                    fate = "no mcse" if math.isnan(estimate.mcse) else "the mcse of the others"
                    trouble = f"{count:,} of {len(own):,} at {place}{error}, which gets {fate}"
                    troubles.setdefault(name, []).append(trouble)
        names = {name: None for by_name in found for name in by_name} or [self.name]
        by_name = {name: [own.get(name, Estimate()) for own in found] for name in names}
        return by_name, [_note(name, where) for name, where in troubles.items()]

    def _of_all(self, frame: pd.DataFrame, place: str, n_estimands: int) -> dict[str, float]:
        try:
            returned = self.function(frame.copy())
        except Exception as error:
            hint = ""
            if isinstance(error, KeyError | AttributeError):
                hint = f" Its DataFrame has the columns {', '.join(frame.columns)}."
            if hint and n_estimands > MOST_ESTIMANDS:
                hint += (
                    f" For estimates, keep up to {MOST_ESTIMANDS} with cube.sel(variable=[...])."
                )
            raise InputError(f"statistic= raised {error!r} at {place}.{hint}") from error
        return self._numbers(returned)

    def _of_resamples(self, frame: pd.DataFrame) -> tuple[list[dict[str, float]], str]:
        """With the words for an error that left one of them without values."""
        found, raised = [], ""
        with warnings.catch_warnings(action="ignore"):  # It has had its say on the real values.
            for places in resample(len(frame), self.resamples):
                drawn = frame.take(places)
                drawn.index = pd.RangeIndex(len(frame))
                try:
                    found.append(self._numbers(self.function(drawn)))
                except Exception as error:
                    found.append({})
                    raised = raised or f" (it raised {error!r})"
        return found, raised

    def _numbers(self, returned: Any) -> dict[str, float]:
        pairs = returned.items() if isinstance(returned, Mapping | pd.Series) else None
        numbers = {}
        for name, value in [(self.name, returned)] if pairs is None else pairs:
            if isinstance(value, np.ndarray | np.generic) and value.size == 1:
                value = value.item()
            if value is None or value is pd.NA:
                value = math.nan
            if not isinstance(value, Real):
                raise InputError(
                    f"statistic= gave a {type(value).__name__} for '{name}'. Have it return a "
                    "number, or a dict or Series of numbers."
                )
            if str(name) in numbers:
                raise InputError(f"statistic= gave two values named '{name}'. Name each once.")
            numbers[str(name)] = float(value)
        return numbers


def _note(name: str, troubles: list[str]) -> str:
    more = f" It is so in {len(troubles):,} rows." * (len(troubles) > 1)
    return f"Some resamples give no finite value of {name}: {troubles[0]}.{more}"
