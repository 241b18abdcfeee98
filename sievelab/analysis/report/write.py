"""The report of a cube: one HTML page, with its figures and tables as files beside it."""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.slicing import CubeLike
from sievelab.analysis.query.snapshot import snapshot
from sievelab.analysis.report.comparisons import comparisons
from sievelab.analysis.report.gallery import write_figures
from sievelab.analysis.report.page import build_page
from sievelab.analysis.spec import check_report_spec
from sievelab.analysis.stats.summary import mean_results
from sievelab.analysis.tables.render import Table, render
from sievelab.analysis.tables.study import study_tables
from sievelab.analysis.verdicts.verify import judge
from sievelab.core.errors import InputError

_MANIFEST = ".files.json"


def write_report(
    cube: CubeLike, folder: str | os.PathLike[str] | None = None, baseline: str | None = None
) -> Path:
    """Write the report of a cube, or of a slice of one, and return the path of its `index.html`.

    The default folder is `NAME_report` beside `NAME.zarr`, or under `./results` for a cube that
    is not on a local disk. Methods are compared with `baseline`, by default the first.
    """
    cube = snapshot(cube)
    check_report_spec(cube.attrs.get("config", {}))
    folder = default_folder(cube) if folder is None else Path(folder).expanduser()
    entries = Entries(cube)
    timing = ["seconds"] if "seconds" in cube else []
    results = mean_results(entries, [*entries.metrics(), *timing])
    tables, skipped_tables = study_tables(cube)
    texts = {"tables/summary.csv": render(Table.from_frame(results.frame()), "csv")}
    paired = comparisons(entries, baseline)
    if paired:
        texts["tables/comparisons.csv"] = render(Table.from_frame(paired[0].frame()), "csv")
    verdicts = judge(entries)
    if verdicts.items:
        texts["tables/verdicts.csv"] = render(Table.from_frame(verdicts.frame()), "csv")
    for each in tables:
        texts[f"tables/{each.name}.csv"] = render(Table.from_frame(each.frame), "csv")
        texts[f"tables/{each.name}.md"] = render(each.table, "markdown")
        texts[f"tables/{each.name}.tex"] = render(each.table, "latex")
    with writing_to(folder):
        for name in ("figures", "tables"):
            (folder / name).mkdir(parents=True, exist_ok=True)
        figures, skipped_figures = write_figures(cube, folder / "figures")
        skipped = [*skipped_tables, *skipped_figures]
        texts["index.html"] = build_page(
            entries, results, paired, tables, figures, verdicts, skipped
        )
        for name, text in texts.items():
            (folder / name).write_text(text, encoding="utf-8")
        drawn = [f"figures/{each.path.stem}.{kind}" for each in figures for kind in ("png", "pdf")]
        _remove_stale(folder, [*texts, *drawn])
    return folder / "index.html"


def default_folder(cube: xr.Dataset) -> Path:
    """Where a cube's report goes."""
    source = str(cube.encoding.get("source") or "").rstrip("/")
    if source and "://" not in source:
        return Path(f"{source.removesuffix('.zarr')}_report")
    name = source.rpartition("/")[2].removesuffix(".zarr") or str(cube.attrs.get("study", "cube"))
    return Path("results", re.sub(r"[^\w-]", "_", name) + "_report")


@contextlib.contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn a failure to write into one clear message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {path}: {error.strerror or error}. Choose another place with --out."
        ) from error


def _remove_stale(folder: Path, written: list[str]) -> None:
    """A figure from an earlier report would pass for a current one. Other files are the user's."""
    with contextlib.suppress(FileNotFoundError, ValueError):
        earlier = set(json.loads((folder / _MANIFEST).read_text(encoding="utf-8")))
        for path in [*folder.glob("figures/*"), *folder.glob("tables/*")]:
            if path.relative_to(folder).as_posix() in earlier.difference(written):
                path.unlink()
    (folder / _MANIFEST).write_text(json.dumps(written), encoding="utf-8")


report = write_report
