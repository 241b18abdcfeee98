"""Tables with a row for each variable."""

import re
from collections.abc import Sequence

import numpy as np

from sievelab.core.errors import InputError
from sievelab.data.cells import TEXT, CellReader
from sievelab.data.names import loose, some
from sievelab.data.options import ReadOptions
from sievelab.data.table import RawTable, Sideways, table_from_columns

# Columns that describe a gene or a variant although they may hold numbers.
_ANNOTATION = re.compile(
    r"(gene|transcript|tx|exon|probe|feature|peak|eff|effective|entrez|ncbi|hgnc)? ?"
    r"(chr|chrom|chromosome|seqnames?|start|end|stop|pos|position|bp|cm|strand|length|len|width|id|"
    r"gene|gene ?id|symbol|name|description|biotype|gc|gc content|entrez)"
    r"( ?(name|position|start|end|id|bp))?"
)
# The counts of unassigned reads that htseq-count and STAR list among the genes.
_NO_GENE = re.compile(
    r"__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)


def transposed(table: RawTable, options: ReadOptions) -> RawTable:
    """Turn a table with a row for each variable, named in its first column, into the usual form."""
    samples, notes = _sample_columns(table, options)
    ids, labels, cells_of = [table.names[j] for j in samples], table.labels(0), table.text
    lines = [i for i, label in enumerate(labels) if not _NO_GENE.fullmatch(label)]
    if others := list(filter(_NO_GENE.fullmatch, labels)):
        notes.append(f"Left out, since they count unassigned reads: {some(others)}.")

    def text(rows: Sequence[int], columns: Sequence[int]) -> list[list[str]]:
        in_file = cells_of([lines[j - 1] for j in columns if j], [samples[i] for i in rows])
        by_variable = zip(*in_file, strict=True)
        return [list(next(by_variable)) if j else [ids[i] for i in rows] for j in columns]

    values = np.empty((len(samples), len(lines) + 1), order="F")
    values[:, 0], taken = TEXT, np.array(samples)
    for k, line in enumerate(lines, start=1):  # All at once would take a third copy.
        values[:, k] = table.values[line].take(taken)
    names = ["", *(labels[i] for i in lines)]
    gap_hint = next(iter(table.gap_hints.values()), "")
    return RawTable(
        source=table.source,
        names=names,
        values=values,
        text=text,
        place=lambda i: f"sample {ids[i]!r}",
        cells=table.cells,
        kind="expression" if table.sideways else "plain",
        was_turned=True,
        set_aside=frozenset({0}),
        samples=_traits(table, samples, options),
        notes=notes,
        hint=table.hint,
        gap_hints=dict.fromkeys(names, gap_hint) if gap_hint else {},
    )


def _sample_columns(table: RawTable, options: ReadOptions) -> tuple[list[int], list[str]]:
    """Not the columns that are ignored, hold no number, or describe the variables."""
    layout = table.sideways or Sideways("")
    kept, ignored = ({*map(table.lookup, names)} for names in (options.keep, options.ignore))
    has_numbers = np.isfinite(table.values).any(axis=0)
    offered = [j for j in range(1, len(table.names)) if j not in ignored]
    annotations = {
        j
        for j in offered
        if j in layout.annotations
        or j in table.index_levels
        or (
            j not in kept
            and _ANNOTATION.fullmatch(re.sub(r"\W+", " ", loose(table.names[j])).strip())
        )
    }
    samples = [j for j in offered if has_numbers[j] and j not in annotations]
    if not samples:
        raise InputError(f"{table.source} has no column of numbers, so it holds no samples.")
    for j in samples:
        table.check_single(j)
    notes = list(table.notes)
    if layout.title:
        notes.append(f"{table.source} is {layout.title}, with a column for each sample.")
    if described := [table.names[j] for j in sorted(annotations)]:
        notes.append(f"Not taken as samples, since they describe the rows: {some(described)}.")
    if wordy := [table.names[j] for j in offered if not has_numbers[j] and j not in annotations]:
        notes.append(f"Not taken as samples, since they hold no numbers: {some(wordy)}.")
    return samples, notes


def _traits(table: RawTable, samples: list[int], options: ReadOptions) -> RawTable | None:
    """What the file says of its samples. These can be named, and are never candidates."""
    if not (table.sideways and table.sideways.traits):
        return None
    ids = [table.names[j] for j in samples]
    traits = {name: [cells[j] for j in samples] for name, cells in table.sideways.traits.items()}
    # GCT 1.3 marks a missing trait as -666.
    cells = CellReader(table.cells.decimal, (*options.na, "-666"))
    return table_from_columns(table.source, {"": ids} | traits, ids, cells=cells)
