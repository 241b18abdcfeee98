"""What any fitted method says about the variables, read in one way."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sievelab.arrays import Floats, Mask


@dataclass(frozen=True)
class Fit:
    """A fitted method. Arrays have one entry a variable, and are None where it has none.

    Attributes
    ----------
    selected : from `get_support()`, or else the non-zeros of `coef_`
    coef, intercept : from `coef_` and `intercept_`
    pvalues, adjusted_pvalues : from `pvalues_` and `adjusted_pvalues_`
    screened : from `screened_`, the variables that were tested
    statistics : from `statistics_`; a larger value is stronger evidence
    frequency : from `selection_frequency_`
    estimator : the fitted object itself, for metrics that need more
    refit : in a study, fits the method again to the same data with its k-th other seed
    """

    selected: Mask
    coef: Floats | None = None
    intercept: float = 0.0
    pvalues: Floats | None = None
    adjusted_pvalues: Floats | None = None
    screened: Mask | None = None
    statistics: Floats | None = None
    frequency: Floats | None = None
    estimator: Any = None
    refit: Callable[[int], "Fit"] | None = None


def read_fit(fitted: Any, p: int) -> Fit:
    """Read a fitted estimator, or the mask, indices or coefficients that a function returned."""
    if isinstance(fitted, Fit):
        return fitted
    if isinstance(fitted, np.ndarray | list | tuple | set | range) or hasattr(fitted, "to_numpy"):
        return _read_array(np.asarray(sorted(fitted) if isinstance(fitted, set) else fitted), p)
    if hasattr(fitted, "best_estimator_"):
        return read_fit(fitted.best_estimator_, p)
    if hasattr(fitted, "steps"):
        return _read_pipeline(fitted, p)

    def per_variable(name: str, dtype: type = float) -> Any:
        value = getattr(fitted, name, None)
        if value is None:
            return None
        if np.size(value) != p:
            raise ValueError(f"The method's {name} has {np.size(value)} entries for {p} variables.")
        return np.asarray(value, dtype=dtype).ravel()

    coef = per_variable("coef_")
    if hasattr(fitted, "get_support"):
        selected = _read_array(np.asarray(fitted.get_support()), p).selected
    elif coef is not None:
        selected = _read_array(coef, p).selected
    else:
        raise ValueError(
            f"A {type(fitted).__name__} does not say which variables it selects. Give it "
            "get_support() or coef_, or wrap it in sklearn.feature_selection.SelectFromModel."
        )
    return Fit(
        selected=selected,
        coef=coef,
        intercept=float(np.ravel(getattr(fitted, "intercept_", 0.0))[0]),
        pvalues=per_variable("pvalues_"),
        adjusted_pvalues=per_variable("adjusted_pvalues_"),
        screened=per_variable("screened_", bool),
        statistics=per_variable("statistics_"),
        frequency=per_variable("selection_frequency_"),
        estimator=fitted,
    )


def _read_pipeline(pipeline: Any, p: int) -> Fit:
    """Follow the selection through the steps. Coefficients are left out: a step may rescale."""
    kept = np.arange(p)
    steps = [step for _, step in pipeline.steps if step not in (None, "passthrough")]
    for step in steps:
        if hasattr(step, "get_support") or hasattr(step, "coef_"):
            kept = kept[read_fit(step, kept.size).selected]
        elif step is not steps[-1] and not _keeps_columns(step):
            raise ValueError(
                f"The pipeline's {type(step).__name__} makes new columns, so its selection cannot "
                "be traced to the variables. Use a function that returns the selected variables."
            )
    return Fit(selected=np.isin(np.arange(p), kept), estimator=pipeline)


def _keeps_columns(step: Any) -> bool:
    if not hasattr(step, "get_feature_names_out"):
        return False
    names = [f"x{j}" for j in range(step.n_features_in_)]
    return list(step.get_feature_names_out(names)) == names


def _read_array(values: np.ndarray, p: int) -> Fit:
    if values.size == 0:
        return Fit(selected=np.zeros(p, dtype=bool))
    if values.shape == (p,) and values.dtype == bool:
        return Fit(selected=values)
    if values.shape == (p,) and values.dtype.kind == "f":
        if not np.isfinite(values).all():
            raise ValueError("The method's coefficients hold NaN or infinity.")
        return Fit(selected=values != 0, coef=values.astype(float))
    if values.ndim == 1 and values.dtype.kind in "iu":
        if values.size == p > 2 and np.isin(values, (0, 1)).all():
            return Fit(selected=values == 1)
        if values.min() >= 0 and values.max() < p:
            return Fit(selected=np.isin(np.arange(p), values))
    raise ValueError(
        f"The method gave an array of shape {values.shape} and type {values.dtype}. Return a "
        f"boolean mask of length {p}, {p} coefficients, or indices from 0 to {p - 1}."
    )
