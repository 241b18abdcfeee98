"""One row for each replicate and method, for analysis elsewhere."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sievelab.analysis.query.blocks import runs
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.estimation.measures import AS_STORED
from sievelab.analysis.query.shared_seeds import paired_axes
from sievelab.analysis.query.slicing import CubeLike, Names, as_cube
from sievelab.analysis.query.texts import text_blocks, with_written_texts
from sievelab.core.arrays import Indices
from sievelab.core.entry import WARNING, Status
from sievelab.core.text import csv_text

_FRAME_ENTRIES = 200_000


def export(
    cube: CubeLike, metrics: Names = None, *, where: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """A study's results replicate by replicate, as a table to analyse in your own way.

    Parameters
    ----------
    cube : a cube's path, an open cube, or any slice of one
    metrics : a name or a list of names; by default all but the curves, and `seconds`
    where : the levels to keep, by axis, such as `{"n": [50, 100], "method": "univariate"}`

    Returns
    -------
    table : a DataFrame with a row for each planned entry: its factors, `method`, `replicate`,
        `status` and metrics. `cell_id` is equal where positions are copies of one computation, and
        `data_id` where they share their data sets. A study with `paired:` also has `seed_id`, which
        is equal where they share their random numbers. If any done fit warned, a last column
        `warning` has the messages

    Examples
    --------
    >>> import sievelab
    >>> grid = {"design": "ind", "n": [50, 100], "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("rows", grid=grid, methods=["univariate"], replicates=10)
    >>> cube = sievelab.run(study, ["cluster=inline", "report=false"])
    >>> table = sievelab.export(cube, "fdp", where={"n": 50})
    >>> len(table), list(table.columns[-6:])
    (10, ['method', 'replicate', 'status', 'fdp', 'cell_id', 'data_id'])
    """
    frames = _frames(as_cube(with_written_texts(cube), where), metrics)
    return pd.concat(frames, ignore_index=True)


def export_csv(cube: xr.Dataset, metrics: Names = None) -> Iterator[str]:
    """The rows of `export` as pieces of one CSV file, so that a large cube can stream."""
    for number, frame in enumerate(_frames(cube, metrics)):
        for name in frame.select_dtypes(exclude="number"):
            frame[name] = frame[name].map({text: csv_text(text) for text in frame[name].unique()})
        header = number == 0 and [csv_text(name) for name in frame.columns]
        yield frame.to_csv(index=False, header=header, lineterminator="\n")


def _frames(cube: xr.Dataset, metrics: Names) -> Iterator[pd.DataFrame]:
    entries = Entries(cube)
    has_warnings = _has_warnings(entries)
    most_rows = _FRAME_ENTRIES // max(len(entries.replicates), 1)
    # A slice with nothing planned still has its columns.
    for run in runs(max(len(entries.planned), 1), most_rows):
        yield _frame(entries, entries.planned[run], metrics, has_warnings)


def _metrics(entries: Entries, wanted: Names) -> list[str]:
    """For a study of estimators that lists no metrics, the estimates as they are stored."""
    found = entries.metrics(wanted)
    if wanted or all(name in entries.cube for name in found):
        return found
    stored = entries.estimation.metrics(AS_STORED, len(entries.estimation.estimands))
    return stored + [name for name in found if name in entries.cube]


def _has_warnings(entries: Entries) -> bool:
    blocks = text_blocks(entries, WARNING)
    return any((texts[entries.done[rows, span]] != "").any() for rows, span, texts in blocks)


def _frame(entries: Entries, part: Indices, metrics: Names, has_warnings: bool) -> pd.DataFrame:
    offsets, replicates = np.nonzero(entries.status[part] != Status.NOT_PLANNED)
    rows = part[offsets]

    def column(name: str, missing: Any) -> Any:
        return np.where(entries.done[part], entries.read(name, part), missing)[offsets, replicates]

    columns: dict[str, Any] = {
        name: np.array(entries.levels[name])[entries.codes[rows, place]]
        for place, name in enumerate(entries.factors)
    }
    columns["replicate"] = np.array(entries.replicates)[replicates]
    names = {each.value: each.name.lower() for each in Status}
    columns["status"] = pd.Series(entries.status[rows, replicates]).map(names)
    timing = ["seconds"] if "seconds" in entries.cube and not metrics else []
    for metric in dict.fromkeys([*_metrics(entries, metrics), *timing]):
        counts = ("_numerator", "_denominator") if entries.kind(metric) == "ratio" else ()
        for name in (metric + suffix for suffix in ("", *counts)):
            columns[name] = column(name, np.nan)
    columns |= {"cell_id": entries.cell_ids[rows], "data_id": entries.data_ids[rows]}
    if paired_axes(entries.cube):
        columns["seed_id"] = entries.seed_ids[rows]
    if has_warnings:
        columns[WARNING] = [text.replace("\n", " | ") for text in column(WARNING, "").tolist()]
    return pd.DataFrame(columns)
