"""Opening any supported input as a table."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from sievelab.data.cells import TEXT
from sievelab.data.delimited import read_delimited
from sievelab.data.frames import read_parquet, table_from_frame
from sievelab.data.names import some
from sievelab.data.options import ReadOptions
from sievelab.data.plink import BED_MAGIC, read_plink
from sievelab.data.table import RawTable
from sievelab.data.workbook import read_workbook
from sievelab.errors import InputError

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_READERS = {b"PK\x03\x04": read_workbook, b"PAR1": read_parquet, BED_MAGIC: read_plink}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_table(source: Source, options: ReadOptions) -> RawTable:
    """Read a file, whose kind is told from its content, or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return table_from_frame(source, "the DataFrame", options)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give the path of a file or a DataFrame, not a {type(source).__name__}.")
    try:
        return _read_file(_resolve(Path(source).expanduser()), options)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or source}: {error.strerror}.") from error


def _resolve(path: Path) -> Path:
    """PLINK users name a set of files by any of the three, or by their common stem."""
    if path.suffix.lower() in (".bim", ".fam"):
        return path.with_suffix(".bed")
    with_bed = Path(f"{path}.bed")
    return with_bed if not path.is_file() and with_bed.is_file() else path


def _read_file(path: Path, options: ReadOptions) -> RawTable:
    if path.exists() and not path.is_file() and not path.is_dir():
        return read_delimited(path, options)
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == _OLD_EXCEL:
        raise InputError(
            f"{path.name} is an old (.xls) or password-protected workbook. Save it as .xlsx or CSV."
        )
    if path.suffix.lower() == ".bed":
        return read_plink(path, options)
    readers = (reader for mark, reader in _READERS.items() if magic.startswith(mark))
    return next(readers, read_delimited)(path, options)


def transposed(table: RawTable, ignore: Sequence[str]) -> RawTable:
    """Turn a table with a row for each variable, named in its first column, into the usual form.

    Columns named in `ignore`, and those without any number, describe the variables: no samples.
    """
    if table.loci is not None:
        raise InputError("A .bed file says itself which way it lies. Leave out --transpose.")
    ignored = {table.lookup(name) for name in ignore}
    has_numbers = np.isfinite(table.values).any(axis=0)
    samples = [j for j in range(1, len(table.names)) if has_numbers[j] and j not in ignored]
    if not samples:
        raise InputError(f"{table.source} has no column of numbers, so it holds no samples.")
    notes = list(table.notes)
    if wordy := [name for j, name in enumerate(table.names) if j and not has_numbers[j]]:
        notes.append(f"Not taken as samples, since they hold no numbers: {some(wordy)}.")
    for j in samples:
        table.check_single(j)

    def text(rows: Sequence[int], columns: Sequence[int]) -> list[list[str]]:
        in_file = [samples[i] for i in rows]
        lines = [j - 1 for j in columns if j]
        by_variable = zip(*table.text(lines, in_file), strict=True)
        return [
            list(next(by_variable)) if j else [table.names[k] for k in in_file] for j in columns
        ]

    values = np.empty((len(samples), table.n_rows + 1), order="F")
    values[:, 0] = TEXT
    values[:, 1:] = table.values[:, samples].T
    return RawTable(
        source=table.source,
        names=["", *table.labels(0)],
        values=values,
        text=text,
        place=lambda i: f"sample {table.names[samples[i]]!r}",
        cells=table.cells,
        notes=notes,
        hint=table.hint,
    )
