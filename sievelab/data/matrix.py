"""A numeric matrix from a file or a library, for designs that simulate on real data."""

import logging
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError
from sievelab.data.names import Caution, counted, make_unique
from sievelab.data.options import ReadOptions, read_options
from sievelab.data.patterns import Expander
from sievelab.data.prepare.assemble import check_names
from sievelab.data.prepare.counts import transform_counts
from sievelab.data.prepare.encoding import encode
from sievelab.data.prepare.redundancy import find_originals, redundancy_notes
from sievelab.data.prepare.samples import FEWEST_ROWS
from sievelab.data.prepare.usable import choose_predictors
from sievelab.data.readers.detect import Source, read_data
from sievelab.data.readers.genotypes.fileset import whole_set
from sievelab.data.table import find_in

logger = logging.getLogger(__name__)

_FLAG = re.compile(r"(?<= )--([a-z][a-z-]+)(?:[ =](?!or\b|and\b))?")


@dataclass(frozen=True, eq=False, repr=False)
class Matrix:
    """Finite `values` of shape (n, p), and the names of the p columns."""

    values: Floats
    names: tuple[str, ...]

    def __repr__(self) -> str:
        return f"Matrix({self.values.shape[0]} × {self.values.shape[1]})"


def load_matrix(path: Source, response: str | None = None, **options: Any) -> Matrix:
    """Read the predictors of a file as `sievelab select` does; `options` are `ReadOptions`.

    The column `response`, ids, constant columns and copies of other columns are left out.
    """
    try:
        matrix, notes = _load(path, response, read_options(options))
    except InputError as error:
        raise InputError(_with_study_keys(str(error))) from error
    for note in notes:
        level = logging.WARNING if isinstance(note, Caution) else logging.INFO
        logger.log(level, _with_study_keys(note))
    return matrix


load_matrix.files_read = whole_set  # type: ignore[attr-defined]


def bundled_matrix(name: str) -> Matrix:
    """The columns that vary in scikit-learn's "breast_cancer" or "digits" data."""
    check_choice("name", name, ("breast_cancer", "digits"))
    from sklearn import datasets

    data = getattr(datasets, f"load_{name}")()
    kept = np.flatnonzero(np.ptp(data.data, axis=0))
    return Matrix(data.data[:, kept], tuple(str(data.feature_names[j]) for j in kept))


def _load(path: Source, response: str | None, options: ReadOptions) -> tuple[Matrix, list[str]]:
    table, options = read_data(path, options)
    tables = list(filter(None, [table.samples, table]))
    expander = Expander(tables)
    options = expander.expand_options(options)
    table.notes += expander.notes
    check_names(tables, options)
    rows = np.arange(table.n_rows)
    taken = []
    if response is not None:
        find_in(tables, str(response))
        taken.append(table.lookup(str(response)))
    table.notes += transform_counts(table, taken, options)
    usable = choose_predictors(table, rows, taken, options)
    rows = rows[usable.row_is_kept]
    if len(rows) < FEWEST_ROWS:
        raise InputError(f"Too few rows: {table.source} has {len(rows)} that can be used.")
    variables = encode(table, rows, usable.columns, options)
    names = make_unique(variables.names)[0]
    originals = find_originals(variables.values)
    kept = np.flatnonzero(originals == np.arange(len(names)))
    if not kept.size:
        raise InputError(f"{table.source} has no column of numbers that vary.")
    notes = [*table.notes, *usable.notes, *variables.notes, *redundancy_notes(originals, names)]
    notes.append(f"{table.source}: {counted(len(rows), 'row')} by {counted(kept.size, 'column')}.")
    return Matrix(variables.values[:, kept], tuple(names[j] for j in kept)), notes


def _with_study_keys(message: str) -> str:
    """A study takes `missing=mean` where the select command takes `--missing mean`."""
    return _FLAG.sub(lambda flag: flag[1].replace("-", "_") + "=", message)
