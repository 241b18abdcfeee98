"""Filling the report's template."""

import json
from dataclasses import replace

from markupsafe import Markup

from sievelab import __version__
from sievelab.analysis.query.data_faults import data_faults
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.texts import read_messages
from sievelab.analysis.query.warned import describe_warned
from sievelab.analysis.report.contents import Contents
from sievelab.analysis.report.description import describe_study
from sievelab.analysis.report.gallery import SavedFigure
from sievelab.analysis.tables.render import Table, render
from sievelab.core.entry import WARNING
from sievelab.core.levels import level_text
from sievelab.pages.report.payload import page_data
from sievelab.pages.shell import as_base64, render_page


def build_page(contents: Contents, figures: list[SavedFigure], skipped: list[str]) -> str:
    """The whole of `index.html`. `skipped` has a note on each figure that is missing."""
    entries, cells, attrs = contents.entries, contents.cells, contents.entries.cube.attrs
    cautions = [fault.message for fault in data_faults(entries)]
    cautions += [note for note in cells.notes() if note not in cells.remarks]
    cautions += describe_warned(entries, read_messages(entries, WARNING))[:1]
    return render_page(
        "report",
        html=_html,
        study=attrs.get("study", "Study"),
        description=attrs.get("config", {}).get("description") or "",
        simulated=describe_study(entries),
        counts=cells.counts,
        cautions=cautions,
        remarks=cells.remarks + contents.skipped + skipped,
        findings=contents.findings,
        performance=contents.performance,
        tables=contents.tables,
        figures=[(figure, as_base64(figure.path.read_bytes())) for figure in figures],
        verdicts=contents.verdicts.items and contents.verdicts.table(),
        baselines=[level_text(results.baseline) for results in contents.paired],
        has_error_rates=bool(contents.rates),
        has_loop=len(entries.varying_axes()) > 1,
        provenance=_provenance(entries),
        config=json.dumps(attrs.get("config", {}), indent=2, ensure_ascii=False, default=str),
        data=page_data(contents),
    )


def _html(table: Table) -> Markup:
    """Without its notes, which stand outside the box that scrolls."""
    return Markup(render(replace(table, notes=()), "html"))


def _provenance(entries: Entries) -> list[Table]:
    attrs = entries.cube.attrs
    facts = [*attrs.get("versions", {}).items(), ("report written by sievelab", __version__)]
    facts += [(name, str(attrs[name])) for name in ("seed", "format_version") if name in attrs]
    fields, parts = ("target", "result_version", "source"), []
    for group in ("design", "method", "metric"):
        for name, record in attrs.get(f"{group}s", {}).items():
            if group == "metric" and not entries.kind(name):
                continue
            arguments = [f"{key}={x}" for key, x in record.get("arguments", {}).items()]
            parts.append([group, name, *map(record.get, fields), ", ".join(arguments)])
    return [
        Table(["item", "value"], facts, "Versions"),
        Table(["part", "name", "target", "result version", "source", "arguments"], parts, "Code"),
    ]
