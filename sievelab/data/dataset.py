"""A user's files as one regression problem: response, predictors and covariates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.data.encoding import Variables, encode, find_gaps, read_categories
from sievelab.data.identifiers import join
from sievelab.data.limits import check_size
from sievelab.data.names import counted, loose, make_unique, quoted, some
from sievelab.data.options import ReadOptions
from sievelab.data.plink import MISSING_PHENOTYPE
from sievelab.data.products import pairs_between, with_products
from sievelab.data.reading import Source, read_table, transposed
from sievelab.data.table import Loci, RawTable, find_in
from sievelab.data.usable import choose_covariates, choose_predictors, missing_code_notes
from sievelab.errors import InputError

FEWEST_ROWS = 3


@dataclass(frozen=True)
class Dataset:
    """Predictors X (n, p), response y (n,) and covariates (n, q), without missing values.

    `notes` says what was dropped, filled or encoded on the way.
    """

    X: Floats
    y: Floats
    covariates: Floats
    names: tuple[str, ...]
    response: str
    covariate_names: tuple[str, ...]
    source: str
    loci: Loci | None
    notes: tuple[str, ...]


class _Samples:
    """The tables of one analysis, and each sample's row in each."""

    def __init__(self, data: RawTable, phenotypes: RawTable | None, id_name: str | None) -> None:
        self.tables = [table for table in (phenotypes, data.samples, data) if table is not None]
        self.notes = [note for table in reversed(self.tables) for note in table.notes]
        self.key_columns: list[int] = []
        self._rows = [np.arange(data.n_rows)] * len(self.tables)
        if phenotypes is not None:
            joined = join(data.samples or data, phenotypes, id_name)
            self._rows = [joined.right_rows] + [joined.left_rows] * (len(self.tables) - 1)
            self.key_columns = [] if data.samples else [joined.left_column]
            self.notes += joined.notes

    def rows(self, table: RawTable) -> Indices:
        return next(rows for t, rows in zip(self.tables, self._rows, strict=True) if t is table)

    def keep(self, is_kept: np.ndarray, reason: str) -> None:
        self._rows = [rows[is_kept] for rows in self._rows]
        if len(self._rows[0]) < FEWEST_ROWS:
            raise InputError(
                f"Too few rows: only {len(self._rows[0])} of {len(is_kept)} have {reason}."
            )

    def find(self, name: str) -> tuple[RawTable, int]:
        table, column = find_in(self.tables, name)
        table.check_single(column)
        return table, column


def read_data(source: Source, options: ReadOptions) -> tuple[RawTable, ReadOptions]:
    """The table with a row for each sample, and the options that are still to be applied."""
    table = read_table(source, options)
    if not options.transpose:
        return table, options
    # The id, and any column of the file that was ignored, went into the transposition.
    remaining = [name for name in options.ignore if table.lookup(name) is None]
    is_used_up = options.id is not None and table.lookup(options.id) == 0
    rest = replace(options, ignore=remaining, id=None if is_used_up else options.id)
    return transposed(table, options.ignore), rest


def check_names(tables: Sequence[RawTable], options: ReadOptions) -> None:
    """Refuse an option that names a column which none of the tables has."""
    for name in (*options.ignore, *options.keep, *options.categorical, options.id):
        if name is not None:
            find_in(tables, name)


def load_dataset(
    source: Source,
    response: str,
    *,
    phenotypes: Source | None = None,
    covariates: Sequence[str] = (),
    interactions: Sequence[str] = (),
    options: ReadOptions | None = None,
) -> Dataset:
    """Read the files, join them by sample id, and apply the rules for missing values."""
    traits = None if phenotypes is None else _read_phenotypes(phenotypes, options or ReadOptions())
    data, options = read_data(source, options or ReadOptions())
    samples = _Samples(data, traits, options.id)
    check_names(samples.tables, options)
    if samples.find(response) in [samples.find(name) for name in covariates]:
        raise InputError(f"{quoted(response)} cannot be both the response and a covariate.")
    _drop_rows_without_response(samples, response, options)
    covariate_columns = _choose_covariates(samples, covariates, options)
    taken = [*samples.key_columns, *map(data.lookup, [response, *covariates])]
    usable = choose_predictors(data, samples.rows(data), taken, options)
    samples.keep(usable.row_is_kept, "no missing predictor")
    if not usable.columns:
        raise InputError(
            " ".join([f"{data.source} has no column left to select from.", *usable.notes])
        )
    y, response_name = _encode_response(samples, response, options)
    adjusters = [encode(t, samples.rows(t), columns, options) for t, columns in covariate_columns]
    predictors = encode(data, samples.rows(data), usable.columns, options)
    if interactions:
        predictors = _add_interactions(predictors, data, interactions, options)
    notes = [*samples.notes, *usable.notes]
    notes += [note for variables in (*adjusters, predictors) for note in variables.notes]
    return Dataset(
        X=predictors.values,
        y=y,
        covariates=np.hstack([np.empty((len(y), 0)), *(each.values for each in adjusters)]),
        names=tuple(make_unique(predictors.names)[0]),
        response=response_name,
        covariate_names=tuple(name for each in adjusters for name in each.names),
        source=data.source,
        loci=data.loci.take(predictors.columns) if data.loci else None,
        notes=tuple(notes),
    )


