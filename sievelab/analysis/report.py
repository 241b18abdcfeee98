"""The report of a cube: one HTML page, with its figures and tables as files beside it."""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from sievelab.analysis.entries import Entries, snapshot
from sievelab.analysis.page.build import build_page
from sievelab.analysis.plotting.gallery import write_figures
from sievelab.analysis.render import Table, render
from sievelab.analysis.slicing import CubeLike
from sievelab.analysis.spec import check_report_spec
from sievelab.analysis.summary import mean_results
from sievelab.analysis.tables import study_tables
from sievelab.errors import InputError

_MANIFEST = ".files.json"


def write_report(cube: CubeLike, folder: str | os.PathLike[str] | None = None) -> Path:
    """Write the report of a cube, or of a slice of one, and return the path of its `index.html`.

    The default folder is `NAME_report` beside `NAME.zarr`, or under `./results` for a cube that
    is not on a local disk.
    """
    cube = snapshot(cube)
    check_report_spec(cube.attrs.get("config", {}))
    folder = default_folder(cube) if folder is None else Path(folder).expanduser()
    entries = Entries(cube)
    timing = ["seconds"] if "seconds" in cube else []
    results = mean_results(entries, [*entries.metrics(), *timing])
    tables, skipped_tables = study_tables(cube)
    texts = {"tables/summary.csv": render(Table.from_frame(results.frame()), "csv")}
    for each in tables:
        texts[f"tables/{each.name}.csv"] = render(Table.from_frame(each.frame), "csv")
        texts[f"tables/{each.name}.md"] = render(each.table, "markdown")
        texts[f"tables/{each.name}.tex"] = render(each.table, "latex")
    with writing_to(folder):
        for name in ("figures", "tables"):
            (folder / name).mkdir(parents=True, exist_ok=True)
        figures, skipped_figures = write_figures(cube, folder / "figures")
        skipped = [*skipped_tables, *skipped_figures]
        texts["index.html"] = build_page(entries, results, tables, figures, skipped)
        for name, text in texts.items():
            (folder / name).write_text(text, encoding="utf-8")
        drawn = [f"figures/{each.path.stem}.{kind}" for each in figures for kind in ("png", "pdf")]
        _remove_stale(folder, [*texts, *drawn])
    return folder / "index.html"


report = write_report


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
