"""Setting up the methods and fitting them to one problem."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from sievelab.core.arrays import Floats, Indices
from sievelab.core.checks import check_count, check_fraction
from sievelab.core.errors import (
    InputError,
    NotApplicableError,
    RunError,
    SievelabWarning,
    unknown_name,
)
from sievelab.core.fit import PER_VARIABLE, Fit
from sievelab.core.outcome import read_fit, selection_of
from sievelab.core.runtime.allocator import release_freed_memory
from sievelab.methods.base import Selector
from sievelab.methods.pvalues import Univariate
from sievelab.selection.groups import takes_groups
from sievelab.selection.inputs import Problem
from sievelab.study.components.component import builtin_method


def set_up(
    methods: Sequence[Any], level: float | None, seed: int, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Unfitted estimators by name. Each gets those of the settings that it has."""
    check_count("The seed", seed, least=0)
    if level is not None:
        check_fraction("The nominal rate (--level)", level)
    if "random_state" in settings:
        raise InputError("Give the seed with --seed, so that the output states it.")
    estimators: dict[str, Any] = {}
    for method in methods:
        name = method if isinstance(method, str) else type(method).__name__
        if name in estimators and not isinstance(method, str):
            name = f"{name}_{len(estimators) + 1}"
        estimators[name] = builtin_method(method) if isinstance(method, str) else clone(method)
    if not estimators:
        raise InputError("Name at least one method. `sievelab list` shows them.")
    known = {key for estimator in estimators.values() for key in estimator.get_params()}
    for key in settings.keys() - known:
        raise unknown_name(f"parameter of {', '.join(estimators)}:", key, sorted(known))
    wanted = {"n_jobs": -1, "random_state": seed} | ({"level": level} if level else {})
    for estimator in estimators.values():
        own = estimator.get_params()
        nested_seeds = {key: seed for key in own if key.endswith("__random_state")}
        changes = wanted | nested_seeds | dict(settings)
        estimator.set_params(**{key: value for key, value in changes.items() if key in own})
    return estimators


def adapt_to_columns(
    estimators: Mapping[str, Any], problem: Problem, groups: Indices | None
) -> None:
    """Hand over the groups. What is given for each variable must follow the columns that stay."""
    for estimator in estimators.values():
        if groups is not None and takes_groups(estimator):
            estimator.use_groups(groups)
        if isinstance(estimator, Selector):
            estimator.keep_columns(problem.columns, len(problem.originals))


def check_shape(estimators: Mapping[str, Any], problems: Mapping[str, Problem]) -> None:
    """Refuse bad parameters and too few rows before any method has run."""
    for name, estimator in estimators.items():
        try:
            if hasattr(estimator, "check"):
                estimator.check(*problems[name].X.shape)
        except (InputError, NotApplicableError) as error:
            raise InputError(f"{name}: {error}") from error


def fit_method(name: str, estimator: Any, problem: Problem) -> tuple[Fit, list[str]]:
    """The fit, with an entry for every input variable, and the method's warnings."""
    release_freed_memory()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SievelabWarning)
        try:
            estimator.fit(problem.X, problem.y)
            fit = read_fit(estimator, problem.X.shape[1])
            selection_of(fit)
        except (InputError, NotApplicableError) as error:
            raise InputError(f"{name}: {error}") from error
        except Exception as error:
            raise RunError(f"{name} failed: {type(error).__name__}: {error}") from error
    messages = dict.fromkeys(f"{name}: {warning.message}" for warning in caught)
    if fit.coef is None:
        fit = replace(fit, coef=getattr(estimator, "marginal_coef_", None))
    return _for_all_variables(fit, problem), list(messages)


def caveats(estimators: Mapping[str, Any], problems: Mapping[str, Problem]) -> dict[str, str]:
    """By name, why a fitted method's level may not hold on its problem."""
    own = {name: each for name, each in estimators.items() if isinstance(each, Selector)}
    found = {name: method.caveat(problems[name].X) for name, method in own.items()}
    return {name: caveat for name, caveat in found.items() if caveat}


def marginal_pvalues(problem: Problem) -> Floats:
    """The p-value of each input variable, tested alone. A duplicate has that of its original."""
    pvalues = np.full(len(problem.originals) + 1, np.nan)
    pvalues[problem.columns] = Univariate().fit(problem.X, problem.y).pvalues_
    return pvalues[problem.originals]


def _for_all_variables(fit: Fit, problem: Problem) -> Fit:
    """A variable that was left out counts as one that the screen, if there is one, did not pass."""
    widened = {}
    for name, values in fit.arrays().items():
        blank = np.nan if fit.screened is None else PER_VARIABLE[name].untested
        widened[name] = np.full(len(problem.originals), False if values.dtype == bool else blank)
        widened[name][problem.columns] = values[: len(problem.columns)]
    return replace(fit, **widened)  # type: ignore[arg-type]
