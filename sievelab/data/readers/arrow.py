"""Parquet and Arrow (Feather) tables, in one file or in a folder of parts."""

import base64
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd

from sievelab.core.errors import InputError, import_extra
from sievelab.data.limits import check_size
from sievelab.data.names import counted, some
from sievelab.data.options import ReadOptions
from sievelab.data.readers.frames import table_from_frame
from sievelab.data.table import RawTable

PARQUET_MAGIC, ARROW_MAGIC = b"PAR1", b"ARROW1\0"

_MISSING_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# Delta Lake and Hudi keep deleted rows in their folders. Only the log tells which.
_TRANSACTION_LOGS = ("_delta_log", ".hoodie")


def read_arrow(path: Path, options: ReadOptions) -> RawTable:
    """Read a Parquet or Arrow file, or a folder that holds one table in parts."""
    source = path.resolve().name if path.is_dir() else path.name
    files = _parts_in(path) if path.is_dir() else [path]
    if not files:
        raise InputError(f"Cannot read {path}: Is a directory with no Parquet file. Name a file.")
    shapes = [_shape(file) for file in files]
    check_size(source, sum(n_rows for n_rows, _ in shapes), shapes[0][1], options.max_memory)
    frames = [_read_frame(file) for file in files]
    if not path.is_dir():
        return table_from_frame(frames[0], source, options)

    parts = [file.relative_to(path) for file in files]
    _check_same_columns(frames, parts, source)
    frame = _stacked(frames)
    partitions = _partitions(parts, [n_rows for n_rows, _ in shapes])
    keys = [key for key in partitions if key not in [*frame.columns, *frame.index.names]]
    frame = frame.assign(**{key: partitions[key] for key in keys})
    table = table_from_frame(frame, source, options)
    table.notes.append(f"{source} is a folder, and was read from {counted(len(files), 'file')}.")
    if keys:
        table.notes.append(f"The names of its subfolders give the labels of {some(keys)}.")
    return table


def _parts_in(folder: Path) -> list[Path]:
    """The files of data, in the order in which they are numbered."""
    if any((folder / log).is_dir() for log in _TRANSACTION_LOGS):
        raise InputError(
            f"{folder} is a Delta Lake or Hudi table, whose files may hold deleted rows. Export "
            "its current rows as plain Parquet."
        )
    parts = []
    for path in sorted(folder.iterdir(), key=_in_natural_order):
        if path.name.startswith((".", "_")) and "=" not in path.name:
            continue  # Markers and checksums, such as _SUCCESS.
        if path.is_dir():
            parts += _parts_in(path)
        elif path.is_file() and _start(path).startswith((PARQUET_MAGIC, ARROW_MAGIC)):
            parts.append(path)
        else:
            raise InputError(
                f"{folder} is a folder, and {path.name} in it is not a Parquet file. Give the "
                "path of one table, or of a folder with nothing but the parts of one."
            )
    return parts


def _in_natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name)


def _start(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(len(ARROW_MAGIC))


def _is_parquet(file: Path) -> bool:
    return _start(file).startswith(PARQUET_MAGIC)


def _library(module: str = "pyarrow") -> Any:
    return import_extra(module, "parquet")


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    kind = "Parquet" if _is_parquet(file) else "Arrow"
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, OSError, NotImplementedError) as error:
        raise InputError(f"{file.name} is not a readable {kind} file: {error}") from error


def _shape(file: Path) -> tuple[int, int]:
    with _reading(file):
        if _is_parquet(file):
            metadata = _library("pyarrow.parquet").read_metadata(file)
            return metadata.num_rows, metadata.num_columns
        dataset = _library("pyarrow.dataset").dataset(file, format="ipc")
        return dataset.count_rows(), len(dataset.schema)


