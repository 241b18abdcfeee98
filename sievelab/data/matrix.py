"""A numeric matrix from a file, for designs that simulate on real data."""

import hashlib
import logging
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sievelab.arrays import Floats
from sievelab.data.dataset import FEWEST_ROWS, check_names, read_data
from sievelab.data.encoding import encode
from sievelab.data.names import counted, make_unique
from sievelab.data.options import read_options
from sievelab.data.reading import Source
from sievelab.data.redundancy import find_originals, redundancy_notes
from sievelab.data.usable import choose_predictors
from sievelab.errors import InputError

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False)
class Matrix:
    """Finite `values` of shape (n, p), and the names of the p columns."""

    values: Floats
    names: tuple[str, ...]

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content, which tells whether a file has changed."""
        digest = hashlib.sha256(repr((self.values.shape, self.names)).encode())
        digest.update(np.ascontiguousarray(self.values.T).data)
        return digest.hexdigest()[:16]

    def __repr__(self) -> str:
        return f"Matrix({self.values.shape[0]} × {self.values.shape[1]}, {self.fingerprint})"


def load_matrix(path: Source, **options: Any) -> Matrix:
    """Read the predictors of a file as `sievelab select` does; `options` are `ReadOptions`.

    Ids, constant columns and copies of other columns are left out and logged.
    """
    table, settings = read_data(path, read_options(options))
    check_names([table], settings)
    rows = np.arange(table.n_rows)
    usable = choose_predictors(table, rows, (), settings)
    rows = rows[usable.row_is_kept]
    if len(rows) < FEWEST_ROWS:
        raise InputError(f"Too few rows: {table.source} has {len(rows)} that can be used.")
    variables = encode(table, rows, usable.columns, settings)
    names = make_unique(variables.names)[0]
    originals = find_originals(variables.values)
    kept = np.flatnonzero(originals == np.arange(len(names)))
    if not kept.size:
        raise InputError(f"{table.source} has no column of numbers that vary.")
    for note in (
        *table.notes,
        *usable.notes,
        *variables.notes,
        *redundancy_notes(originals, names),
    ):
        logger.info(note)
    logger.info(
        "%s: %s by %s.", table.source, counted(len(rows), "row"), counted(kept.size, "column")
    )
    return Matrix(variables.values[:, kept], tuple(names[j] for j in kept))
