"""Reading what a design returned, as a checked `Sample`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.core.by_name import positions_of
from sievelab.core.checks import check_choice
from sievelab.core.estimands import Estimands, index_numbers, labels_on, numbers_of
from sievelab.core.records import from_dict, with_fields
from sievelab.core.sample import FAMILIES, Sample
from sievelab.stats.survival import martingale_residuals


class DrawnNames(tuple[str, ...]):
    """The column names of one replicate's table. The next may have others, so no cube has them."""


def read_sample(drawn: Any) -> Sample:
    """A `Sample`, a dict or (X, y, beta), with its arrays read-only and in float64."""
    if isinstance(drawn, tuple) and len(drawn) == 3:
        drawn = Sample(*drawn)
    elif isinstance(drawn, (dict, Mapping)):
        drawn = from_dict(Sample, drawn)
    if not isinstance(drawn, Sample):
        raise ValueError("A design must return a sievelab.Sample, a dict or (X, y, beta).")
    check_choice("family", drawn.family, FAMILIES)
    X, y = _read_only(drawn.X), _read_only(drawn.y)
    beta, names = _truth_and_names(drawn, X)
    _check_data(X, y, None if isinstance(names, Estimands) else beta, drawn.family)
    columns = names.columns if isinstance(names, Estimands) else names
    if columns is not None and X is not None and len(columns) != X.shape[1]:
        raise ValueError(f"There are {len(columns)} names for {X.shape[1]} columns.")
    return with_fields(
        drawn,
        X=X,
        y=y,
        beta=None if beta is None else beta.reshape(-1),
        names=names,
        validation=_read_validation(drawn.validation, X, drawn.family),
    )


def count_variables(sample: Sample) -> int | None:
    """The length of a fit's arrays; None if the sample has neither a truth nor columns."""
    if sample.beta is not None:
        return len(sample.beta)
    return None if sample.X is None else sample.X.shape[1]


def linear_response(y: Floats, family: str) -> Floats:
    """The response that a linear method is fitted to; for Cox data, the martingale residuals."""
    return martingale_residuals(y) if family == "cox" else y


def _truth_and_names(drawn: Sample, X: Any) -> tuple[Any, tuple[str, ...] | None]:
    """A truth that names the columns is put in their order."""
    if isinstance(drawn.names, Estimands):  # a sample that was read before
        return _read_only(drawn.beta), drawn.names
    columns = _column_names(drawn.X) if drawn.names is None else tuple(map(str, drawn.names))
    if drawn.beta is None or (labels := _labels_of_truth(drawn)) is None:
        return _read_only(drawn.beta), columns
    beta = numbers_of(drawn.beta, "The design's beta")
    may_be_variables = not isinstance(drawn.beta, Mapping) and np.shape(X)[1:] in ((), beta.shape)
    are_distinct = bool(labels) and "" not in labels and len(set(labels)) == len(labels)
    if are_distinct and columns is not None and sorted(columns) == sorted(labels):
        beta, labels = beta[positions_of(columns, labels)], list(columns)
    elif may_be_variables and (drawn.names is not None or not are_distinct):
        return _read_only(beta), columns
    elif not are_distinct:
        raise ValueError(f"The design's beta needs a name of its own for each value, not {labels}.")
    return _read_only(beta), Estimands(labels, columns, may_be_variables)


def _labels_of_truth(drawn: Sample) -> list[str] | None:
    """Beside X, numbers in a Series' index are those of columns."""
    if (labels := labels_on(drawn.beta)) is not None or drawn.X is not None:
        return labels
    labels, are_places = index_numbers(drawn.beta)
    return None if are_places else labels


def _column_names(X: Any) -> tuple[str, ...] | None:
    """Those of a table whose columns are named by text."""
    if X is None or type(X) is np.ndarray:
        return None
    columns = tuple(getattr(X, "columns", ()))
    return (
        DrawnNames(columns) if columns and all(isinstance(name, str) for name in columns) else None
    )


def _read_validation(given: Any, X: Any, family: str) -> tuple[Floats, Floats] | None:
    if given is None:
        return None
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise ValueError("A design's validation must be a pair (X, y).")
    held_X, held_y = map(_read_only, given)
    _check_data(held_X, held_y, None, family, "In the validation set, ")
    if X is not None and np.shape(held_X)[1:] != X.shape[1:]:
        raise ValueError(f"The validation X has shape {np.shape(held_X)}, and X has {X.shape}.")
    return held_X, held_y


def _check_data(X: Any, y: Any, beta: Any, family: str, where: str = "") -> None:
    columns = (2,) if family == "cox" else ()
    beta_shape = () if beta is None else beta.shape
    fits = len(beta_shape) <= 1 and (y is None or not columns or y.shape[1:] == columns)
    if X is not None:
        fits &= X.ndim == 2 and beta_shape in ((), X.shape[1:])
        fits &= y is None or y.shape == (*X.shape[:1], *columns)
    if not fits:
        raise ValueError(
            f"{where}X, y and beta need shapes (n, p), {'(n, 2)' if columns else '(n,)'} and (p,), "
            f"not {np.shape(X)}, {np.shape(y)} and {np.shape(beta)}."
        )
    if y is not None and family in ("binomial", "cox"):
        what, flags = ("second column of y", y[:, 1]) if columns else ("y", y)
        if not ((flags == 0) | (flags == 1)).all():
            raise ValueError(f"{where}The {what} of the family '{family}' must be 0 or 1.")


def _read_only(values: Any) -> Any:
    if values is None:
        return None
    view = np.asarray(values, dtype=np.float64).view()
    view.setflags(write=False)
    return view
