"""PLINK's additive exports: a row for each sample (.raw), or for each variant (.traw).

They are ordinary tables, and are known by their first columns whatever they were saved as.
"""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np

from sievelab.core.errors import InputError
from sievelab.data.names import counted, quoted, some
from sievelab.data.options import ReadOptions
from sievelab.data.readers.genotypes.pedigree import pedigree_table
from sievelab.data.readers.genotypes.variants import Variants, genotype_table
from sievelab.data.table import UNNAMED, RawTable

_PEDIGREE = ("FID", "IID", "SID", "PAT", "MAT", "SEX", "PHENOTYPE")
# R reads "(C)M" as "X.C.M".
_VARIANT_HEAD = re.compile(r"CHR SNP \S*C\W?M POS COUNTED ALT", re.IGNORECASE)


def as_additive(table: RawTable, options: ReadOptions) -> RawTable | None:
    """The table as genotypes, if it is an additive export."""
    start = int(table.names[0] == UNNAMED)
    names = [name.upper().lstrip("#") for name in table.names[start : start + len(_PEDIGREE)]]
    if _VARIANT_HEAD.fullmatch(" ".join(names[:6])):
        return _by_variant(table, start, options)
    pedigree = list(takewhile(_PEDIGREE.__contains__, names))
    if "IID" in pedigree and ({"PAT", "MAT"} <= {*pedigree} or {"FID", "PHENOTYPE"} <= {*pedigree}):
        return _by_sample(table, start, pedigree, options)
    return None


def _by_sample(table: RawTable, start: int, pedigree: list[str], options: ReadOptions) -> RawTable:
    end, text = start + len(pedigree), table.text
    columns = dict(zip(pedigree, text(range(table.n_rows), range(start, end)), strict=True))
    samples = pedigree_table(table.source, columns, options, table.cells.decimal)
    names, values = table.names[end:], table.values[:, end:]
    # Other measurements may have been added as further columns.
    are_genotypes = not _impossible(values).any()
    dominance = [j for j in range(1, len(names)) if _is_dominance(names[j], names[j - 1])]
    notes = [f"{table.source} is a PLINK export: {some(pedigree, 7)} are not candidates."]
    if dominance:
        notes.append(
            f"Left out {counted(len(dominance), 'dominance column')}, such as "
            f"{quoted(names[dominance[0]])}. To use such a column, name it with --keep."
        )
    return replace(
        table,
        names=names,
        values=values,
        text=lambda rows, wanted: text(rows, [end + j for j in wanted]),
        categories={j - end: levels for j, levels in table.categories.items() if j >= end},
        starts_with_ids=False,
        index_levels=range(0),
        kind="genotypes" if are_genotypes else "plain",
        samples=samples,
        set_aside=frozenset(dominance),
        notes=[*table.notes, *notes],
    )


def _is_dominance(name: str, previous: str) -> bool:
    return name.endswith("_HET") and previous.startswith(name.removesuffix("HET"))


def _by_variant(table: RawTable, start: int, options: ReadOptions) -> RawTable:
    end = start + 6
    ids, dosages = table.names[end:], table.values[:, end:]
    if not ids:
        raise InputError(f"{table.source} lists variants but no samples. Export it again.")
    if (is_bad := _impossible(dosages)).any():
        i, j = (int(k) for k in np.unravel_index(is_bad.argmax(), is_bad.shape))
        raise InputError(
            f"{table.source}, {table.place(i)}, sample {quoted(ids[j])}: "
            f"{quoted(table.text([i], [end + j])[0][0])} is not a count from 0 to 2. Correct it, "
            "or name it with --na if it means missing."
        )
    for j in range(end, len(table.names)):
        table.check_single(j)
    columns = table.text(range(table.n_rows), range(start, end))
    chromosomes, names, _, positions, alleles, _ = columns
    variants = Variants(table.source, chromosomes, names, positions, [[each] for each in alleles])
    samples = pedigree_table(table.source, {"IID": ids}, options)
    turned = genotype_table(table.source, dosages.T, variants, samples)
    turned.was_turned, turned.notes[:0] = True, table.notes
    return turned


def _impossible(dosages: np.ndarray) -> np.ndarray:
    return (dosages < 0) | (dosages > 2)
