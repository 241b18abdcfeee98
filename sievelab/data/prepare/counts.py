"""Raw counts of reads: noticing them, and taking them to the log scale."""

from collections.abc import Collection, Sequence

import numpy as np

from sievelab.core.errors import InputError
from sievelab.data.names import counted, quoted
from sievelab.data.options import ReadOptions
from sievelab.data.prepare.encoding import COLUMNS_AT_ONCE, declared_categories
from sievelab.data.prepare.identifiers import id_columns
from sievelab.data.table import RawTable

# A table with a row for each sample must be this wide, and reach this high, to suggest counts.
_FEWEST_GENES, _LEAST_PEAK = 10, 100


def raw_count_notes(table: RawTable, columns: Sequence[int]) -> list[str]:
    """A note if the columns look like counts of reads."""
    peak = 0.0
    for start in range(0, len(columns), COLUMNS_AT_ONCE):
        block = np.nan_to_num(table.values[:, columns[start : start + COLUMNS_AT_ONCE]])
        if (block < 0).any() or (block % 1).any():
            return []
        peak = max(peak, block.max())
    is_wide = table.was_turned or len(columns) >= _FEWEST_GENES
    if not (table.kind == "expression" or (is_wide and peak >= _LEAST_PEAK)):
        return []
    return [
        f"{table.source} seems to hold raw counts, and they were used as they are. If they count "
        "reads, --transform log-cpm removes each sample's depth and evens out their spread."
    ]


def transform_counts(
    table: RawTable, spared: Collection[int | None], options: ReadOptions
) -> list[str]:
    """Apply `options.transform`: log2 counts per million, with the offsets of limma's voom.

    In an expression format every variable is a gene. Elsewhere the `spared` columns are not.
    """
    if options.transform is None:
        return []
    if table.kind == "genotypes":
        raise InputError(f"{table.source} holds genotypes, not reads. Leave out --transform.")
    genes = _genes(table, spared, options)
    counts = table.values[:, genes]
    is_number = np.isfinite(counts)
    if (is_negative := is_number & (counts < 0)).any():
        i, k = np.unravel_index(is_negative.argmax(), counts.shape)
        raise InputError(
            f"{table.source}, {table.place(int(i))}, column {quoted(table.names[genes[k]])} is "
            f"{counts[i, k]:g}, which is no count. Leave out --transform if the values are on a "
            "log scale already, or name the column with --ignore or the code with --na."
        )
    depths = counts.sum(axis=1, where=is_number, keepdims=True)
    if not depths.all():
        raise InputError(
            f"{table.source}, {table.place(int(depths.argmin()))} has no counts at all. "
            "Remove that sample, or leave out --transform."
        )
    # A gene without reads would become a measure of depth. It stays constant.
    is_changed = is_number & (is_number & (counts > 0)).any(axis=0)
    np.add(counts, 0.5, out=counts, where=is_changed)
    np.multiply(counts, 1e6 / (depths + 1), out=counts, where=is_changed)
    table.values[:, genes] = np.log2(counts, out=counts, where=is_changed)
    return [
        f"{counted(len(genes), 'column')} of {table.source} became log2 counts per million of "
        "their sum."
    ]


def _genes(table: RawTable, spared: Collection[int | None], options: ReadOptions) -> list[int]:
    others: set[int | None] = {*id_columns(table)}
    others -= {*map(table.lookup, options.keep)}
    if table.kind != "expression":
        named = [*options.ignore, *filter(None, [options.id])]
        others.update(spared, map(table.lookup, named), declared_categories(table, options))
    has_numbers = np.isfinite(table.values).any(axis=0)
    return [j for j in np.flatnonzero(has_numbers).tolist() if j not in others]
