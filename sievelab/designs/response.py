"""The step that all simulated designs end with: from columns and coefficients to a sample."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from numbers import Real
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from sievelab.core.arrays import Floats, Indices
from sievelab.core.checks import check_choice, check_count, check_positive
from sievelab.core.errors import InputError
from sievelab.core.levels import as_list
from sievelab.core.sample import FAMILIES, OPTION, Sample
from sievelab.designs.noise import check_share, check_sizes, check_snr, noise_level

_LARGEST_LOG_COUNT = 36


@dataclass(frozen=True)
class Model:
    """What one replicate has drawn before its response.

    Attributes
    ----------
    new_rows : draws further rows like X; None if X is the whole population
    variance_of, names : as in `Sample`
    true : if given, the signal is summed over only these columns, which is quicker
    background : maps rows to the sum of many small effects, which are no part of the truth
    new_beta : draws other coefficients for this X; None if X leaves no choice
    """

    X: Floats
    beta: Floats
    new_rows: Callable[[np.random.Generator], Floats] | None
    variance_of: Callable[[Floats], float] | None
    names: tuple[str, ...] | None = None
    true: Indices | None = None
    background: Callable[[Floats], Floats] | None = None
    new_beta: Callable[[np.random.Generator], Floats] | None = None

    def with_beta(self, beta: Floats) -> "Model":
        """The model with these coefficients."""
        return replace(self, beta=beta, true=None if self.true is None else np.flatnonzero(beta))

    def signal(self, X: Floats) -> Floats:
        """X @ beta, plus any background."""
        sparse = X @ self.beta if self.true is None else X[:, self.true] @ self.beta[self.true]
        return sparse if self.background is None else sparse + self.background(X)

    def rows(self, rng: np.random.Generator, count: int) -> Floats:
        """Any number of new rows."""
        if self.new_rows is None:
            return self.X[rng.integers(len(self.X), size=count)]
        return np.vstack([self.new_rows(rng) for _ in range(-(-count // len(self.X)))])[:count]


@dataclass(frozen=True, kw_only=True)
class Simulated:
    """A design with a known truth. A subclass writes `draw_model`.

    Parameters
    ----------
    family : of the response. For other than "gaussian", the true coefficients are the design's
        divided by its σ, so that `snr` is the variance of the linear predictor
    beta : a number, which every true coefficient then has; or a list, which gives the first
        coefficients, leaves the others 0, and takes the place of `s`
    sigma : the noise's standard deviation. It takes the place of `snr`
    censoring : for "cox", the expected share of times that are censored
    background : the share of σ² that comes from small Gaussian effects on all columns
    n_validation : the rows of `Sample.validation`, for tuning
    n_test : the rows on which metrics judge predictions. They are drawn only if one does
    fixed : which of "X" and "beta" are drawn once a cell, and not for each replicate
    """

    family: str = "gaussian"
    beta: Any = field(default=None, metadata=OPTION)
    sigma: float | None = field(default=None, metadata=OPTION)
    censoring: float = field(default=0.3, metadata=OPTION)
    background: float = field(default=0.0, metadata=OPTION)
    n_validation: int = field(default=0, metadata=OPTION)
    n_test: int = field(default=1000, metadata=OPTION)
    fixed: Any = field(default=None, metadata=OPTION)

    def __post_init__(self) -> None:
        check_choice("family", self.family, FAMILIES)
        if self.sigma is not None:
            check_positive("sigma", self.sigma)
        if not (isinstance(self.censoring, Real) and 0 <= self.censoring < 1):
            raise InputError(f"censoring is a share from 0 to below 1, not {self.censoring!r}.")
        check_share(self.background, "background's share of the noise")
        check_count("n_validation", self.n_validation, 0)
        check_count("n_test", self.n_test, 1)
        for part in self._fixed_parts():
            check_choice("part to hold fixed", part, ("X", "beta"))

    @property
    def needs_fixed_rng(self) -> bool:
        """Tells a study to give `draw` that generator."""
        return bool(self._fixed_parts())

    @staticmethod
    def replaced_factors(arguments: Mapping[str, Any]) -> set[str]:
        """The factors that these arguments leave with no effect."""
        replaced = {"snr": arguments.get("sigma") is not None, "s": _is_list(arguments.get("beta"))}
        return {name for name, is_replaced in replaced.items() if is_replaced}

    def draw(
        self, rng: np.random.Generator, fixed_rng: np.random.Generator | None = None
    ) -> Sample:
        """Draw one data set. Further rows are drawn last, so that asking for them changes none.

        What is `fixed` comes from `fixed_rng`, which must start alike for every replicate.
        """
        model = self._partly_fixed(rng, fixed_rng) if self.fixed else self.draw_model(rng)
        model = self._with_given_beta(model)
        sigma = self._noise_level(model)
        if self.family != "gaussian":
            model = replace(model, beta=model.beta / sigma)
        if self.background:
            size = math.sqrt(self.background) * (sigma if self.family == "gaussian" else 1)
            model = replace(model, background=_dense_effects(rng, model.X, size))
        respond = self._responder(model, sigma * math.sqrt(1 - self.background))
        y = respond(rng, model.X)

        def more(seed: int, count: int) -> tuple[Floats, Floats]:
            own = np.random.default_rng(seed)
            X = model.rows(own, count)
            return X, respond(own, X)

        for_tuning, for_testing = rng.integers(2**63, size=2).tolist()
        return Sample(
            model.X,
            y,
            model.beta,
            sigma if self.family == "gaussian" else None,
            model.variance_of,
            model.names,
            self.family,
            more(for_tuning, self.n_validation) if self.n_validation else None,
            {"test_set": cache(partial(more, for_testing, self.n_test))},
        )

    def draw_model(self, rng: np.random.Generator) -> Model:
        """The columns and the coefficients."""
        raise NotImplementedError

    def draw_noise(self, rng: np.random.Generator, X: Floats) -> Floats:
        """Noise of unit variance, for these rows."""
        return rng.standard_normal(len(X))

    def check_factors(self, n: int, p: int, least_s: int = 1) -> None:
        """Check the sizes, `beta`, and those of `s` and `snr` that the design has."""
        if self.beta is not None:
            _check_beta(self.beta, p)
        if _is_list(self.beta) and hasattr(self, "s"):
            object.__setattr__(self, "s", max(int(np.count_nonzero(self.beta)), 1))
        if getattr(self, "s", 0) is None:
            raise InputError("It needs the factor 's'. Add grid.s to the study.")
        check_sizes(n, p, getattr(self, "s", 0), least_s)
        if self.sigma is not None or not hasattr(self, "snr"):
            return
        if self.snr is None and self.beta is None:
            raise InputError("It needs the factor 'snr'. Add grid.snr to the study, or set sigma.")
        if self.snr is not None:
            check_snr(self.snr, getattr(self, "snr_scale", "variance"))
            if self.beta is not None and not np.any(self.beta):
                raise InputError("With every coefficient 0, no noise gives this snr. Set sigma.")

    def _fixed_parts(self) -> list[Any]:
        return as_list(self.fixed or [])

    def _partly_fixed(
        self, rng: np.random.Generator, fixed_rng: np.random.Generator | None
    ) -> Model:
        if fixed_rng is None:
            raise InputError("With `fixed`, call draw(rng, fixed_rng), as a study does.")
        # Each has its own stream, so that the coefficients are the same whatever X takes.
        for_columns, for_beta = map(np.random.default_rng, fixed_rng.integers(2**63, size=2))
        model, fixed = self.draw_model(for_columns), self._fixed_parts()
        if model.new_beta:
            model = model.with_beta(model.new_beta(for_beta if "beta" in fixed else rng))
        if "X" in fixed:
            return model
        if model.new_rows:
            return replace(model, X=model.new_rows(rng))
        return self.draw_model(rng).with_beta(model.beta)

    def _with_given_beta(self, model: Model) -> Model:
        if self.beta is None:
            return model
        if not _is_list(self.beta):
            return replace(model, beta=np.where(model.beta != 0, float(self.beta), 0.0))
        beta = np.pad(np.asarray(self.beta, float), (0, len(model.beta) - len(self.beta)))
        return replace(model, beta=beta, true=None)

    def _noise_level(self, model: Model) -> float:
        snr = getattr(self, "snr", None)
        if self.sigma is not None or snr is None:
            return float(self.sigma or 1)
        if model.variance_of is None or model.new_rows is None:
            variance = float(model.signal(model.X).var())
        else:
            variance = model.variance_of(model.beta)
        return noise_level(variance, snr, getattr(self, "snr_scale", "variance"))

    def _responder(
        self, model: Model, sigma: float
    ) -> Callable[[np.random.Generator, Floats], Floats]:
        if self.family == "gaussian":
            return lambda rng, X: model.signal(X) + sigma * self.draw_noise(rng, X)
        if self.family == "cox":
            log_rate = _log_censoring_rate(model.signal(model.X), self.censoring)
            return lambda rng, X: _survival_times(rng, model.signal(X), log_rate)
        draw = _successes if self.family == "binomial" else _counts
        return lambda rng, X: draw(rng, model.signal(X))


def _dense_effects(rng: np.random.Generator, X: Floats, size: float) -> Callable[[Floats], Floats]:
    """An effect for each standardised column, scaled so that their sum has this sd in X."""
    centre, spreads = X.mean(axis=0), X.std(axis=0)
    effects = rng.standard_normal(X.shape[1]) / np.where(np.ptp(X, axis=0) > 0, spreads, np.inf)
    effects *= size / (X @ effects).std()
    return lambda rows: (rows - centre) @ effects


def _successes(rng: np.random.Generator, predictor: Floats) -> Floats:
    return (rng.random(len(predictor)) < expit(predictor)).astype(float)


def _counts(rng: np.random.Generator, predictor: Floats) -> Floats:
    if predictor.max() > _LARGEST_LOG_COUNT:
        raise InputError(
            f"A Poisson mean of exp({predictor.max():.0f}) is too large to draw. "
            "Lower snr or beta, or raise sigma."
        )
    return rng.poisson(np.exp(predictor)).astype(float)


def _survival_times(rng: np.random.Generator, predictor: Floats, log_rate: float) -> Floats:
    """Exponential times with the hazard exp(predictor), censored by independent ones."""
    event, censoring = rng.standard_exponential((2, len(predictor)))
    event, censoring = event * np.exp(-predictor), censoring * math.exp(-log_rate)
    return np.column_stack([np.minimum(event, censoring), event <= censoring])


def _log_censoring_rate(predictor: Floats, share: float) -> float:
    """The log of the hazard of censoring at which these rows are censored in this share."""
    if share == 0:
        return -math.inf
    ends = predictor.min() - 50, predictor.max() + 50
    return float(brentq(lambda log_rate: expit(log_rate - predictor).mean() - share, *ends))


def _is_list(beta: Any) -> bool:
    return isinstance(beta, list | tuple | np.ndarray)


def _check_beta(beta: Any, p: int) -> None:
    values = list(beta) if _is_list(beta) else [beta]
    if not values or not all(isinstance(x, Real) and math.isfinite(x) for x in values):
        raise InputError(f"beta must be a finite number or a list of them, not {beta!r}.")
    if len(values) > p:
        raise InputError(f"beta has {len(values)} values for p = {p} variables. Raise p.")
