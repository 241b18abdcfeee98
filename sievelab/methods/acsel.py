"""AcSel: keep the variables that a selector still picks when correlated columns are redrawn."""

import hashlib
import math
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils.parallel import Parallel, delayed

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.checks import check_choice, check_count, check_fraction, check_up_to_one
from sievelab.core.errors import InputError, import_extra
from sievelab.core.seeding import in_order_if_random, seed_from
from sievelab.methods.base import Selector, check_rows, stream
from sievelab.methods.stages import shared_stage
from sievelab.methods.wrapped import Wrapped, batch_sizes, wrap
from sievelab.numerics.correlation.groups import find_communities, fit_group_laws, has_neighbour
from sievelab.numerics.correlation.von_mises import ColumnLaws, redraw_columns
from sievelab.numerics.linalg.scaling import standardize

GROUPINGS = ("naive", "community")
# Levels of c0 are rounded, so that 1 - 7 * 0.05 and 0.65 are one level.
_DIGITS = 10


def check_c0(c0: Any) -> None:
    """Refuse a correlation threshold outside [0, 1]."""
    if not (isinstance(c0, Real) and 0 <= float(c0) <= 1):
        raise InputError(f"c0 is a correlation and must lie from 0 to 1, not {c0!r}.")


def check_threshold(threshold: Any) -> None:
    """Refuse a selection frequency outside (0, 1]."""
    check_up_to_one("threshold", threshold)


def confidence_index(c0_path: Floats, selected: Mask) -> Floats:
    """1 minus the last c0 of each variable's unbroken run in `selected`, shape (len(c0_path), p).

    A variable that is not selected at the first c0 gets NaN.
    """
    run = np.logical_and.accumulate(selected).sum(axis=0)
    return np.append(np.nan, np.round(1 - c0_path, _DIGITS))[run]


@dataclass(repr=False, eq=False)
class AcSel(Selector):
    """Keep only the variables that a selector picks in spite of their correlated neighbours.

    It reruns the selector on copies of X in which each correlated column is drawn afresh. A column
    whose group has another member is replaced by a draw from the von Mises-Fisher law fitted to
    that group, and keeps its mean and variance. AcSel controls no error rate: a lower c0 trades
    recall for precision. At c0 = 1 it is the selector itself.

    Parameters
    ----------
    selector : "lasso_aicc", "lasso_gcv", "lasso_bic", "lasso_bic2", "stepwise", any scikit-learn
        selector or sparse regressor, or a function `f(X, y)` that returns a selection
    c0 : columns are linked where their absolute correlation reaches this
    c0_step : the spacing of the path from 1 down to `c0`; None visits only those two
    grouping : "naive" groups a column with those linked to it; "community" with its Infomap
        community, which needs the `igraph` extra
    signed : link only positively correlated columns, as SelectBoost's `autoboost` does
    n_draws : the number of copies at each c0
    threshold : the share of the copies in which a variable must be selected
    random_state : seeds the copies, and a selector that has no seed of its own
    n_jobs : threads, over the values of c0

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns
    selection_frequency_ : the share of copies that select each variable at `c0`
    c0_path_, frequency_path_ : the k values from 1 to `c0`, and those shares, of shape (k, p)
    confidence_ : 1 minus the smallest c0 down to which a variable stays selected without a break;
        NaN if the selector itself does not select it

    References
    ----------
    AcSel: selecting variables with accuracy in correlated data sets (preprint).

    Examples
    --------
    Columns 0 and 1 are true. Column 0 has a near copy, so it cannot be singled out.

    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 10))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + rng.normal(size=200)
    >>> X[:, 9] = X[:, 0] + 0.01 * rng.normal(size=200)
    >>> model = sievelab.AcSel("stepwise", c0=0.8, random_state=0).fit(X, y)
    >>> model.get_support()[:2].tolist()
    [False, True]
    """

    selector: Any = "lasso_aicc"
    _: KW_ONLY
    c0: float = 0.5
    c0_step: float | None = 0.05
    grouping: str = "naive"
    signed: bool = False
    n_draws: int = 100
    threshold: float = 1.0
    random_state: Any = None
    n_jobs: int | None = None

    def check(self, n: int, p: int) -> None:
        check_c0(self.c0)
        if self.c0_step is not None:
            check_fraction("c0_step", self.c0_step)
        check_choice("grouping", self.grouping, GROUPINGS)
        if self.grouping == "community":
            import_extra("igraph", "igraph")
        check_choice("signed", self.signed, (False, True))
        check_count("n_draws", self.n_draws)
        check_threshold(self.threshold)
        wrap(self.selector).check(n, p)
        check_rows(n, 3, "AcSel")

    def _fit(self, X: Floats, y: Floats) -> None:
        seed = seed_from(self.random_state)
        wrapped, levels = wrap(self.selector, seed), self._levels()

        def frequencies_on(n_jobs: int | None) -> list[Floats]:
            perturber = _Perturber(X, y, wrapped, self, seed)
            if n_jobs in (None, 1):
                return [perturber.frequency(c0) for c0 in levels]
            threads = Parallel(n_jobs, require="sharedmem")
            return list(threads(delayed(perturber.frequency)(c0) for c0 in levels))

        frequencies = in_order_if_random(frequencies_on, self.n_jobs)
        self.c0_path_, self.frequency_path_ = np.array(levels), np.array(frequencies)
        selected = self.frequency_path_ >= self.threshold
        self.confidence_ = confidence_index(self.c0_path_, selected)
        self.selection_frequency_, self.support_ = self.frequency_path_[-1], selected[-1]

    def _levels(self) -> list[float]:
        c0, step = round(float(self.c0), _DIGITS), self.c0_step or 1.0
        above = (round(1.0 - k * step, _DIGITS) for k in range(math.ceil(1 / step)))
        return [*(level for level in above if level > c0), c0]


