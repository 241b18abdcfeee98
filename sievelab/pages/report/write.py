"""The report of a cube: one HTML page, with its figures and tables as files beside it."""

import contextlib
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.slicing import CubeLike
from sievelab.analysis.query.snapshot import snapshot
from sievelab.analysis.report.contents import Contents, gather
from sievelab.analysis.report.gallery import read_figures, write_figures
from sievelab.analysis.restyle import Restyle
from sievelab.analysis.spec import check_report_spec
from sievelab.analysis.tables.render import Table, render
from sievelab.core.errors import InputError
from sievelab.pages.report.page import build_page
from sievelab.pages.report.place import PAGE, report_folder

_MANIFEST = ".files.json"
_FOLDERS = ("figures", "findings", "tables")


def write_report(
    cube: CubeLike,
    folder: str | os.PathLike[str] | None = None,
    baseline: str | None = None,
    *,
    figure_style: Mapping[str, Any] | None = None,
    figures: Mapping[str, Any] | None = None,
) -> Path:
    """Write a study's report: one HTML page, with its figures and tables as files beside it.

    The cube is not changed.

    Parameters
    ----------
    cube : a cube's path, an open cube, or any slice of one
    folder : by default `NAME_report` beside `NAME.zarr`, or under `./results` for a cube that is
        not on a local disk
    baseline : the method that the others are compared with; by default the first that holds its
        nominal rate
    figure_style : restyles all figures, as `{"width": "85mm"}` does
    figures : changes the keys of single figures, by name

    Returns
    -------
    page : the path of the report's `index.html`

    Examples
    --------
    >>> import sievelab
    >>> grid = {"design": "ind", "n": [50, 100], "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("shown", grid=grid, methods=["univariate"], replicates=10)
    >>> cube = sievelab.run(study, ["cluster=inline", "report=false"])
    >>> page = sievelab.report(cube, "my_report")
    >>> page.as_posix(), (page.parent / "tables" / "summary.csv").exists()
    ('my_report/index.html', True)
    """
    cube = snapshot(cube)
    check_report_spec(cube.attrs.get("config", {}))
    wanted = read_figures(cube, Restyle(figure_style or {}, figures or {}))
    folder = default_folder(cube) if folder is None else Path(folder).expanduser()
    contents = gather(Entries(cube), baseline)
    texts = _table_files(contents)
    with writing_to(folder):
        for name in _FOLDERS:
            (folder / name).mkdir(parents=True, exist_ok=True)
        saved, skipped = write_figures(cube, folder / "figures", wanted)
        texts[PAGE] = build_page(contents, saved, skipped)
        for name, text in texts.items():
            (folder / name).write_text(text, encoding="utf-8")
        drawn = []
        for figure in saved:
            drawn += [f"figures/{figure.path.stem}.{suffix}" for suffix in figure.formats]
        _remove_stale(folder, [*texts, *drawn])
    return folder / PAGE


def default_folder(cube: xr.Dataset) -> Path:
    """Where a cube's report goes."""
    return report_folder(str(cube.encoding.get("source") or ""), cube.attrs.get("study", "cube"))


def _table_files(contents: Contents) -> dict[str, str]:
    frames = {"summary": contents.cells.frame()}
    if contents.paired:
        frames["comparisons"] = contents.paired[0].frame()
    if contents.verdicts.items:
        frames["verdicts"] = contents.verdicts.frame()
    texts = {}
    if contents.performance:
        frames["performance"] = contents.performance.results.frame()
        texts["tables/performance.tex"] = "\n".join(
            render(table, "latex") for table in contents.performance.tables
        )
    for table in contents.tables:
        frames[table.name] = table.frame
        texts[f"tables/{table.name}.md"] = render(table.table, "markdown")
        texts[f"tables/{table.name}.tex"] = render(table.table, "latex")
    for name, frame in frames.items():
        texts[f"tables/{name}.csv"] = render(Table.from_frame(frame), "csv")
    for finding in contents.findings:
        if finding.table.rows:
            texts[f"findings/{finding.name}.tex"] = render(finding.table, "latex")
    return texts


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
        for name in _FOLDERS:
            for path in folder.glob(f"{name}/*"):
                if path.relative_to(folder).as_posix() in earlier.difference(written):
                    path.unlink()
    (folder / _MANIFEST).write_text(json.dumps(written), encoding="utf-8")


report = write_report
