"""Estimands: the quantities that a design names in its truth, and that methods estimate by name."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.core.by_name import is_text
from sievelab.core.errors import SievelabWarning, unknown_name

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

    def placed(self, field: str, given: Any) -> Any:
        """A method's values with one entry an estimand, and NaN for each that it leaves out."""
        if (labels := labels_on(given)) is None:
            return self._of_columns(given)
        values = numbers_of(given, f"The method's {field}")
        if len(self) == len(labels) == 1:  # as R's "mean of x"
            return values
        if len(labels) == len(self) and not (isinstance(given, Mapping) or {*labels} & {*self}):
            message = (
                f"The labels of the method's {field} are not the estimands ({', '.join(self)}), "
                "so it was read by position. Label it with their names."
            )
            warnings.warn(message, SievelabWarning, stacklevel=2)
            return values
        self._check(field, labels)
        by_label = dict(zip(labels, values.tolist(), strict=True))
        return np.array([by_label.get(name, np.nan) for name in self])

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
                    f"The method's {field} has {count} entries for '{label}'. Give one."
                )
        if set(labels).issuperset(self):
            return
        for label in labels:
            if label not in (*self, *(self.columns or ()), *_CONSTANTS):
                raise ValueError(
                    str(unknown_name(f"estimand in the method's {field}:", label, self))
                )


def labels_on(given: Any) -> list[str] | None:
    """The keys of a dict, or the index of a Series if that is text."""
    if type(given) is np.ndarray or type(given) is float:
        return None
    if isinstance(given, Mapping):
        return [str(key) for key in given]
    labels = np.asarray(getattr(given, "index", ()))
    return labels.astype(str).tolist() if labels.ndim == 1 and is_text(labels) else None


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
