"""Reading what any fitted method says about the variables, as a `Fit`."""

from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np

from sievelab.core.arrays import Mask
from sievelab.core.by_name import in_column_order, is_permutation, is_text, positions_of
from sievelab.core.estimands import Estimands, numbers_of
from sievelab.core.fit import PER_VARIABLE, SET_PVALUES, Fit
from sievelab.core.records import from_dict, with_fields

_NUMBERS = frozenset({bool, int, float, np.bool_, np.int64, np.float64})
_ERRORS = ("se", "df")


def read_fit(
    fitted: Any,
    p: int | None,
    single_numbers: bool = False,
    names: Sequence[str] | None = None,
    has_columns: bool = True,
) -> Fit:
    """Read a fitted estimator, or the mask, indices, coefficients or dict that a function returned.

    The arrays of the result are checked copies, and read-only so that no reader can mislead the
    next. They may have any length if `p` is None. With `single_numbers`, a field may be one number.
    With the columns' `names`, a selection may list names, and a Series is placed by its labels.
    `has_columns` is false for data without X.
    """
    names = names if names is not None and len(names) == p else None
    if isinstance(names, Estimands):
        names = names.for_result(fitted, has_columns)
    fit = _read(fitted, p, names)
    given = fit.arrays()
    placed = {}
    for name, value in given.items():
        in_order = value if name in _ERRORS else _by_name(name, value, p, names, fit.coef)
        if in_order is not value:
            placed[name] = in_order
    if fit.se is not None or fit.estimator is not None or "se" in fit.extras:
        placed |= errors_of(fit, p, names)
    as_given = fit
    if placed or type(fit) is not Fit:
        fit = with_fields(fit, **placed)
    if p is not None:
        fit = _with_sets(fit, p, names)
    is_implied = fit.is_selection_implied or fit.selected is None
    if fit.selected is not None and not _is_mask(fit.selected, p):
        fit = with_fields(fit, selected=_read_array(fit.selected, p).selected)
    arrays: dict[str, Any] = {}
    for name, value in (given if fit is as_given else fit.arrays()).items():
        values = np.array(value, bool if PER_VARIABLE[name].is_mask else float)
        if values.ndim == 0 and p != 1 and (single_numbers or p is None):
            arrays[name] = values[()]
            continue
        if p is not None and values.size != p:
            source = name if fit.estimator is None else PER_VARIABLE[name].attribute
            raise ValueError(
                f"The method's {source} has {values.size} values for {p} {_noun(names)}."
            )
        arrays[name] = values.reshape(-1)
        arrays[name].setflags(write=False)
    coef = arrays.get("coef")
    if fit.selected is None and coef is not None and coef.ndim and _all_finite(coef):
        arrays["selected"] = coef != 0
        arrays["selected"].setflags(write=False)
    if isinstance(names, Estimands):
        arrays["estimand_names"] = tuple(names)
    if is_implied and "selected" in arrays:
        arrays["is_selection_implied"] = _is_of_estimators(fit, p, names, has_columns) or None
    intercept = fit.intercept if type(fit.intercept) is float else float(np.ravel(fit.intercept)[0])
    return with_fields(fit, intercept=intercept, **arrays)


def _is_of_estimators(
    fit: Fit, p: int | None, names: Sequence[str] | None, has_columns: bool
) -> bool:
    """Whether a coefficient of zero would be no more than an estimate."""
    if isinstance(names, Estimands) and not names.may_be_variables:
        return True
    return fit.se is not None and (p == 1 or not has_columns)


def errors_of(fit: Fit, p: int | None, names: Sequence[str] | None) -> dict[str, Any]:
    """`se` and `df` with one entry a variable. One number serves as the `df` of all.

    An extra or attribute of these names may mean something else, and is then left alone.
    """
    found: dict[str, Any] = {}
    for name in _ERRORS:
        offered = fit.extras.get(name)
        if offered is None:
            offered = getattr(fit.estimator, PER_VARIABLE[name].attribute, None)
        given = offered if getattr(fit, name) is None else getattr(fit, name)
        if given is None:
            break
        try:
            found[name] = _one_each(name, _by_name(name, given, p, names, fit.coef), p, names)
        except (TypeError, ValueError):
            if offered is None or _is_meant_for(names, given, fit.coef):
                raise
            found[name] = None
            break
    return found


def _is_meant_for(names: Sequence[str] | None, given: Any, coef: Any) -> bool:
    """Whether an extra is surely about the estimands, so that it is a fault if it does not fit."""
    if not isinstance(names, Estimands):
        return False
    is_numbers = isinstance(given, Mapping | float | int | list) or np.ndim(given) == 1
    return names.are_named_in(given) or (isinstance(coef, Mapping) and is_numbers)


def _one_each(field: str, given: Any, p: int | None, names: Sequence[str] | None) -> Any:
    values = np.asarray(given, dtype=float)
    if p is None or values.size == p:
        return values
    if field == "df" and values.size == 1:
        return np.full(p, values.item())
    raise ValueError(f"The method's {field} has {values.size} values for {p} {_noun(names)}.")


