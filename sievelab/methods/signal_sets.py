"""Sets of variables, each claimed to hold a true one."""

import functools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from threadpoolctl import ThreadpoolController

from sievelab.core.arrays import Floats, Mask
from sievelab.core.checks import check_count, check_fraction
from sievelab.core.errors import InputError
from sievelab.core.seeding import seed_from
from sievelab.methods.base import Selector, check_rows, stream
from sievelab.methods.stages import warn
from sievelab.numerics.linalg.lazy import pieces
from sievelab.numerics.linalg.scaling import standardize
from sievelab.numerics.posterior.inference import Posterior, sample_posterior
from sievelab.numerics.posterior.sets import (
    LEAST_PROBABILITY,
    counted_errors,
    effect_density,
    keeps_level,
)

_thread_pools = functools.cache(ThreadpoolController)


@dataclass(repr=False, eq=False)
class SignalSets(Selector):
    """Find disjoint sets, as small as the data allow, each claimed to hold a true variable.

    Use it where variables are so correlated that a signal cannot be pinned to one of them.

    Gibbs chains sample a regression with a few effects and a dense background. The sets maximise
    the expected sum of 1 / size over the true ones, while their mean posterior error is at most
    the nominal rate. So the share of false sets is held if the model is near the truth. That is
    observed in simulations, not proved.

    Parameters
    ----------
    level : the nominal share of false sets
    min_correlation : the least absolute correlation between two members of a set
    background_prior : the prior chance of a dense background. The default makes none as likely as
        each of its seven strengths. Less finds more where there is none, and gives false sets where
        there is one, above all one too weak for the sample to show
    max_sweeps : the chains double their length until they agree, up to this; then it warns
    random_state : seeds the chains
    n_jobs : threads, or -1 for all cores; the result does not depend on it

    Attributes
    ----------
    sets_, set_probabilities_ : arrays of column indices, the surest first; and the posterior
        probability that each holds a true variable. Identical columns are never parted
    closest_ : the likeliest set that was not reported, with its probability; or None
    inclusion_probabilities_ : array of shape (p,), each variable's chance of being true
    support_ : the single variables whose mean posterior error is at most the nominal rate, as a
        mask of shape (p,), which `get_support()` returns
    coef_, intercept_ : the posterior mean of the effects, in the units of X and y
    background_ : the dense background's share of the variance that the effects leave
    converged_, n_sweeps_ : whether the four chains agree, and how long each ran

    References
    ----------
    Wang, Sarkar, Carbonetto and Stephens (2020) for credible sets, Spector and Janson for their
    choice by resolution, and Cui et al. (2024) for the background.

    Examples
    --------
    Columns 0 and 1 are true. Column 9 is a copy of column 0, so the two form a set.

    >>> import numpy as np
    >>> import sievelab
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 10))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + rng.normal(size=200)
    >>> X[:, 9] = X[:, 0]
    >>> model = sievelab.SignalSets(level=0.01, random_state=0).fit(X, y)
    >>> sorted(sorted(members.tolist()) for members in model.sets_)
    [[0, 9], [1]]
    """

    takes_lazy = True

    level: float = 0.05
    _: KW_ONLY
    min_correlation: float = 0.2
    background_prior: float = 0.875
    max_sweeps: int = 2000
    random_state: Any = None
    n_jobs: int | None = None

    def check(self, n: int, p: int) -> None:
        check_fraction("level", self.level)
        check_count("max_sweeps", self.max_sweeps, 8)
        for name in ("min_correlation", "background_prior"):
            value = getattr(self, name)
            if not (isinstance(value, Real) and 0 <= float(value) <= 1):
                raise InputError(f"{name} is from 0 to 1, not {value!r}.")
        check_rows(n, 6, "SignalSets")

    def _fit(self, X: Floats, y: Floats) -> None:
        response = standardize(y[:, None])
        posterior = self._sample(X, response.X[:, 0])
        self.sets_ = [members for members, _ in posterior.sets]
        self.set_probabilities_ = np.array([probability for _, probability in posterior.sets])
        self.closest_, self.background_ = posterior.closest, posterior.background
        self.inclusion_probabilities_ = posterior.inclusion
        self.support_ = _surest(posterior.inclusion, self.level)
        self.converged_, self.n_sweeps_ = posterior.has_converged, posterior.sweeps
        self.coef_, used = posterior.coef * response.scale[0], np.flatnonzero(posterior.coef)
        self.coef_[used] /= X[:, used].std(axis=0)
        self.intercept_ = float(np.mean(y - X[:, used] @ self.coef_[used]))
        if not posterior.has_converged:
            warn(
                f"The chains have not converged in {posterior.sweeps:,} sweeps, so the sets may "
                "change with the seed. Raise max_sweeps."
            )
        if not posterior.is_complete:
            warn(
                "More columns bear on the response than can be sampled among, so a set may lack "
                "members. Analyse one chromosome or region at a time."
            )

    def _sample(self, X: Floats, y: Floats) -> Posterior:
        p = X.shape[1]
        if not (y.any() and any(standardize(X[:, piece]).X.any() for piece in pieces(p))):
            return Posterior([], None, np.zeros(p), np.zeros(p))
        rng = stream(seed_from(self.random_state), "signal sets")
        settings = self.level, float(self.min_correlation), self.background_prior, self.max_sweeps
        # BLAS rounds differently on each number of threads, and a chain would magnify that.
        with (
            _thread_pools().limit(limits=1, user_api="blas"),
            ThreadPoolExecutor(threads := effective_n_jobs(self.n_jobs)) as pool,
        ):
            return sample_posterior(X, y, *settings, rng, pool.map if threads > 1 else map)


def _surest(inclusion: Floats, level: float) -> Mask:
    """The most variables, from the likeliest down, whose mean error is at most the level."""
    ranked = np.sort(inclusion[inclusion > min(LEAST_PROBABILITY, 1 - level)])[::-1]
    errors = counted_errors(ranked, 1, effect_density(inclusion, len(inclusion)))
    count = int(keeps_level(errors - level).sum())
    return inclusion > (ranked[count] if count < len(ranked) else min(LEAST_PROBABILITY, 1 - level))
