"""What a table lacks, counted for whoever imports it."""

from collections.abc import Mapping
from unicodedata import normalize

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.data.names import Caution, counted, loose, some
from sievelab.importing.rows import Rows, first_rows, numbered
from sievelab.importing.values import Metric

_NOUNS = {
    "estimate": "estimate",
    "se": "standard error",
    "df": "degrees of freedom",
    "lower": "lower limit",
    "upper": "upper limit",
    "p_value": "p-value",
    "truth": "true value",
}


def missing_rows(rows: Rows) -> list[str]:
    """Notes on the fits, estimands and cells that have no row."""
    notes = [_missing_fits(rows), _missing_estimands(rows), _absent_methods(rows)]
    counts = [len(ids) for ids in rows.replicates.ids]
    if min(counts) < max(counts):
        notes.append(f"The cells have from {min(counts):,} to {max(counts):,} replicates.")
    return [note for note in notes if note]


def missing_values(
    rows: Rows, estimation: Mapping[str, Floats], metrics: list[Metric]
) -> list[str]:
    """Notes on the values that are missing or infinite in the rows that are there."""
    columns = {_NOUNS[role]: x[rows.fits, rows.estimand.codes] for role, x in estimation.items()}
    columns |= {f"value of '{metric.name}'": metric.values for metric in metrics}
    notes: list[str] = []
    for noun, values in columns.items():
        if count := int(np.isnan(values).sum()):
            notes.append(Caution(f"No {noun} in {count:,} of {counted(len(values), 'row')}."))
        if noun != _NOUNS["df"] and (count := int(np.isinf(values).sum())):
            notes.append(Caution(f"An infinite {noun} in {counted(count, 'row')}, kept as it is."))
    return notes


def look_alikes(rows: Rows) -> list[str]:
    """Notes on labels that may be one level, typed in two ways, which would split its rows."""
    notes: list[str] = []
    for column in (*rows.factors, rows.method, rows.estimand):
        spellings: dict[str, list[str]] = {}
        for name in column.names:
            spellings.setdefault(loose(normalize("NFKC", name)).rstrip("."), []).append(name)
        if alike := next((names for names in spellings.values() if len(names) > 1), None):
            notes.append(Caution(f"{some(alike)} in '{column.name}' are kept as different levels."))
    return notes


def _missing_fits(rows: Rows) -> str:
    if not rows.missing:
        return ""
    count, row = sum(map(len, rows.missing.values())), next(iter(rows.missing))
    replicate = rows.describe_replicate(row, rows.missing[row][0])
    return Caution(
        f"Missing rows: {count:,} of {count + len(rows.fit_rows):,} fits have none, such as "
        f"{rows.describe(row, rows.method)} {replicate}. They count as failed."
    )


def _missing_estimands(rows: Rows) -> str:
    """Of those that the method gives in other replicates of the cell."""
    series = numbered(rows.positions, rows.estimand.codes)
    firsts = first_rows(series)
    n_fits = np.bincount(rows.positions[rows.fit_rows])
    lacking = n_fits[rows.positions[firsts]] - np.bincount(series)
    if not lacking.any():
        return ""
    example = rows.describe(int(firsts[np.argmax(lacking > 0)]), rows.method, rows.estimand)
    return Caution(
        f"Missing rows: {lacking.sum():,} for an estimand of a fit that has others, as for "
        f"{example}. They count as missing values."
    )


def _absent_methods(rows: Rows) -> str:
    n_cells = len(rows.replicates.ids)
    own = np.bincount(rows.method.codes[rows.position_rows])
    absent = [name for name, count in zip(rows.method.names, own, strict=True) if count < n_cells]
    if not absent:
        return ""
    return Caution(
        f"Some cells have no row at all for {some(absent)}. A method is not planned in such a "
        f"cell: {(n_cells - own).sum():,} of {n_cells * len(own):,} pairs of a cell and a method."
    )