def _noun(names: Sequence[str] | None) -> str:
    if isinstance(names, Estimands):
        return f"estimands ({', '.join(names)}). Give them by name, in a dict"
    return "variables"


def _is_mask(given: Any, p: int | None) -> bool:
    """Whether a selection is already in the form that a `Fit` has."""
    return type(given) is np.ndarray and given.dtype == bool and given.shape == (p,)


def _all_finite(values: np.ndarray) -> bool:
    return np.count_nonzero(np.isfinite(values)) == values.size  # `all` takes twice as long


def _by_name(
    field: str, given: Any, p: int | None, names: Sequence[str] | None, coef: Any = None
) -> Any:
    """A field's value as a dense array in the columns' order, if it is sparse or labelled."""
    if type(given) in _NUMBERS and not isinstance(names, Estimands):
        return given
    if hasattr(given, "toarray"):
        return given.toarray()
    if isinstance(names, Estimands) and not PER_VARIABLE[field].is_mask:
        return _by_name(field, names.placed(field, given, coef), p, None)
    if isinstance(given, Mapping):
        return _by_key(field, given, p, names)
    if isinstance(given, np.ndarray) and given.dtype.kind in "biuf":
        return given
    values = np.ravel(list(given) if isinstance(given, Set) else np.asarray(given))
    if PER_VARIABLE[field].is_mask and is_text(values):
        chosen = positions_of(values.tolist(), names)
        return np.isin(np.arange(len(names or ())), chosen)
    labels = np.asarray(getattr(given, "index", ()))
    if labels.shape == values.shape and labels.dtype.kind in "iu":
        if is_permutation(labels, 0):
            return values[np.argsort(labels)]
        if is_permutation(labels, 1):  # ranks or variables, so no more certain than a name
            labels = labels.astype(str)
    if labels.shape != values.shape or not is_text(labels):
        return given
    if PER_VARIABLE[field].is_mask and _are_indices(values, names):
        return given
    return in_column_order(field, labels.tolist(), values, p, names)


def _by_key(
    field: str, given: Mapping[Any, Any], p: int | None, names: Sequence[str] | None
) -> Any:
    """A dict has no order to fall back on, so each key must be a column."""
    values = numbers_of(given, f"The method's {field}")
    if p == len(values) == 1:
        return values
    if names is None:
        raise ValueError(
            f"The method gives its {field} by name, but the design names no estimands. Have it "
            "return `beta` by the same names, with NaN for a truth that is not known."
        )
    form = PER_VARIABLE[field]
    placed = np.full(len(names), 0.0 if form.is_mask else form.untested)
    placed[positions_of([str(key) for key in given], names)] = values
    return placed


def _are_indices(values: np.ndarray, names: Sequence[str] | None) -> bool:
    """The integers 0 and 1 are flags only if there is one for each column."""
    if not np.isin(values, (0, 1)).all():
        return True
    return values.dtype.kind in "iu" and len(values) != len(names or ())


def _read(fitted: Any, p: int | None, names: Sequence[str] | None) -> Fit:
    if isinstance(fitted, Fit):
        return fitted
    if hasattr(fitted, "as_fit"):
        return fitted.as_fit()
    if isinstance(names, Estimands) and (fields := _as_estimates(fitted, names)) is not None:
        return from_dict(Fit, fields)
    if isinstance(fitted, (dict, Mapping)):
        return from_dict(Fit, fitted)
    if hasattr(fitted, "toarray"):
        return _read_array(fitted.toarray(), p)
    if isinstance(fitted, float | np.floating):
        return from_dict(Fit, {"coef": np.asarray(fitted)})
    if isinstance(fitted, np.ndarray | list | tuple | set | range) or hasattr(fitted, "to_numpy"):
        is_coef = hasattr(fitted, "shape") and np.asarray(fitted).dtype.kind == "f"
        return _read_array(_by_name("coef" if is_coef else "selected", fitted, p, names), p)
    if hasattr(fitted, "best_estimator_"):
        return _read(fitted.best_estimator_, p, names)
    if hasattr(fitted, "steps") and p is not None:
        return _read_pipeline(fitted, p)
    if not _selects(fitted):
        raise _says_no_selection(fitted)
    arrays: dict[str, Any] = {
        name: getattr(fitted, each.attribute, None)
        for name, each in PER_VARIABLE.items()
        if name not in _ERRORS
    }
    if hasattr(fitted, "get_support"):
        arrays["selected"] = fitted.get_support()
    elif not isinstance(names, Estimands):
        arrays["selected"] = np.ravel(_by_name("coef", arrays["coef"], p, names)).astype(float)
        arrays["is_selection_implied"] = True
    intercept = float(np.ravel(getattr(fitted, "intercept_", 0.0))[0])
    return Fit(intercept=intercept, estimator=fitted, **arrays)


