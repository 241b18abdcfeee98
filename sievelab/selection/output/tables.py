"""A selection as tables."""

from typing import Any

import numpy as np

from sievelab.analysis.tables.render import Table
from sievelab.core.arrays import Indices
from sievelab.selection.output.wording import findings, headline
from sievelab.selection.result import SET_COLUMNS, SET_TEST_COLUMNS, STANDARD_COLUMNS, Findings

# The page's name for `Fit.frequency`, which beside `allele` would read as an allele frequency.
STABILITY = "stability"


def every_variable(selection: Findings, *, details: bool) -> Table:
    """A row for each variable and method: the standard columns, or with `details` all."""
    frame = selection.to_frame()
    if not details:
        further = ["method"] * (len(selection.fits) > 1)
        if selection.found_sets.keys() & selection.fits.keys():
            further += [name for name in (*SET_COLUMNS, *SET_TEST_COLUMNS) if name in frame]
        frame = frame[[*STANDARD_COLUMNS, *further]]
    return Table.from_frame(frame)


def selected_variables(selection: Findings, frequency_heading: str = "frequency") -> Table:
    """The variables that any method selects, with the methods side by side."""
    rows = ranked_selection(selection)
    columns: list[tuple[str, str, Any]] = [("", "variable", selection.names)]
    if loci := selection.loci:
        positions = [None if np.isnan(each) else round(each) for each in loci.position]
        columns += [("", "chromosome", loci.chromosome), ("", "position", positions)]
        columns.append(("", "allele", loci.allele))
    is_comparison = len(selection.fits) > 1
    for name, fit in selection.fits.items():
        offered = {
            "selected": fit.selected if is_comparison else None,
            "p_value": fit.pvalues,
            "adjusted_p_value": fit.adjusted_pvalues,
            frequency_heading: fit.frequency,
            "inclusion_probability": fit.inclusion_probabilities,
            "confidence": selection.confidence(name),
            "coefficient": None if is_comparison else fit.coef,
        }
        columns += [(name, key, values) for key, values in offered.items() if values is not None]
    return Table(
        columns=[key for _, key, _ in columns],
        rows=[[values[j] for _, _, values in columns] for j in rows],
        title=headline(selection),
        notes=findings(selection),
        groups=[group for group, _, _ in columns] if is_comparison else (),
    )


def ranked_selection(selection: Findings) -> Indices:
    """The variables that any method selects, the first method's strongest first."""
    keys: list[np.ndarray] = []
    for fit in selection.fits.values():
        keys.append(~fit.selected)
        keys += [] if fit.pvalues is None else [fit.pvalues]
        keys += [
            -each
            for each in (fit.frequency, fit.statistics, fit.inclusion_probabilities)
            if each is not None
        ]
    order = np.lexsort([selection.marginal_pvalues, *reversed(keys)])
    return order[np.any([fit.selected for fit in selection.fits.values()], axis=0)[order]]