def _read_frame(file: Path) -> pd.DataFrame:
    arrow = _library()
    with _reading(file):
        if not _is_parquet(file):
            with arrow.OSFile(str(file)) as stream:
                table = arrow.ipc.open_file(stream).read_all()
            return _with_categories(table, table.schema).to_pandas()
        with _library("pyarrow.parquet").ParquetFile(file) as parquet:
            table = parquet.read()
            stored = (parquet.metadata.metadata or {}).get(b"ARROW:schema")
        written = table.schema
        if stored:
            written = arrow.ipc.read_schema(arrow.py_buffer(base64.b64decode(stored)))
        return _with_categories(table, written).to_pandas()


def _with_categories(table: Any, written: Any) -> Any:
    """Restore the categories of the schema that was `written`: Parquet keeps only those of text."""
    is_dictionary = _library().types.is_dictionary
    declared = {field.name for field in written if is_dictionary(field.type)}
    for column in (table.schema.pandas_metadata or {}).get("columns", []):
        if column.get("pandas_type") == "categorical":
            declared.add(column.get("field_name", column["name"]))
    has_factors = bool({b"pandas", b"r"} & set(table.schema.metadata or {}))
    for j, name in enumerate(table.column_names):
        if name not in declared:
            continue
        column = table.column(j)
        if is_dictionary(column.type):
            if has_factors or column.type.ordered or not _is_in_order_of_rows(column):
                continue
            column = column.cast(column.type.value_type)
        table = table.set_column(j, name, _with_sorted_levels(column))
    return table


def _is_in_order_of_rows(column: Any) -> bool:
    """Whether a dictionary lists its labels as they come, which declares no baseline."""
    codes = column.combine_chunks().indices.drop_null().unique().to_pylist()
    return codes == list(range(len(codes)))


def _with_sorted_levels(column: Any) -> Any:
    if column.null_count == len(column):
        return column
    levels = column.unique().drop_null().sort()
    codes = _library("pyarrow.compute").index_in(column, levels).combine_chunks()
    return _library().DictionaryArray.from_arrays(codes, levels)


def _check_same_columns(frames: list[pd.DataFrame], parts: list[Path], source: str) -> None:
    first = {*frames[0].columns, *frames[0].index.names}
    for frame, part in zip(frames, parts, strict=True):
        if unshared := first ^ {*frame.columns, *frame.index.names}:
            raise InputError(
                f"The files of {source} are not parts of one table: only one of {parts[0]} and "
                f"{part} has {some(sorted(map(str, unshared - {None})))}. Give one of the files, "
                "or write the folder again."
            )


def _stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """One frame below the other. Each part has restored its own index, and its own levels."""
    frames = [frame for frame in frames if len(frame)] or frames
    has_no_ids = all(
        isinstance(frame.index, pd.RangeIndex) and frame.index.name is None for frame in frames
    )
    stacked = pd.concat(frames, ignore_index=has_no_ids)
    declared: dict[Any, list[pd.CategoricalDtype]] = {}
    for frame in frames:
        for name, dtype in frame.select_dtypes("category").dtypes.items():
            declared.setdefault(name, []).append(dtype)
    for name, dtypes in declared.items():
        fullest = max(dtypes, key=lambda dtype: len(dtype.categories))
        has_all = all(dtype.categories.isin(fullest.categories).all() for dtype in dtypes)
        stacked[name] = stacked[name].astype(fullest if has_all else "category")
    return stacked


def _partitions(parts: list[Path], sizes: list[int]) -> dict[str, pd.Categorical]:
    """The columns that subfolders such as `site=2` stand for, with a label for each row."""
    labels: dict[str, list[str | None]] = {}
    for number, part in enumerate(parts):
        for folder in part.parent.parts:
            key, equals, label = map(unquote, folder.partition("="))
            if equals and label != _MISSING_PARTITION:
                labels.setdefault(key, [None] * len(parts))[number] = label
    columns = {}
    for key, of_parts in labels.items():
        levels = sorted({label for label in of_parts if label is not None})
        if all(re.fullmatch(r"-?\d+(\.\d+)?", level) for level in levels):
            levels.sort(key=float)
        columns[key] = pd.Categorical(of_parts, levels).repeat(sizes)
    return columns
