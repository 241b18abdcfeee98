"""Binary, count and survival responses: which methods model them, and the data that those see.

Covariates cannot be removed from such a model as from a linear one. So its method gets them as
further columns, which it leaves unpenalised.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError
from sievelab.core.sample import FAMILIES
from sievelab.data.names import Caution
from sievelab.data.prepare.assemble import Dataset
from sievelab.methods.base import ColumnWeights, Selector
from sievelab.numerics.linalg.lazy import LazyMatrix
from sievelab.selection.inputs import Problem

_SCALES = {"binomial": "log odds ratios", "poisson": "log rate ratios", "cox": "log hazard ratios"}


def asked_family(family: str | None, event: str | None) -> str | None:
    """The family that the options name, or that an event column implies."""
    if family is not None:
        check_choice("family", family, FAMILIES)
    if event is not None and family not in (None, "cox"):
        raise InputError(f"--event is for survival times, not for the family {family}. Drop one.")
    return "cox" if event is not None else family


def family_of(estimator: Any) -> str:
    """The family that a method models. Any but a built-in is taken to be linear."""
    family = getattr(estimator, "family", None) if isinstance(estimator, Selector) else None
    return family or "gaussian"


def _takes_any(estimator: Any) -> bool:
    return isinstance(estimator, Selector) and getattr(estimator, "family", "") is None


def settle_family(estimators: Mapping[str, Any], asked: str | None, event: str | None) -> str:
    """Give the methods the family that was asked for. Returns it, or else that of a method."""
    for name, estimator in estimators.items():
        if asked and _takes_any(estimator):
            estimator.set_params(family=asked)
        own = family_of(estimator)
        check_choice("family", own, FAMILIES)
        if asked and own not in (asked, "gaussian"):
            raise InputError(
                f"{name} models a {own} response, and this one is {asked}. Choose another method, "
                "such as glm_lasso."
            )
    families = {asked or "gaussian", *map(family_of, estimators.values())} - {"gaussian"}
    if "cox" in families and event is None:
        raise InputError(
            "A Cox model needs the time as --response, and as --event the column that says "
            "whether the event happened."
        )
    return min(families, default="gaussian")


def family_notes(estimators: Mapping[str, Any], family: str, data: Dataset) -> list[str]:
    """What the coefficients mean, and which methods do not model the response."""
    notes: list[str] = []
    for name, estimator in estimators.items():
        own = family_of(estimator)
        if own != "gaussian":
            notes.append(f"The coefficients of {name} are {_SCALES[own]}.")
        elif _takes_any(estimator) and len(np.unique(data.y)) == 2:
            notes.append(f"{name} fits a linear model. For a logistic one, add --family binomial.")
        elif family != "gaussian":
            target = "the martingale residuals of the times" if family == "cox" else "the response"
            notes.append(Caution(f"{name} fits a linear model to {target}, not a {family} one."))
    return notes


def problems_by_method(
    estimators: Mapping[str, Any], data: Dataset, linear: Problem
) -> dict[str, Problem]:
    """What each method is fitted to. Those that get the covariates are told which they are."""
    problems = dict.fromkeys(estimators, linear)
    names = [name for name, method in estimators.items() if family_of(method) != "gaussian"]
    if names:
        problems |= dict.fromkeys(names, _with_covariates(data, linear))
    for name in names if data.covariates.size else ():
        if not isinstance(estimators[name], ColumnWeights):
            raise InputError(
                f"{name} cannot keep covariates in a {family_of(estimators[name])} model. Use "
                "glm_lasso, or leave out --covariates."
            )
        estimators[name].leave_unpenalised(data.covariates.shape[1], len(linear.columns))
    return problems


def _with_covariates(data: Dataset, linear: Problem) -> Problem:
    """The same variables as they were read, then the covariates; and the response as it was."""
    X, kept, covariates = data.X, linear.columns, data.covariates
    n, p = len(covariates), len(kept)

    def make(columns: Any) -> Any:
        block, is_variable = np.empty((n, len(columns))), columns < p
        block[:, is_variable] = X[:, kept[columns[is_variable]]]
        block[:, ~is_variable] = covariates[:, columns[~is_variable] - p]
        return block

    joined: Any = LazyMatrix(n, p + covariates.shape[1], make)
    return replace(linear, X=joined if isinstance(X, LazyMatrix) else np.asarray(joined), y=data.y)