def _as_estimates(result: Any, estimands: Estimands) -> Mapping[str, Any] | None:
    """The fields of a result that is only the estimates, or a table with a row an estimand."""
    if isinstance(result, Mapping):
        estimates = {key: value for key, value in result.items() if str(key) in estimands}
        if not estimates or "coef" in result or "selected" in result:
            return None
        # An estimand may be called `intercept`, as a field is.
        taken = estimates.keys() & vars(from_dict(Fit, {})).keys()
        return {key: value for key, value in result.items() if key not in taken} | {
            "coef": estimates
        }
    if "coef" in getattr(result, "columns", ()):
        naming = [name for name, column in result.items() if _lists(column, estimands)]
        return dict((result.set_index(naming[0]) if naming else result).items())
    if isinstance(result, int | np.integer) and not isinstance(result, bool):
        return {"coef": result}
    is_array = isinstance(result, np.ndarray | list | tuple) or hasattr(result, "to_numpy")
    if is_array and np.size(result) and np.asarray(result).dtype.kind == "f":
        return {"coef": result}
    return None


def _lists(column: Any, estimands: Estimands) -> bool:
    values = np.asarray(column)
    return is_text(values) and not {*estimands}.isdisjoint(values.tolist())


def selection_of(fit: Fit) -> Mask:
    """The selection, for a caller that cannot do without one."""
    if fit.selected is None:
        raise ValueError("The method gave no selection. Have it return `selected` or `coef`.")
    return fit.selected


def only_predicts(fitted: Any) -> bool:
    """Whether this is a model, such as a forest, that says nothing about single variables."""
    return hasattr(fitted, "predict") and not _selects(fitted)


def _with_sets(fit: Fit, p: int, names: Sequence[str] | None) -> Fit:
    """Turn a list of sets into a number for each variable. With no selection, singletons are it."""
    extras = dict(fit.extras)
    sets = extras.pop("sets", getattr(fit.estimator, "sets_", None))
    probabilities = extras.pop(
        "set_probabilities", getattr(fit.estimator, "set_probabilities_", None)
    )
    if sets is None:
        return fit
    for name in SET_PVALUES:
        pvalues = getattr(fit.estimator, f"{name}_", None)
        if pvalues is not None and np.shape(pvalues) == (len(sets),):
            extras[name] = pvalues
    numbers = np.zeros(p, dtype=int)
    for number, given in enumerate(sets, start=1):
        members = np.ravel(sorted(given) if isinstance(given, set) else given)
        if is_text(members):
            members = positions_of(members.tolist(), names)
        if members.dtype.kind not in "iu" or not (
            members.size and 0 <= min(members) <= max(members) < p
        ):
            raise ValueError(f"The method's set {number} must be indices from 0 to {p - 1}.")
        if numbers[members].any():
            raise ValueError(f"The method's set {number} overlaps another. Sets must be disjoint.")
        numbers[members] = number
    if probabilities is not None:
        if np.size(probabilities) != len(sets):
            raise ValueError(
                f"The method's set_probabilities need one value for each of its {len(sets)} sets."
            )
        fit = with_fields(fit, set_probability=np.append(np.nan, probabilities)[numbers])
    if fit.selected is None and fit.coef is None:
        fit = with_fields(fit, selected=(numbers > 0) & (np.bincount(numbers)[numbers] == 1))
    return with_fields(fit, set_number=numbers.astype(float), extras=extras)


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


def _read_array(given: Any, p: int | None) -> Fit:
    values = np.asarray(sorted(given) if isinstance(given, set) else given)
    if values.ndim == 2 and 1 in values.shape:  # a column, or the tuple that np.where returns
        values = values.ravel()
    values = np.atleast_1d(values)
    if p is None:
        if values.dtype.kind in "iu":
            raise ValueError("Indices need a design with X or beta. Return a mask or a dict.")
        p = values.size
    if values.size == 0:
        return Fit(selected=np.zeros(p, dtype=bool))
    if values.shape == (p,) and values.dtype == bool:
        return from_dict(Fit, {"selected": values})
    if values.shape == (p,) and values.dtype.kind == "f":
        if not _all_finite(values):
            raise ValueError("The method's coefficients hold NaN or infinity.")
        return from_dict(Fit, {"selected": values != 0, "coef": values.astype(float)})
    if values.ndim == 1 and values.dtype.kind in "iu":
        if values.size == p > 2 and np.isin(values, (0, 1)).all():
            return Fit(selected=values == 1)
        if values.min() >= 0 and values.max() < p:
            selected = np.zeros(p, dtype=bool)
            selected[values] = True
            return from_dict(Fit, {"selected": selected})
    raise ValueError(
        f"The method gave an array of shape {values.shape} and type {values.dtype}. Return a "
        f"boolean mask of length {p}, {p} coefficients, or indices from 0 to {p - 1}."
    )
