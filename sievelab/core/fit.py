"""What a fitted method says about the variables."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, Any, get_type_hints

import numpy as np

from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.errors import NotApplicableError
from sievelab.core.records import LEFT_OUT

# The extras of a method that tests sets. Each has a number for each set.
SET_PVALUES = ("set_pvalues", "set_adjusted_pvalues")


@dataclass(frozen=True)
class PerVariable:
    """Marks a field of `Fit` that has one entry a variable. Reading and storing follow from it.

    Attributes
    ----------
    attribute : where an estimator keeps it
    stored_as, dtype : its name in a cube, or None if it is not stored, and its type there. Numbers
        keep every bit, so that a selection or a metric can be computed from them exactly
    untested : what a method with a screen gives a variable that did not pass
    """

    attribute: str
    stored_as: str | None
    dtype: str = "float64"
    untested: float = math.nan

    @property
    def is_mask(self) -> bool:
        return self.dtype == "int8"


@dataclass(frozen=True)
class Fit:
    """What a method found in one data set, in the form in which a metric gets it.

    A method of your own may return one, or a dict with these keys. No field is required. Arrays
    have one value a variable, and are None where the method has none.

    Attributes
    ----------
    selected : a mask, from an estimator's `get_support()`, or else the non-zeros of its `coef_`.
        None is not an empty selection: the method gave none
    coef, intercept : the estimated coefficients, and the intercept, by default 0
    pvalues, adjusted_pvalues : before and after the correction for multiple tests
    screened : the variables that were tested
    statistics : a larger value is stronger evidence
    frequency : the share of splits, subsamples or draws that kept each variable
    estimator : the fitted object itself, for metrics that need more
    refit : in a study, fits the method again to the same data with its k-th other seed
    lower, upper : the ends of an interval for each coefficient
    set_number, set_probability : the set that a variable is in, from 1, or 0 for none; and the
        probability that this set holds a true variable. A method gives them as `sets`, a list of
        disjoint arrays of indices, and `set_probabilities`
    inclusion_probabilities : each variable's probability of being true
    extras : all else that the method gave, by name, such as the `set_pvalues` of tested sets
    se, df : each coefficient's standard error, and the degrees of freedom for its interval and its
        test. What a dict gives under these names is in `extras` too, as it was given
    estimand_names : set by a study whose truth is given by name
    is_selection_implied : set by a study of estimators, where `selected` only says which estimates
        are not zero, and is not stored

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> coef = np.array([1.5, 0.0, -2.0])
    >>> fit = sievelab.Fit(selected=coef != 0, coef=coef)
    >>> [members.tolist() for members in fit.sets]
    [[0], [2]]
    >>> fit.pvalues is None
    True
    """

    selected: Annotated[Mask, PerVariable("get_support()", "selected", "int8")] = LEFT_OUT
    coef: Annotated[Floats | None, PerVariable("coef_", "coefficient", untested=0.0)] = None
    intercept: float = 0.0
    pvalues: Annotated[Floats | None, PerVariable("pvalues_", "p_value", untested=1.0)] = None
    adjusted_pvalues: Annotated[
        Floats | None, PerVariable("adjusted_pvalues_", None, untested=1.0)
    ] = None
    screened: Annotated[Mask | None, PerVariable("screened_", "screened", "int8")] = None
    statistics: Annotated[Floats | None, PerVariable("statistics_", "statistic")] = None
    frequency: Annotated[Floats | None, PerVariable("selection_frequency_", "frequency")] = None
    estimator: Any = None
    refit: Callable[[int], "Fit"] | None = None
    lower: Annotated[Floats | None, PerVariable("lower_", "interval_lower")] = None
    upper: Annotated[Floats | None, PerVariable("upper_", "interval_upper")] = None
    extras: Mapping[str, Any] = field(default_factory=dict)
    set_number: Annotated[
        Floats | None, PerVariable("set_number_", "set_number", "float32", 0.0)
    ] = None
    set_probability: Annotated[
        Floats | None, PerVariable("set_probability_", "set_probability")
    ] = None
    inclusion_probabilities: Annotated[
        Floats | None,
        PerVariable("inclusion_probabilities_", "inclusion_probability", untested=0.0),
    ] = None
    _: KW_ONLY
    se: Annotated[Floats | None, PerVariable("se_", "coefficient_se")] = None
    df: Annotated[Floats | None, PerVariable("df_", "coefficient_df")] = None
    estimand_names: tuple[str, ...] | None = None
    is_selection_implied: bool | None = None

    @property
    def sets(self) -> list[Indices]:
        """The sets of variables. For a method without sets, each selected variable is one."""
        if self.set_number is None:
            if self.selected is None:
                raise NotApplicableError("the method gives no sets, and no selection")
            return list(np.flatnonzero(self.selected)[:, None])
        numbers = np.unique(self.set_number[self.set_number > 0])
        return [np.flatnonzero(self.set_number == number) for number in numbers]

    def arrays(self) -> dict[str, Any]:
        """The per-variable fields that have a value."""
        return {name: value for name in PER_VARIABLE if (value := getattr(self, name)) is not None}


PER_VARIABLE: dict[str, PerVariable] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(Fit, include_extras=True).items()
    if hasattr(hint, "__metadata__")
}
