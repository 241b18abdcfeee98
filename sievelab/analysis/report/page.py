"""Filling the page's template. Everything is inlined, and everything from the cube is escaped."""

import base64
import hashlib
import json
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from sievelab import __version__
from sievelab.analysis.query.coverage import pooling_notes
from sievelab.analysis.query.data_faults import data_faults
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.failures import list_failures
from sievelab.analysis.query.texts import Messages, read_messages
from sievelab.analysis.query.warned import describe_warned
from sievelab.analysis.report.gallery import SavedFigure
from sievelab.analysis.report.payload import page_data
from sievelab.analysis.stats.summary import Results
from sievelab.analysis.tables.render import Table, render
from sievelab.analysis.tables.study import StudyTable
from sievelab.analysis.verdicts.verify import Verdicts
from sievelab.core.entry import WARNING, Status

_LISTED_FAILURES, _LISTED_MESSAGES = 100, 50
_SCRIPTS = ("charts.js", "estimates.js", "filters.js")


def build_page(
    entries: Entries,
    results: Results,
    paired: list[Results],
    tables: list[StudyTable],
    figures: list[SavedFigure],
    verdicts: Verdicts,
    skipped: list[str],
) -> str:
    """The whole of `index.html`."""
    attrs, warnings = entries.cube.attrs, read_messages(entries, WARNING)
    notes = [fault.message for fault in data_faults(entries)]
    notes += [note for note in results.notes() if note not in results.remarks]
    data = page_data(entries, results, paired)
    script = "\n".join(map(_asset, _SCRIPTS))
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string(_asset("page.html")).render(
        study=attrs.get("study", "Study"),
        description=attrs.get("config", {}).get("description") or "",
        counts=results.counts,
        remarks=results.remarks,
        notes=notes + describe_warned(entries, warnings)[:1],
        has_error_rates=any(row["promise"] for row in data["rows"]),
        has_loop=len(entries.varying()) > 1,
        uneven=pooling_notes(entries, entries.factors[:-1]),
        skipped=skipped,
        tables=[_html(each.table) for each in tables],
        figures=[(each, _base64(each.path.read_bytes())) for each in figures],
        verdicts=verdicts.items and _html(verdicts.table()),
        failures=list_failures(entries, _LISTED_FAILURES),
        not_applicable=_messages(read_messages(entries, "error", Status.NOT_APPLICABLE), "reason"),
        warnings=_messages(warnings, "warning"),
        provenance=[_html(table) for table in _provenance(attrs)],
        config=json.dumps(attrs.get("config", {}), indent=2, ensure_ascii=False, default=str),
        data=data,
        style=Markup(files("sievelab.pages").joinpath("static/page.css").read_text("utf-8")),
        script=Markup(script),
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _html(table: Table) -> Markup:
    return Markup(render(table, "html"))


def _messages(messages: Messages, heading: str) -> Markup | None:
    counts = [(x.method, x.text, x.count) for x in messages.groups[:_LISTED_MESSAGES]]
    return _html(Table(["method", heading, "fits"], counts)) if counts else None


def _provenance(attrs: dict[str, Any]) -> list[Table]:
    facts: list[tuple[str, str]] = [
        (name, str(attrs[name])) for name in ("seed", "format_version") if name in attrs
    ]
    facts += [*attrs.get("versions", {}).items(), ("report written by sievelab", __version__)]
    fields = ("description", "target", "arguments", "result_version", "source")
    parts = [
        [section.removesuffix("s"), name, *(_text(entry.get(field)) for field in fields)]
        for section in ("designs", "methods", "metrics")
        for name, entry in attrs.get(section, {}).items()
    ]
    return [
        Table(["item", "value"], facts),
        Table(["part", "name", *(field.replace("_", " ") for field in fields)], parts),
    ]


def _text(value: Any) -> Any:
    if isinstance(value, dict):
        return ", ".join(f"{name}={each}" for name, each in value.items())
    return value
