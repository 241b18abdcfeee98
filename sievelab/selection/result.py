"""What a selection on a user's data found."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sievelab.core.arrays import Floats, Indices
from sievelab.core.fit import Fit
from sievelab.data.table import Loci
from sievelab.selection.sets import FoundSets

# Scripts read these by position, so nothing ever goes before or between them.
STANDARD_COLUMNS = ("variable", "selected", "p_value", "adjusted_p_value", "coefficient")
SET_COLUMNS = ("set", "set_probability", "inclusion_probability")
SET_TEST_COLUMNS = {"set_p_value": "pvalue", "set_adjusted_p_value": "adjusted_pvalue"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings:
    """What each method found. Arrays have an entry for every input variable.

    Attributes
    ----------
    fits : by method name. A fit's `estimator` saw only the variables in `fitted_columns`, and
        after them the covariates if it models another family than the Gaussian
    event : the event column, if the response is a time
    marginal_pvalues : from one t-test a variable, adjusted for the covariates alone
    originals : each variable's own number, or that of the earlier variable that it duplicates
    remarks : why a variable was left out, if it was
    found_sets : by method name, for the methods that give sets
    caveats : by method name, why its nominal rate may not hold here
    notes : what was dropped, filled or encoded, and the methods' warnings
    """

    source: str
    response: str
    covariates: tuple[str, ...]
    n_samples: int
    seed: int
    names: tuple[str, ...]
    fits: dict[str, Fit]
    fitted_columns: Indices
    marginal_pvalues: Floats
    originals: Indices
    remarks: tuple[str, ...]
    loci: Loci | None
    notes: tuple[str, ...]
    event: str | None = None
    caveats: dict[str, str] = field(default_factory=dict)
    found_sets: dict[str, FoundSets] = field(default_factory=dict)

    @property
    def selected(self) -> list[str]:
        """The names that the first method selects, in the file's order."""
        first = next(iter(self.fits.values()))
        return [self.names[j] for j in np.flatnonzero(first.selected)]

    @property
    def sets(self) -> list[list[str]]:
        """The sets of the first method that gives any, each with its likeliest variable first."""
        first = next((found.sets for found in self.found_sets.values()), [])
        return [[self.names[j] for j in each.members] for each in first]

    @property
    def shown(self) -> dict[str, Fit]:
        """`fits`, and the fit whose sets are shown beside the default method."""
        return self.fits | {name: found.fit for name, found in self.found_sets.items()}

    def to_frame(self) -> pd.DataFrame:
        """A row for each method and variable; NaN where a method has no such value."""
        frames = [pd.DataFrame(self._columns(name, fit)) for name, fit in self.fits.items()]
        return pd.concat(frames, ignore_index=True)

    def confidence(self, method: str) -> Floats | None:
        """AcSel's confidence index, or None for a method that has none."""
        index = getattr(self.fits[method].estimator, "confidence_", None)
        if index is None:
            return None
        result = np.full(len(self.names), np.nan)
        result[self.fitted_columns] = index
        return result

    def _columns(self, name: str, fit: Fit) -> dict[str, Any]:
        standard = (self.names, fit.selected, fit.pvalues, fit.adjusted_pvalues, fit.coef)
        columns: dict[str, Any] = dict(zip(STANDARD_COLUMNS, standard, strict=True))
        columns |= {"method": name, "frequency": fit.frequency, "confidence": self.confidence(name)}
        columns["marginal_p_value"] = self.marginal_pvalues
        if self.loci:
            columns["chromosome"] = self.loci.chromosome
            columns["position"] = pd.array(self.loci.position.round(), dtype="Int64")
            columns["allele"] = self.loci.allele
        columns["remark"] = self.remarks
        if self.found_sets:
            columns |= self._set_columns(fit)
        if any(found.are_tested for found in self.found_sets.values()):
            own = self.found_sets.get(name)
            for column, source in SET_TEST_COLUMNS.items():
                columns[column] = own.by_variable(source) if own else None
        return {key: np.nan if values is None else values for key, values in columns.items()}

    def _set_columns(self, fit: Fit) -> dict[str, Any]:
        # The sets shown beside the default method have no rows of their own.
        fit = next((x.fit for name, x in self.found_sets.items() if name not in self.fits), fit)
        numbers = np.zeros(len(self.names)) if fit.set_number is None else fit.set_number
        numbered = pd.array(np.where(numbers > 0, numbers, np.nan), dtype="Int64")
        values = numbered, fit.set_probability, fit.inclusion_probabilities
        return dict(zip(SET_COLUMNS, values, strict=True))

    def __repr__(self) -> str:
        counts = ", ".join(f"{name}: {fit.selected.sum()}" for name, fit in self.fits.items())
        return f"<Selection among {len(self.names)} variables for {self.response!r}; {counts}>"
