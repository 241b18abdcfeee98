"""A selection as one HTML file that works offline."""

import base64
import io
import os
import warnings
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import jinja2

from sievelab import __version__
from sievelab.analysis.plotting.style import house_style
from sievelab.analysis.tables.render import render
from sievelab.core.errors import InputError
from sievelab.pages.shell import asset
from sievelab.selection.output.figure import draw
from sievelab.selection.output.sets import set_table
from sievelab.selection.output.tables import selected_variables
from sievelab.selection.output.wording import findings, headline
from sievelab.selection.result import Findings


def check_destination(path: Path) -> None:
    """Refuse a path that cannot take the report, before the analysis is spent."""
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(
            f"The report is one HTML file: give a name that ends in .html, not {path}."
        )
    existing = next(each for each in (path, *path.absolute().parents) if os.path.exists(each))
    if not os.access(existing, os.W_OK) or not (existing == path or existing.is_dir()):
        raise InputError(f"Cannot write {path}: {existing} is not writable. Choose another place.")


def write_report(selection: Findings, path: str | os.PathLike[str]) -> None:
    """Write the findings, the figure, the selected variables, the notes and the settings."""
    path = Path(path)
    check_destination(path)
    template = (files(__package__) / "report.html").read_text(encoding="utf-8")
    page = jinja2.Template(template, autoescape=True).render(
        selection=selection,
        headline=headline(selection),
        findings=findings(selection),
        picture=_picture(selection),
        table=render(replace(selected_variables(selection), title="", notes=()), "html"),
        sets=[
            (each.notes, each.rows and render(replace(each, title="", notes=()), "html"))
            for each in (set_table(selection, name) for name in selection.found_sets)
        ],
        settings={name: fit.estimator.get_params(False) for name, fit in selection.shown.items()},
        style=asset("page.css"),
        version=__version__,
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error


def _picture(selection: Findings) -> str:
    png = io.BytesIO()
    with house_style(), warnings.catch_warnings():
        # The table beside the figure shows any name that the figure's font cannot.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(selection).savefig(png, format="png", dpi="figure")
    return base64.b64encode(png.getvalue()).decode()
