"""Elastic-net paths. A model is an array of shape (p + 1,), with the intercept last."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sievelab.core.arrays import Floats, Fold
from sievelab.methods.glm.candidates import Candidates, Choice, Data
from sievelab.methods.stages import warn
from sievelab.numerics.glm.cross_validation import cross_validate_net
from sievelab.numerics.glm.nets import Net, elastic_net
from sievelab.numerics.linalg.scaling import standardize


@dataclass
class NetPath(Candidates):
    """The solutions of a net. `fold_weights`, shape (n_folds, p), replace its own in the folds."""

    family: str
    grid: Floats
    net: Net
    fold_weights: Floats | None = None

    def models(self, count: int) -> Iterator[Floats]:
        return (model[None] for model in self.net.models(self.grid[:count]))

    def cross_validated(self, folds: Sequence[Fold], early_stop: bool) -> Floats:
        weights = self.fold_weights
        if weights is None:
            weights = np.broadcast_to(self.net.weights, (len(folds), len(self.net.weights)))
        return cross_validate_net(self.net, self.grid, folds, weights, early_stop)[:, None]

    def validated(self, held: Data, early_stop: bool) -> Floats:
        """One path costs no more than the scout that an early end would need."""
        return super().validated(held, early_stop=False)

    def choose(self, folds: Sequence[Fold], held: Data | None, early_stop: bool) -> Choice:
        choice = super().choose(folds, held, early_stop)
        _warn_of_faults(self.net)
        return choice


def largest_alpha(family: str, Z: Floats, y: Floats, l1_ratio: float) -> float:
    """The smallest alpha that selects nothing."""
    return elastic_net(family, standardize(Z, scale=False).X, y, l1_ratio).largest_alpha


def penalized_path(
    family: str, Z: Floats, y: Floats, alphas: Floats, l1_ratio: float
) -> Iterator[Floats]:
    """The model at each of the decreasing `alphas`, for columns that are not scaled."""
    columns, mean, _ = standardize(Z, scale=False)
    net = elastic_net(family, columns, y, l1_ratio)
    for model in net.models(alphas):
        yield np.append(model[:-1], model[-1] - mean @ model[:-1])
    _warn_of_faults(net)


def _warn_of_faults(net: Net) -> None:
    is_free = net.weights == 0
    if not net.largest_alpha and is_free.any() and np.isfinite(net.weights[~is_free]).any():
        warn(
            "The unpenalised columns leave nothing for the others to explain, as when they "
            "separate the classes. Leave out any that is derived from the response."
        )
    elif net.n_separated:
        warn(
            "The unpenalised columns predict some rows with certainty, as for a site without a "
            "case. Their coefficients are then arbitrary, and those rows play no part in the "
            "selection. Merge rare levels to avoid it."
        )
    if not net.has_converged():
        warn(
            "The solver did not converge at some alpha. Raise floor, to end the path sooner, or "
            "leave out unpenalised columns that nearly repeat each other or the response."
        )
