"""A selection as one HTML file that works offline."""

import io
import math
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib.resources import files
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from sievelab import __version__
from sievelab.analysis.plotting.style import house_style
from sievelab.analysis.tables.render import Table, render
from sievelab.core.errors import InputError
from sievelab.core.text import plain_text
from sievelab.data.names import counted
from sievelab.pages.shell import as_base64, asset
from sievelab.selection.output.figure import draw
from sievelab.selection.output.regions import describe_regions, draw_regions, regions_of
from sievelab.selection.output.sets import member_table, set_table
from sievelab.selection.output.tables import STABILITY, selected_variables
from sievelab.selection.output.wording import findings, headline
from sievelab.selection.result import Findings

# For each method. A view costs time and some 60 kB; a table of members costs next to nothing.
_MOST_CLOSE_VIEWS = 20


@dataclass
class _SetSection:
    """One set on the page. `table` is HTML, and `picture` a PNG in base 64."""

    lead: str
    summary: str
    table: str
    picture: str = ""
    caption: str = ""


@dataclass(frozen=True)
class _MethodSets:
    """One method's sets on the page. `overview` is HTML."""

    method: str
    findings: Sequence[str]
    overview: str
    sections: list[_SetSection]
    are_tested: bool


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
    """Write the findings, the figure, the selected variables, the sets, notes and settings."""
    path = Path(path)
    check_destination(path)
    template = (files(__package__) / "report.html").read_text(encoding="utf-8")
    has_stability = any(fit.frequency is not None for fit in selection.shown.values())
    page = jinja2.Template(template, autoescape=True).render(
        selection=selection,
        headline=headline(selection),
        findings=findings(selection),
        picture=_picture(partial(draw, selection)),
        table=_html(selected_variables(selection, frequency_heading=STABILITY)),
        stability=STABILITY if has_stability else "",
        sets=[_method_sets(selection, name) for name in selection.found_sets],
        most_close_views=_MOST_CLOSE_VIEWS,
        settings={name: fit.estimator.get_params(False) for name, fit in selection.shown.items()},
        style=asset("page.css"),
        version=__version__,
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error


def _method_sets(selection: Findings, name: str) -> _MethodSets:
    found = selection.found_sets[name]
    overview = set_table(selection, name, with_members=False)
    sections = []
    for number, variable_set in enumerate(found.sets, start=1):
        members = variable_set.members
        summary = counted(len(members), "member")
        if not math.isnan(variable_set.probability):
            summary += f", probability {variable_set.probability:.3f}"
        if not math.isnan(variable_set.pvalue):
            summary += f", p-value {variable_set.pvalue:.2g}"
        section = _SetSection(
            lead=plain_text(selection.names[members[0]]),
            summary=summary,
            table=_html(member_table(selection, found.fit, members)),
        )
        if number <= _MOST_CLOSE_VIEWS:
            regions = regions_of(selection, members)
            section.picture = _picture(partial(draw_regions, selection, found.fit, regions))
            section.caption = describe_regions(regions)
        sections.append(section)
    return _MethodSets(name, overview.notes, _html(overview), sections, found.are_tested)


def _html(table: Table) -> str:
    """The rows alone, or nothing if there are none."""
    return render(replace(table, title="", notes=()), "html") if table.rows else ""


def _picture(make_figure: Callable[[], Figure]) -> str:
    png = io.BytesIO()
    with house_style(), warnings.catch_warnings():
        # The table beside the figure shows any name that the figure's font cannot.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        make_figure().savefig(png, format="png", dpi="figure")
    return as_base64(png.getvalue())