def _read_phenotypes(source: Source, options: ReadOptions) -> RawTable:
    # The separator and the header's line describe the main file alone.
    own = replace(options, separator=None, header_line=None, sheet=options.phenotype_sheet)
    table = read_table(source, own)
    if table.loci is not None:
        raise InputError("--phenotypes takes a table. The .fam file of a .bed is read by itself.")
    if "iid" in (loose(name).lstrip("#") for name in table.names[:2]):
        table.cells = replace(table.cells, na=(*table.cells.na, MISSING_PHENOTYPE))
        if (table.values == float(MISSING_PHENOTYPE)).any():
            table.cells.without_codes(table.values)
            table.notes.append(f"{table.source} is in PLINK's form, so -9 was read as missing.")
    return table


def _drop_rows_without_response(samples: _Samples, name: str, options: ReadOptions) -> None:
    table, j = samples.find(name)
    rows = samples.rows(table)
    is_missing = find_gaps(table, rows, [j], read_categories(table, rows, [j], options))[:, 0]
    samples.keep(~is_missing, f"a value of {quoted(table.names[j])} in {table.source}")
    if is_missing.any():
        dropped = counted(int(is_missing.sum()), "row")
        samples.notes.append(f"Dropped {dropped} with no value of {quoted(table.names[j])}.")
    samples.notes += missing_code_notes(table, rows, [j])


def _encode_response(samples: _Samples, name: str, options: ReadOptions) -> tuple[Floats, str]:
    table, j = samples.find(name)
    rows, name = samples.rows(table), table.names[j]
    category = read_categories(table, rows, [j], options).get(j)
    if category and len(category.levels) > 2:
        raise InputError(
            f"The response {quoted(name)} holds the labels {some(category.levels)}. "
            "It must be numeric, or have two levels."
        )
    y = encode(table, rows, [j], options).values[:, 0]
    if np.ptp(y) == 0:
        raise InputError(f"The response {quoted(name)} is constant, so nothing can explain it.")
    if category:
        samples.notes.append(
            f"The response is 1 for {quoted(category.levels[1])} and 0 for "
            f"{quoted(category.levels[0])}, and the model is linear in it."
        )
    return y, name


def _choose_covariates(
    samples: _Samples, names: Sequence[str], options: ReadOptions
) -> list[tuple[RawTable, list[int]]]:
    found, chosen = [samples.find(name) for name in names], []
    for table in samples.tables:
        if columns := list(dict.fromkeys(j for holder, j in found if holder is table)):
            usable = choose_covariates(table, samples.rows(table), columns, options)
            samples.keep(usable.row_is_kept, "no missing covariate")
            samples.notes += usable.notes
            chosen.append((table, columns))
    return chosen


def _add_interactions(
    predictors: Variables, data: RawTable, patterns: Sequence[str], options: ReadOptions
) -> Variables:
    members: dict[int, list[int]] = {}
    for k, j in enumerate(predictors.columns.tolist()):
        members.setdefault(j, []).append(k)
    chosen: set[int] = set()
    for pattern in patterns:
        if (column := data.lookup(pattern)) is not None:
            matches = [column]
        else:
            matches = [j for j in members if fnmatchcase(loose(data.names[j]), loose(pattern))]
        if not members.keys() >= set(matches or [data.find(pattern)]):
            raise InputError(f"{quoted(pattern)} is not a predictor, so it has no interactions.")
        chosen.update(matches)
    if len(chosen) < 2:
        raise InputError("--interactions needs at least two columns, or a pattern such as 'rs*'.")
    groups = [members[j] for j in sorted(chosen)]
    sizes = np.array([len(group) for group in groups])
    count = int(sizes.sum() ** 2 - sizes @ sizes) // 2
    n, p = predictors.values.shape
    check_size(f"With its interactions, {data.source}", n, p + count, options.max_memory)
    values, names = with_products(predictors.values, predictors.names, pairs_between(groups))
    note = f"Added {counted(count, 'product')} of centred columns, such as {quoted(names[p])}."
    origin = np.append(predictors.columns, np.full(count, -1))
    return Variables(values, list(names), origin, [*predictors.notes, note])
