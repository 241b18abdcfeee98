"""A method's sets, in terms of the user's variables."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.core.fit import SET_PVALUES, Fit
from sievelab.numerics.linalg.scaling import standardize
from sievelab.selection.inputs import Problem


@dataclass(frozen=True)
class VariableSet:
    """Variables, the likeliest first, and the least absolute correlation between two of them.

    A set has a probability or p-values, as its method gives them, and NaN for the others.
    """

    members: Indices
    probability: float
    least_correlation: float
    pvalue: float = math.nan
    adjusted_pvalue: float = math.nan


@dataclass(frozen=True)
class FoundSets:
    """One method's sets, its fit with an entry for every variable, and the best set left out."""

    fit: Fit
    sets: list[VariableSet]
    closest: VariableSet | None

    @property
    def are_tested(self) -> bool:
        """Whether the sets have p-values."""
        return SET_PVALUES[0] in self.fit.extras

    def by_variable(self, field: str) -> Floats:
        """For each variable, this field of its set; NaN if it is in none."""
        values = np.full(len(self.fit.selected), np.nan)
        for found in self.sets:
            values[found.members] = getattr(found, field)
        return values


def describe_sets(fit: Fit, problem: Problem, marginal_pvalues: Floats) -> FoundSets:
    """A duplicate joins the set of its original, and they share its inclusion probability."""

    def as_original(values: Floats | None, blank: float) -> Floats | None:
        return None if values is None else np.append(values, blank)[problem.originals]

    numbers, inclusion = as_original(fit.set_number, 0), as_original(fit.inclusion_probabilities, 0)
    if inclusion is not None:
        copies = np.bincount(problem.originals + 1)[problem.originals + 1]
        inclusion = np.nan_to_num(inclusion) / copies
    probabilities = as_original(fit.set_probability, np.nan)
    fit = replace(
        fit, set_number=numbers, set_probability=probabilities, inclusion_probabilities=inclusion
    )

    def described(members: Indices, probability: float) -> VariableSet:
        columns = standardize(problem.X[:, np.isin(problem.columns, members)]).X
        if inclusion is not None:
            members = members[np.argsort(-inclusion[members], kind="stable")]
        elif SET_PVALUES[0] in fit.extras:
            members = members[np.argsort(marginal_pvalues[members], kind="stable")]
        least = min(abs(columns.T @ columns).min() / len(columns), 1.0)
        return VariableSet(members, float(probability), float(least))

    sets = [
        described(members, np.nan if probabilities is None else probabilities[members[0]])
        for members in fit.sets
    ]
    raw, adjusted = (fit.extras.get(name, np.full(len(sets), np.nan)) for name in SET_PVALUES)
    sets = [
        replace(found, pvalue=raw[place], adjusted_pvalue=adjusted[place])
        for place, found in enumerate(sets)
    ]
    closest = None
    if nearest := getattr(fit.estimator, "closest_", None):
        members = np.flatnonzero(np.isin(problem.originals, problem.columns[nearest[0]]))
        closest = described(members, nearest[1])
    return FoundSets(fit, sets, closest)
