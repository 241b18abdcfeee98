"""Estimands: the quantities that a design names in its truth, and that methods estimate by name."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.core.by_name import is_permutation, is_text
from sievelab.core.errors import SievelabWarning, unknown_name
from sievelab.core.fit import Fit

# What statsmodels, patsy and R call a model's constant, which comes with its other coefficients.
_CONSTANTS = ("const", "Intercept", "(Intercept)")


class Estimands(tuple[str, ...]):
    """The names of a truth that was given by name. They need not be columns of X.

    Attributes
    ----------
    columns : the names of X's columns, if it has any
    may_be_variables : whether the truth could as well be that of a study of selection
    """

    columns: tuple[str, ...] | None
    may_be_variables: bool

    def __new__(
        cls,
        names: Iterable[str],
        columns: tuple[str, ...] | None = None,
        may_be_variables: bool = False,
    ) -> Self:
        made = super().__new__(cls, names)
        made.columns, made.may_be_variables = columns, may_be_variables
        return made

    def for_result(self, result: Any, has_columns: bool) -> tuple[str, ...]:
        """The names to read a result by: these as estimands, unless it is about variables."""
        if not self.may_be_variables:
            return self
        if self._are_estimated_in(result, has_columns):
            return self.beyond_doubt()
        return self.columns or self  # A column that is left out was then not selected.

    def beyond_doubt(self) -> "Estimands":
        """The same names, known to be those of a study of estimators."""
        return Estimands(self, self.columns)

    def are_named_in(self, given: Any) -> bool:
        """Whether a dict or a Series has an entry for any of them."""
        return not {*self}.isdisjoint(self._labels_on(given) or ())

    def placed(self, field: str, given: Any, coef: Any = None) -> Any:
        """A method's values with one entry an estimand, and NaN for each that it leaves out.

        Values without labels may be those of the entries of `coef`.
        """
        labels = self._labels_on(given) or self._labels_beside(field, given, coef)
        if labels is None and not isinstance(given, Mapping):
            return self._of_columns(given)
        labels, values = labels or [], numbers_of(given, f"The method's {field}").ravel()
        if not isinstance(given, Mapping) and self._go_by_position(labels):
            message = (
                f"The labels of the method's {field} are not the estimands ({', '.join(self)}), "
                "so it was read by position. Label it with their names, or not at all."
            )
            warnings.warn(message, SievelabWarning, stacklevel=2)
            return values
        self._check(field, labels)
        by_label = dict(zip(labels, values.tolist(), strict=True))
        return np.array([by_label.get(name, np.nan) for name in self])

    def _are_estimated_in(self, result: Any, has_columns: bool) -> bool:
        """Only a study of estimators gives a dict, errors beside names, or names of no columns."""
        if hasattr(result, "as_fit"):
            result = result.as_fit()
        coef, se = _offered(result, "coef"), _offered(result, "se")
        if isinstance(result, Fit):
            if result.is_selection_implied or (se is not None and "se" not in result.extras):
                return True
        elif coef is None and self.are_named_in(result):
            coef = result
        if isinstance(coef, Mapping) or self.are_named_in(se):
            return True
        could_be_columns = has_columns and self.columns in (None, self)
        has_errors = hasattr(se, "__len__") and np.size(se) == np.size(coef)
        return self.are_named_in(coef) and (has_errors or not could_be_columns)

    def _labels_on(self, given: Any) -> list[str] | None:
        """Numbers are labels too, where estimands are called by them, as times or quantiles are."""
        if (labels := labels_on(given)) is not None:
            return labels
        labels, are_places = index_numbers(given)
        is_match = {*labels} == {*self} if are_places else not {*labels}.isdisjoint(self)
        return labels if is_match else None

    def _labels_beside(self, field: str, given: Any, coef: Any) -> list[str] | None:
        labels = self._labels_on(coef)
        if not labels or np.size(given) != len(labels) or (field == "df" and len(labels) == 1):
            return None
        if len(labels) != len(self):
            return labels
        if labels != list(self) and not {*labels}.isdisjoint(self):
            raise ValueError(
                f"The method's {field} has no names, and its coef is not in the order of the "
                f"estimands ({', '.join(self)}). Give both by name."
            )
        return None

    def _go_by_position(self, labels: list[str]) -> bool:
        """Whether labels are a library's own for the estimands, as R's "mean of x" is."""
        if len(labels) != len(self) or not {*labels}.isdisjoint(self):
            return False
        columns = {*(self.columns or ())}
        return columns.isdisjoint(self) or not {*labels} <= {*columns, *_CONSTANTS}

    def _of_columns(self, given: Any) -> Any:
        """Of a model's coefficients, those of the columns that are estimands."""
        columns = self.columns or ()
        if len(columns) > len(self) and np.size(given) == len(columns) and {*self} <= {*columns}:
            return np.ravel(given)[[columns.index(name) for name in self]]
        return given

    def _check(self, field: str, labels: list[str]) -> None:
        """Other names may come along, but beside a missing estimand they may be misspelt."""
        for label, count in Counter(labels).items():
            if count > 1 and label in self:
                raise ValueError(
                    f"The method's {field} has {count} values for '{label}'. Give one."
                )
        if set(labels).issuperset(self):
            return
        for label in labels:
            if label not in (*self, *(self.columns or ()), *_CONSTANTS):
                raise ValueError(
                    str(unknown_name(f"estimand in the method's {field}:", label, self))
                )


def _offered(result: Any, field: str) -> Any:
    """A field of a dict, a table, a `Fit` or an estimator."""
    if isinstance(result, Mapping) or hasattr(result, "columns"):
        return result.get(field)
    return getattr(result, field if isinstance(result, Fit) else f"{field}_", None)


def labels_on(given: Any) -> list[str] | None:
    """The keys of a dict, or the index of a Series if that is text."""
    if type(given) is np.ndarray or type(given) is float:
        return None
    if isinstance(given, Mapping):
        return [str(key) for key in given]
    labels = np.asarray(getattr(given, "index", ()))
    return labels.astype(str).tolist() if labels.ndim == 1 and is_text(labels) else None


def index_numbers(given: Any) -> tuple[list[str], bool]:
    """A Series' index as text, and whether it only counts the entries, from 0 or from 1."""
    if type(given) is np.ndarray or not hasattr(given, "to_numpy"):
        return [], True
    index = np.asarray(getattr(given, "index", ()))
    return [*map(str, index.tolist())], is_permutation(index, 0) or is_permutation(index, 1)


def numbers_of(given: Any, what: str) -> Floats:
    """The values of a dict or a Series. None is a missing value."""
    if not isinstance(given, Mapping):
        return np.asarray(given, dtype=float)
    numbers = []
    for name, value in given.items():
        try:
            numbers.append(np.asarray(value, dtype=float).item())
        except (TypeError, ValueError):
            raise ValueError(f"{what} for '{name}' must be one number, not {value!r}.") from None
    return np.array(numbers)
