"""The first stage of screen and clean: split the rows, and screen the variables on some."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sievelab.core.arrays import Floats, Fold, Indices
from sievelab.methods.base import stream
from sievelab.methods.lasso import warn_at_floor
from sievelab.numerics.lasso.groups import cross_validate_group_lasso, group_sizes
from sievelab.numerics.lasso.solve import lasso_path
from sievelab.numerics.linalg.scaling import center, standardize, standardize_for_lasso
from sievelab.numerics.tuning.lasso_cv import cross_validate_lasso
from sievelab.numerics.tuning.styles import STANDARD


@dataclass(frozen=True)
class Screen:
    """The m variables that a Lasso kept, in increasing order.

    `coef`, shape (m,), is in the units of the columns divided by `scale`, shape (m,). The Lasso
    was fitted to `n_rows` rows at the penalty `alpha`. After a group Lasso, `sizes` has the root
    mean square of each variable's group.
    """

    variables: Indices
    coef: Floats
    scale: Floats
    alpha: float
    n_rows: int
    sizes: Floats | None = None

    def adaptive_penalty(self) -> Floats:
        """The ridge penalties `n * alpha / |b_j|`, with which ridge returns the Lasso's fit."""
        return self.n_rows * self.alpha / (np.abs(self.coef) if self.sizes is None else self.sizes)

    def strongest(self, count: int) -> "Screen":
        """The screen cut to its `count` largest coefficients."""
        kept = np.sort(np.argsort(-np.abs(self.coef), kind="stable")[:count])
        sizes = None if self.sizes is None else self.sizes[kept]
        parts = self.variables[kept], self.coef[kept], self.scale[kept]
        return Screen(*parts, self.alpha, self.n_rows, sizes)

    def data(self, X: Floats, y: Floats, rows: Indices) -> tuple[Floats, Floats]:
        """The screened columns and y on these rows: centred there, in the screen's units."""
        columns = standardize(X[:, self.variables][rows], scale=False).X
        return columns / self.scale, center(y[rows])[0]


def split_rows(n: int, parts: int | Sequence[int], seed: int) -> list[Indices]:
    """Split n rows at random into parts whose sizes differ by at most one, or at these places."""
    return np.array_split(stream(seed, "split").permutation(n), parts)


def lasso_screen(
    X: Floats,
    y: Floats,
    folds: Sequence[Fold],
    *,
    rows: Indices | None = None,
    rule: str = "min",
    floor: float | None = None,
    early_stop: bool = True,
    alpha_factor: float = 1.0,
    style: str = STANDARD,
) -> Screen:
    """Screen by the Lasso on standardised columns, tuned by its own error on `folds`.

    Only `rows` are used, if given, and the folds count within them.
    A single fold is a validation set: the model is the one fitted to its training rows, and
    `style` plays no part.
    The screen is the model at `alpha_factor` times the tuned alpha.
    """
    columns, _, scale = standardize_for_lasso(X, rows)
    y = y if rows is None else y[rows]
    style = style if len(folds) > 1 else STANDARD
    lasso = cross_validate_lasso(
        columns,
        y,
        folds,
        rule=rule,
        floor=floor,
        early_stop=early_stop,
        is_centred=True,
        style=style,
    )
    warn_at_floor(lasso)
    coef, n_rows = lasso.coef, len(y)
    if len(folds) == 1:
        coef, n_rows = lasso.fold_paths[0].coef(lasso.best), len(folds[0].train)
    if alpha_factor != 1 and lasso.alpha > 0:
        fitted = folds[0].train if len(folds) == 1 else slice(None)
        data = standardize(columns[fitted], scale=False).X, center(y[fitted])[0]
        coef = lasso_path(*data, [alpha_factor * lasso.alpha])[1][:, 0]
    kept = np.flatnonzero(coef)
    return Screen(kept, coef[kept], scale[kept], alpha_factor * lasso.alpha, n_rows)


def group_screen(
    X: Floats, y: Floats, folds: Sequence[Fold], labels: Indices, floor: float | None
) -> Screen:
    """Screen by the cross-validated group Lasso on standardised columns."""
    columns, _, scale = standardize(X)
    coef, alpha = cross_validate_group_lasso(columns, y, labels, folds, floor or 0.01)
    kept = np.flatnonzero(coef)
    return Screen(kept, coef[kept], scale[kept], alpha, len(y), group_sizes(coef, labels)[kept])
