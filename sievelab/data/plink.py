"""PLINK 1 genotypes: a .bed file with its .bim and .fam."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sievelab.data.cells import CellReader
from sievelab.data.limits import check_size
from sievelab.data.names import quoted
from sievelab.data.options import ReadOptions
from sievelab.data.table import MISSING_GENOTYPE, Loci, RawTable
from sievelab.data.text import TextFile
from sievelab.errors import InputError, import_extra

BED_MAGIC = b"\x6c\x1b"
MISSING_PHENOTYPE = "-9"
_SNP_MAJOR = BED_MAGIC + b"\x01"


def read_plink(bed: Path, options: ReadOptions) -> RawTable:
    """Read counts of each SNP's first allele (column 5 of the .bim)."""
    fam = _sibling(bed, ".fam")
    families, individuals, _, _, sexes, phenotypes = _six_columns(fam)
    n = len(individuals)
    check_size(bed.name, n, bed.stat().st_size // -(-n // 4), options.max_memory)
    names, loci = _read_bim(_sibling(bed, ".bim"))
    _check_bed(bed, n, len(names))
    bed_reader = import_extra("bed_reader", "plink")
    with bed_reader.open_bed(bed, iid_count=n, sid_count=len(names)) as file:
        counts = file.read(dtype="int8")

    def text(rows: Sequence[int], columns: Sequence[int]) -> list[list[str]]:
        cells = counts[:, columns][list(rows)].T.tolist()
        return [["" if c == MISSING_GENOTYPE else str(c) for c in column] for column in cells]

    return RawTable(
        source=bed.name,
        names=names,
        values=counts,
        text=text,
        place=lambda i: f"sample {quoted(individuals[i])}",
        loci=loci,
        samples=_sample_table(fam.name, families, individuals, sexes, phenotypes),
    )


def _sibling(bed: Path, suffix: str) -> Path:
    for path in (bed.with_suffix(suffix), bed.with_suffix(suffix.upper())):
        if path.is_file():
            return path
    raise InputError(
        f"{bed.with_suffix(suffix)} is missing. A .bed file needs its .bim (the SNPs) and .fam "
        "(the samples) in the same folder, under the same name."
    )


def _six_columns(path: Path) -> list[list[str]]:
    columns: list[list[str]] = [[] for _ in range(6)]
    for number, line in enumerate(TextFile(path).lines(), start=1):
        cells = line.split()
        if len(cells) not in (0, 6):
            raise InputError(
                f"{path.name}, line {number} has {len(cells)} fields where PLINK writes 6. "
                "Export the files again with plink --make-bed."
            )
        for column, cell in zip(columns, cells, strict=False):
            column.append(cell)
    if not columns[0]:
        raise InputError(f"{path.name} is empty. Export the files again with plink --make-bed.")
    return columns


def _read_bim(path: Path) -> tuple[list[str], Loci]:
    chromosomes, names, _, positions, alleles, _ = _six_columns(path)
    base_pairs = CellReader().numbers(positions)
    if not np.isfinite(base_pairs).all():
        j = int(np.argmin(np.isfinite(base_pairs)))
        raise InputError(
            f"{path.name} gives the SNP {quoted(names[j])} the position {quoted(positions[j])}. "
            "A .bim file has no header, and a number in its fourth column."
        )
    names = [f"{chromosomes[j]}:{positions[j]}" if n == "." else n for j, n in enumerate(names)]
    return names, Loci(np.array(chromosomes, object), base_pairs, np.array(alleles, object))


def _check_bed(bed: Path, n: int, p: int) -> None:
    with bed.open("rb") as file:
        magic = file.read(3)
    if not _SNP_MAJOR.startswith(magic):
        raise InputError(
            f"{bed.name} is not a PLINK 1 .bed file in SNP-major order. "
            "Convert it with plink --make-bed."
        )
    size, expected = bed.stat().st_size, len(_SNP_MAJOR) + p * -(-n // 4)
    if size != expected:
        cause = "is truncated" if size < expected else "is too long"
        raise InputError(
            f"{bed.name} {cause}, or does not belong to its .bim and .fam: it has {size:,} bytes, "
            f"and {n:,} samples by {p:,} SNPs take {expected:,}. Copy the three files again."
        )


def _sample_table(
    source: str,
    families: list[str],
    individuals: list[str],
    sexes: list[str],
    phenotypes: list[str],
) -> RawTable:
    sexes = [sex if sex in ("1", "2") else "" for sex in sexes]
    # Among the codes of a case-control phenotype, 0 is unknown too.
    is_case_control = set(phenotypes) <= {"0", "1", "2", MISSING_PHENOTYPE, "NA"}
    if is_case_control:
        phenotypes = ["" if value == "0" else value for value in phenotypes]
    columns = [families, individuals, sexes, phenotypes]
    cells = CellReader(na=[MISSING_PHENOTYPE])
    return RawTable(
        source=source,
        names=["FID", "IID", "sex", "phenotype"],
        values=np.column_stack([cells.numbers(column) for column in columns]),
        text=lambda rows, wanted: [[columns[j][i] for i in rows] for j in wanted],
        place=lambda i: f"sample {quoted(individuals[i])}",
        cells=cells,
        hint="Give the file that holds it with --phenotypes.",
    )
