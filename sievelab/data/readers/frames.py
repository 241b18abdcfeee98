"""pandas DataFrames."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sievelab.core.errors import InputError
from sievelab.data.cells import TEXT, CellReader
from sievelab.data.limits import check_size
from sievelab.data.names import clean
from sievelab.data.options import ReadOptions
from sievelab.data.table import RawTable


def table_from_frame(frame: pd.DataFrame, source: str, options: ReadOptions) -> RawTable:
    """Read a DataFrame. An index other than 0, 1, 2, ... becomes the first columns, of ids."""
    check_size(source, len(frame), len(frame.columns), options.max_memory)
    if frame.empty:
        raise InputError(f"{source} is empty. It needs columns and rows of data.")
    names = [str(name) for name in frame.columns]
    columns = [column for _, column in frame.items()]
    index = _index_columns(frame.index, names)
    names[:0] = [name for name, _ in index]
    columns[:0] = [column for _, column in index]
    columns = list(map(_with_pandas_categories, columns))
    cells = CellReader(options.decimal or ".", options.na, options.decimal is not None)
    values = np.empty((len(frame), len(columns)), order="F")
    for j, column in enumerate(columns):
        if column.dtype.kind in "biuf":
            values[:, j] = column.to_numpy(dtype=float, na_value=np.nan)
            values[np.isinf(values[:, j]), j] = TEXT
            cells.without_codes(values[:, j])
        else:
            values[:, j] = cells.numbers(_as_text(column))

    def text(rows: Sequence[int], wanted: Sequence[int]) -> list[list[str]]:
        return [_as_text(columns[j].iloc[list(rows)]) for j in wanted]

    categories = {}
    for j, column in enumerate(columns):
        if isinstance(column.dtype, pd.CategoricalDtype):
            categories[j] = _declared_levels(column)
    has_levels = len(index) > 1
    return RawTable(
        source=source,
        names=names,
        values=values,
        text=text,
        place=lambda i: f"row {i + 1}",
        cells=cells,
        starts_with_ids=bool(index),
        index_levels=range(1, len(index)) if has_levels else range(0),
        set_aside=frozenset({0} if has_levels else ()),
        categories=categories,
    )


def _index_columns(index: pd.Index, taken: list[str]) -> list[tuple[str, pd.Series]]:
    """The index as named columns: whole, and then level by level if it has several."""
    if isinstance(index, pd.RangeIndex) and index.name is None:
        return []
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    if len(levels) > 1:
        levels.insert(0, index.to_flat_index())
    columns = []
    for level in levels:
        is_new = level.name is not None and str(level.name) not in taken
        columns.append((str(level.name) if is_new else "", level.to_series()))
    return columns


def _with_pandas_categories(column: pd.Series) -> pd.Series:
    """A column that is backed by Arrow has a dictionary in place of a `Categorical`."""
    if not isinstance(column.dtype, pd.ArrowDtype):
        return column
    import pyarrow

    is_dictionary = pyarrow.types.is_dictionary(column.dtype.pyarrow_dtype)
    return pyarrow.array(column).to_pandas() if is_dictionary else column


def _declared_levels(column: pd.Series) -> list[str]:
    """The levels in their order; none if they are unordered and start as the alphabet would."""
    used = column.cat.remove_unused_categories().cat.categories
    levels = _as_text(used.to_series())
    if column.cat.ordered or not levels:
        return levels
    is_alphabetical = levels[0] in (min(levels), min(levels, key=str.casefold))
    return [] if is_alphabetical else levels


def _as_text(column: pd.Series) -> list[str]:
    pairs = zip(column, column.isna(), strict=True)
    return ["" if is_missing else clean(str(value)) for value, is_missing in pairs]
