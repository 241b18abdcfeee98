"""A sequence of models, and the one of them with the least deviance on held-out rows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from sievelab.core.arrays import Floats, Fold
from sievelab.methods.glm.families import mean_deviance

# A sequence may end once its deviance is this far above the least, so many steps after it.
_CLEAR_RISE, _PATIENCE = 1.02, 15

Data = tuple[Floats, Floats]


class Choice(NamedTuple):
    """The model that was chosen, the intercept last, and its place among the `deviances`."""

    model: Floats
    step: int
    variant: int
    deviances: Floats  # (steps tried, variants)


class Candidates:
    """Models of a `family`, for each value of a `grid` from the simplest on."""

    family: str
    grid: Any

    def models(self, count: int) -> Iterator[Floats]:
        """For each of the first values, the models of all rows, of shape (variants, p + 1)."""
        raise NotImplementedError

    def cross_validated(self, folds: Sequence[Fold], early_stop: bool) -> Floats:
        """The mean deviance of the held-out rows, of shape (values tried, variants)."""
        raise NotImplementedError

    def validated(self, held: Data, early_stop: bool) -> Floats:
        """The same on a validation set."""
        steps = (self._deviance(models, *held) for models in self.models(len(self.grid)))
        return _follow(steps, early_stop)

    def choose(self, folds: Sequence[Fold], held: Data | None, early_stop: bool) -> Choice:
        """Judge the models on the validation set `held`, or without one on the folds."""
        if held is None:
            deviances = self.cross_validated(folds, early_stop)
        else:
            deviances = self.validated(held, early_stop)
        step, variant = divmod(int(deviances.argmin()), deviances.shape[1])
        model = next(islice(self.models(step + 1), step, None))[variant]
        return Choice(model, step, variant, deviances)

    def _deviance(self, models: Floats, Z: Floats, y: Floats) -> Floats:
        return mean_deviance(self.family, y, models[:, :-1] @ Z.T + models[:, -1:])


@dataclass
class Refitted(Candidates):
    """Those of `path(Z, y, grid)`, which is called again on each fold's training rows."""

    family: str
    grid: Any
    path: Callable[[Floats, Floats, Any], Iterator[Floats]]
    Z: Floats
    y: Floats

    def models(self, count: int) -> Iterator[Floats]:
        return self.path(self.Z, self.y, self.grid[:count])

    def cross_validated(self, folds: Sequence[Fold], early_stop: bool) -> Floats:
        judged = sum(len(fold.test) for fold in folds)
        by_step = zip(*(self._on_fold(*fold) for fold in folds), strict=True)
        return _follow((np.sum(deviances, axis=0) / judged for deviances in by_step), early_stop)

    def _on_fold(self, train: Any, test: Any) -> Iterator[Floats]:
        Z, y, rows = self.Z, self.y, np.concatenate([train, test])
        for models in self.path(Z[train], y[train], self.grid):
            if self.family != "cox":
                yield len(test) * self._deviance(models, Z[test], y[test])
                continue
            # A small fold has few rows at risk, so its share is found as a difference
            # (Verweij and van Houwelingen, 1993).
            both = len(rows) * self._deviance(models, Z[rows], y[rows])
            yield both - len(train) * self._deviance(models, Z[train], y[train])


def _follow(steps: Iterator[Floats], early_stop: bool) -> Floats:
    """Collect each step's deviances, as far as they are worth computing."""
    found, least, best = [], np.inf, 0
    for step, deviances in enumerate(steps):
        found.append(np.where(np.isnan(deviances), np.inf, deviances))
        lowest = found[-1].min()
        if lowest < least:
            least, best = lowest, step
        if early_stop and step - best >= _PATIENCE and lowest > _CLEAR_RISE * least:
            break
    return np.array(found)
