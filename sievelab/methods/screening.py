"""The first stage of screen and clean: split the rows, and screen the variables on some."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sievelab.core.arrays import Floats, Fold, Indices
from sievelab.core.checks import check_count
from sievelab.core.errors import InputError
from sievelab.methods.base import stream
from sievelab.methods.lasso import warn_at_floor
from sievelab.methods.stages import warn
from sievelab.numerics.lasso.groups import cross_validate_groups, group_sizes
from sievelab.numerics.lasso.solve import lasso_path
from sievelab.numerics.linalg.scaling import center, standardize, standardize_for_lasso
from sievelab.numerics.tuning.lasso_cv import cross_validate_lasso
from sievelab.numerics.tuning.styles import STANDARD

CLUSTERS = "clusters"


@dataclass(frozen=True)
class Screen:
    """The m variables that a screen kept, in increasing order.

    `coef`, shape (m,), is in the units of the columns divided by `scale`, shape (m,). The screen
    was fitted to `n_rows` rows at the penalty `alpha`. For any but the Lasso, `sizes` has the root
    mean square of each variable's group over the `l1_ratio`, and `ridge` the weight of |b|² / 2.
    """

    variables: Indices
    coef: Floats
    scale: Floats
    alpha: float
    n_rows: int
    sizes: Floats | None = None
    ridge: float = 0.0

    def adaptive_penalty(self) -> Floats:
        """The penalties with which ridge returns the screen; for a Lasso, `n * alpha / |b_j|`."""
        sizes = np.abs(self.coef) if self.sizes is None else self.sizes
        return self.n_rows * self.alpha / sizes + self.n_rows * self.ridge

    def strongest(self, count: int) -> "Screen":
        """The screen cut to its `count` largest coefficients."""
        kept = np.sort(np.argsort(-np.abs(self.coef), kind="stable")[:count])
        sizes = None if self.sizes is None else self.sizes[kept]
        parts = self.variables[kept], self.coef[kept], self.scale[kept]
        return Screen(*parts, self.alpha, self.n_rows, sizes, self.ridge)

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
    X: Floats,
    y: Floats,
    folds: Sequence[Fold],
    labels: Indices | None,
    floor: float | None,
    *,
    l1_ratio: float = 1.0,
    early_stop: bool = True,
) -> Screen:
    """Screen by the cross-validated group Lasso, or without `labels` by the elastic net.

    The columns are standardised. So is y, or its unit would set the weight of the ridge part.
    """
    labels = np.arange(X.shape[1]) if labels is None else labels
    (columns, _, scale), (response, _, (spread,)) = standardize(X), standardize(y[:, None])
    tuned = cross_validate_groups(
        columns,
        response[:, 0],
        labels,
        folds,
        l1_ratio=l1_ratio,
        floor=floor or 0.01,
        early_stop=early_stop,
    )
    warn_at_floor(tuned)
    if not tuned.has_converged:
        warn("The screen has not converged, as happens with near copies in different groups.")
    coef = spread * tuned.coef
    kept = np.flatnonzero(coef)
    return Screen(
        variables=kept,
        coef=coef[kept],
        scale=scale[kept],
        alpha=float(spread * tuned.alpha),
        n_rows=len(y),
        sizes=group_sizes(coef, labels)[kept] / l1_ratio,
        ridge=tuned.alpha * (1 - l1_ratio),
    )


def given_labels(name: str, groups: Any, p: int) -> Indices | None:
    """Number the groups that a parameter gives by size or by label; None if it gives none."""
    if groups is None or is_clusters(groups):
        return None
    if np.ndim(groups) == 0 and not isinstance(groups, str):
        check_count(name, groups)
        return np.arange(p) // int(groups)
    if np.shape(groups) != (p,):
        raise InputError(
            f"{name} takes '{CLUSTERS}', a size, or a label for each of the {p} columns."
        )
    labels = pd.factorize(np.asarray(groups, dtype=object))[0]
    if labels.min() < 0:
        raise InputError(
            f"{name} has no label for column {labels.argmin()}. Give it one of its own."
        )
    return labels


def is_clusters(groups: Any) -> bool:
    """Whether a parameter asks for groups that are found in the data."""
    return isinstance(groups, str) and groups == CLUSTERS
