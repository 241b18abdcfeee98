"""Opening any supported input as a table."""

import os
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from sievelab.core.errors import InputError
from sievelab.data.names import counted, loose
from sievelab.data.options import ReadOptions
from sievelab.data.patterns import Expander, is_pattern
from sievelab.data.readers.arrow import ARROW_MAGIC, PARQUET_MAGIC, read_arrow
from sievelab.data.readers.delimited import read_delimited
from sievelab.data.readers.expression import as_expression, table_in_rows
from sievelab.data.readers.foreign import refuse_foreign
from sievelab.data.readers.frames import table_from_frame
from sievelab.data.readers.genotypes.additive import as_additive
from sievelab.data.readers.genotypes.bed import BED_MAGIC, read_plink
from sievelab.data.readers.genotypes.fileset import ending, fields, main_file
from sievelab.data.readers.genotypes.lists import is_list, read_lgen, read_list, read_rlist
from sievelab.data.readers.genotypes.ped import read_ped, read_tped
from sievelab.data.readers.genotypes.pedigree import read_pedigree
from sievelab.data.readers.genotypes.pgen import read_pgen
from sievelab.data.readers.genotypes.vcf import VCF_START, read_vcf
from sievelab.data.readers.phenotypes import phenotypes_in_rows, with_plink_codes
from sievelab.data.readers.rows import Parser
from sievelab.data.readers.text import TextFile
from sievelab.data.readers.transposed import transposed
from sievelab.data.readers.workbook import read_workbook
from sievelab.data.table import RawTable

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

# PLINK's files have no signature of their own, or share one.
_BY_ENDING = {
    ".bed": read_plink,
    ".pgen": read_pgen,
    ".ped": read_ped,
    ".tped": read_tped,
    ".lgen": read_lgen,
    ".rlist": read_rlist,
    ".list": read_list,
}


def read_data(source: Source, options: ReadOptions) -> tuple[RawTable, ReadOptions]:
    """The table with a row for each sample, and the options that are still to be applied."""
    table = found = read_table(source, options)
    if found.kind == "plain":
        found.sideways = found.sideways or as_expression(found)
        table = as_additive(found, options) or found
        if table is found and [name.lstrip("#") for name in found.first_names] == ["FID", "IID"]:
            with_plink_codes(found)
    if options.transpose and (table.samples or table.kind == "genotypes") and not table.was_turned:
        raise InputError(f"{table.source} says itself which way it lies. Leave out --transpose.")
    if table.sideways or (options.transpose and not table.was_turned):
        options = _with_sample_names(table, options)
        table = transposed(table, options)
    if table is found or not table.was_turned:
        return table, options
    # Names of the file's own columns went into the transposition.
    is_used_up = options.id is not None and found.lookup(options.id) == 0
    return table, replace(
        options,
        ignore=[name for name in options.ignore if found.lookup(name) is None],
        keep=[name for name in options.keep if found.lookup(name) is None],
        id=None if is_used_up else options.id,
    )


def _with_sample_names(table: RawTable, options: ReadOptions) -> ReadOptions:
    """Expand the lists and patterns that name columns of a table which is about to be turned."""
    if not any("," in word or is_pattern(word) for word in (*options.ignore, *options.keep)):
        return options
    variables = set(map(loose, table.labels(0)))
    expander = Expander([table], spared=table.names[:1])

    def expanded(words: Sequence[str]) -> list[str]:
        literal = [word for word in words if loose(word) in variables]
        return literal + expander.expand(word for word in words if word not in literal)

    options = replace(options, ignore=expanded(options.ignore), keep=expanded(options.keep))
    table.notes += expander.notes
    return options


def read_all_phenotypes(
    given: Source | Sequence[Source] | None, options: ReadOptions
) -> list[RawTable]:
    """Read none, one or several tables of phenotypes, under names that tell them apart."""
    if given is None:
        return []
    sources = list(given) if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    tables = []
    for source, sheet in zip(sources, _sheets(sources, options.phenotype_sheet), strict=True):
        tables.append(read_phenotypes(source, replace(options, sheet=sheet)))
    names = [table.source for table in tables]
    for number, table in enumerate(tables, start=1):
        if names.count(table.source) > 1:
            table.source += f" (phenotypes {number})"
    return tables


def _sheets(sources: list[Source], named: str | Sequence[str] | None) -> list[str | None]:
    """The sheet to read in each source: the one that is named, or one for each workbook."""
    sheets = list(named) if isinstance(named, list | tuple) else [named]
    if len(sheets) < 2:
        return [str(sheets[0]) if sheets and sheets[0] is not None else None] * len(sources)
    are_workbooks = list(map(_is_workbook, sources))
    if len(sheets) != sum(are_workbooks):
        raise InputError(
            f"--phenotype-sheet names {counted(len(sheets), 'sheet')} for "
            f"{counted(sum(are_workbooks), 'workbook')}. Name one sheet for each workbook, in "
            "their order. To join two sheets of a workbook, give it to --phenotypes twice."
        )
    return [str(sheets.pop(0)) if is_workbook else None for is_workbook in are_workbooks]


def _is_workbook(source: Source) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source).expanduser()
    return path.is_file() and zipfile.is_zipfile(path)


def read_phenotypes(source: Source, options: ReadOptions) -> RawTable:
    """Read a table that holds the response or covariates."""
    if isinstance(source, str | os.PathLike) and ending(Path(source)) in (".fam", ".tfam", ".psam"):
        with _reading(source):
            return read_pedigree(Path(source).expanduser(), options)
    # The separator and the header's line describe the main file alone.
    own = replace(options, separator=None, header_line=None)
    table = read_table(source, own, phenotypes_in_rows, "--phenotype-sheet")
    if table.kind == "genotypes":
        raise InputError(
            f"--phenotypes takes a table, and {table.source} holds genotypes. Give it as the main "
            "file; the phenotypes that come with it are read by themselves."
        )
    return with_plink_codes(table)


def read_table(
    source: Source, options: ReadOptions, parse: Parser = table_in_rows, sheet_flag: str = "--sheet"
) -> RawTable:
    """Read a file, whose kind is told from its content, a folder of parts, or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return table_from_frame(source, "the DataFrame", options)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give the path of a file or a DataFrame, not a {type(source).__name__}.")
    with _reading(source):
        return _read_file(main_file(Path(source).expanduser()), options, parse, sheet_flag)


@contextmanager
def _reading(source: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or source}: {error.strerror}.") from error


def _read_file(path: Path, options: ReadOptions, parse: Parser, sheet_flag: str) -> RawTable:
    if path.is_dir():
        return read_arrow(path, options)
    file = TextFile(path, options.encoding)
    if path.is_file() and _is_plinks(path):
        return _BY_ENDING[ending(path)](path, options)
    refuse_foreign(path.name, file.start)
    if VCF_START.match(file.start):
        return read_vcf(file, options)
    if file.is_seekable and file.start.startswith(b"PK\x03\x04"):
        return read_workbook(path, options, parse, sheet_flag)
    if file.is_seekable and file.start.startswith((PARQUET_MAGIC, ARROW_MAGIC)):
        return read_arrow(path, options)
    if file.is_seekable and file.start.startswith(BED_MAGIC):
        return read_plink(path, options)
    return read_delimited(file, options, parse)


def _is_plinks(path: Path) -> bool:
    """Ordinary tables are given two of PLINK's endings too."""
    if ending(path) == ".ped":
        first = next(fields(path))[1]
        return len(first) > 6 and first[0].strip('"').upper() not in ("FID", "IID", "ID")
    return is_list(path) if ending(path) == ".list" else ending(path) in _BY_ENDING
