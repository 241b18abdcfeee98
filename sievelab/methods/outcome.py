"""What any fitted method says about the variables, read in one way."""

from collections.abc import Callable
from dataclasses import dataclass, replace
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


_ATTRIBUTES = {
    "coef": ("coef_", float),
    "pvalues": ("pvalues_", float),
    "adjusted_pvalues": ("adjusted_pvalues_", float),
    "screened": ("screened_", bool),
    "statistics": ("statistics_", float),
    "frequency": ("selection_frequency_", float),
}


def read_fit(fitted: Any, p: int) -> Fit:
    """Read a fitted estimator, or the mask, indices or coefficients that a function returned.

    The arrays of the result are checked, and read-only so that no reader can mislead the next.
    """
    fit = _read(fitted, p)
    arrays = {"selected": _read_array(fit.selected, p).selected.view()}
    for field, (name, dtype) in _ATTRIBUTES.items():
        if (value := getattr(fit, field)) is not None:
            if np.size(value) != p:
                raise ValueError(
                    f"The method's {name} has {np.size(value)} entries for {p} variables."
                )
            arrays[field] = np.asarray(value, dtype=dtype).reshape(p)
    for array in arrays.values():
        array.flags.writeable = False
    return replace(fit, **arrays)  # type: ignore[arg-type]


def _read(fitted: Any, p: int) -> Fit:
    if isinstance(fitted, Fit):
        return fitted
    if isinstance(fitted, np.ndarray | list | tuple | set | range) or hasattr(fitted, "to_numpy"):
        return _read_array(fitted, p)
    if hasattr(fitted, "best_estimator_"):
        return _read(fitted.best_estimator_, p)
    if hasattr(fitted, "steps"):
        return _read_pipeline(fitted, p)
    if not _selects(fitted):
        raise _says_no_selection(fitted)
    arrays: dict[str, Any] = {
        k: getattr(fitted, name, None) for k, (name, _) in _ATTRIBUTES.items()
    }
    has_support = hasattr(fitted, "get_support")
    return Fit(
        selected=fitted.get_support() if has_support else np.ravel(arrays["coef"]).astype(float),
        intercept=float(np.ravel(getattr(fitted, "intercept_", 0.0))[0]),
        estimator=fitted,
        **arrays,
    )


def _selects(step: Any) -> bool:
    if hasattr(step, "best_estimator_"):
        return _selects(step.best_estimator_)
    if hasattr(step, "steps"):
        return any(_selects(each) for _, each in step.steps)
    return hasattr(step, "get_support") or hasattr(step, "coef_")


def _says_no_selection(fitted: Any) -> ValueError:
    return ValueError(
        f"A {type(fitted).__name__} does not say which variables it selects. Give it "
        "get_support() or coef_, or wrap it in sklearn.feature_selection.SelectFromModel."
    )


def _read_pipeline(pipeline: Any, p: int) -> Fit:
    """Follow the selection through the steps. Coefficients are left out: a step may rescale."""
    kept = np.arange(p)
    steps = [step for _, step in pipeline.steps if step not in (None, "passthrough")]
    if not _selects(pipeline):
        raise _says_no_selection(steps[-1])
    for step in steps:
        if _selects(step):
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


def _read_array(given: Any, p: int) -> Fit:
    values = np.asarray(sorted(given) if isinstance(given, set) else given)
    if values.ndim == 2 and 1 in values.shape:  # a column, or the tuple that np.where returns
        values = values.ravel()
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