class _Perturber:
    """Selection frequencies on one data set. Every c0 restarts the same random stream, so levels
    with the same groups have the same result, and it is computed once."""

    def __init__(self, X: Floats, y: Floats, wrapped: Wrapped, settings: AcSel, seed: int) -> None:
        self.X, self.y, self.wrapped = X, y, wrapped
        self.grouping, self.signed = settings.grouping, settings.signed
        self.n_draws, self.seed = settings.n_draws, seed
        self.counts_by_laws: dict[bytes, Indices] = {}

    def frequency(self, c0: float) -> Floats:
        key = ("acsel", self.grouping, self.signed, c0, self.n_draws, self.seed)
        counts = self.wrapped.share(self.X, self.y, key, lambda: self._counts_at(c0))
        if counts is None:
            return self.wrapped.select(self.X, self.y).astype(float)
        frequency: Floats = counts[self.wrapped.row] / self.n_draws
        return frequency

    def _counts_at(self, c0: float) -> Indices | None:
        """None where no column is redrawn."""
        laws = self._laws(c0) if c0 < 1 else None
        if laws is None or laws.which.size == 0:
            return None
        digest = hashlib.sha256(b"".join(part.tobytes() for part in laws)).digest()
        if digest not in self.counts_by_laws:
            key = ("acsel", digest, self.n_draws, self.seed)
            counts = self.wrapped.share(self.X, self.y, key, lambda: self._count(laws))
            self.counts_by_laws[digest] = counts
        return self.counts_by_laws[digest]

    def _laws(self, c0: float) -> ColumnLaws:
        Z, communities = standardize(self.X).X, None
        if self.grouping == "community":
            key = ("communities", self.signed, c0, self.seed)
            communities = shared_stage(
                self.X, self.y, key, lambda: find_communities(Z, c0, self.seed, self.signed)
            )
        return fit_group_laws(Z, c0, communities, self.signed)

    def _count(self, laws: ColumnLaws) -> Indices:
        X, y = self.wrapped.prepare(self.X, self.y)
        _, centres, spreads = standardize(X[:, laws.which])
        norms, rng = spreads * math.sqrt(len(y)), stream(self.seed, "acsel")
        sizes = list(batch_sizes(self.n_draws, X.size))
        Xs, ys = np.repeat(X[None], sizes[0], axis=0), np.tile(y, (sizes[0], 1))
        counts: Any = 0
        for size in sizes:
            redraw_columns(rng, laws, centres, norms, Xs[:size])
            counts = counts + self.wrapped.count(Xs[:size], ys[:size])
        return counts


@dataclass(repr=False, eq=False)
class NaiveAcSel(Selector):
    """Run a selector once, and drop each selected variable that has a correlated neighbour.

    Parameters
    ----------
    selector : as for `AcSel`
    c0 : a neighbour's absolute correlation reaches this; at 1 nothing is dropped
    signed : only a positively correlated column is a neighbour
    random_state : seeds a selector that has no seed of its own

    Attributes
    ----------
    support_ : mask of shape (p,), the selection, which `get_support()` returns

    Examples
    --------
    Columns 0 and 1 are true. Column 0 has a near copy, so it cannot be singled out.

    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 10))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + rng.normal(size=200)
    >>> X[:, 9] = X[:, 0] + 0.01 * rng.normal(size=200)
    >>> model = sievelab.NaiveAcSel("stepwise", c0=0.8).fit(X, y)
    >>> model.get_support()[:2].tolist()
    [False, True]
    """

    selector: Any = "lasso_aicc"
    _: KW_ONLY
    c0: float = 0.5
    signed: bool = False
    random_state: Any = None

    def check(self, n: int, p: int) -> None:
        check_c0(self.c0)
        check_choice("signed", self.signed, (False, True))
        wrap(self.selector).check(n, p)

    def _fit(self, X: Floats, y: Floats) -> None:
        self.support_ = wrap(self.selector, seed_from(self.random_state)).select(X, y).copy()
        if self.c0 < 1:
            selected = np.flatnonzero(self.support_)
            is_linked = has_neighbour(standardize(X).X, selected, self.c0, self.signed)
            self.support_[selected] = ~is_linked
