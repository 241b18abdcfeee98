"""How many replicates a cube holds in fact, and what failed."""

from collections import Counter

import numpy as np

from sievelab.analysis.query.data_faults import data_faults
from sievelab.analysis.query.entries import COUNTED, Entries
from sievelab.analysis.query.metric_notes import metric_notes
from sievelab.analysis.query.texts import read_messages, without_numbers
from sievelab.analysis.report.description import span_text
from sievelab.analysis.tables.render import Table
from sievelab.core.arrays import Indices
from sievelab.core.entry import ERROR, FINISHED, WARNING, Status
from sievelab.core.levels import level_text
from sievelab.supplement.credentials import redacted
from sievelab.supplement.document import Block, Section

_MOST_LISTED_CELLS, _MOST_MESSAGES, _LONGEST_MESSAGE = 60, 5, 300
_Messages = Counter[tuple[str, str]]  # fits, by method and message


def replicates_section(entries: Entries) -> Section:
    """The counts, the rule that stopped cells early if there is one, and the seed."""
    attrs = entries.cube.attrs
    run = np.isin(entries.status, FINISHED).sum(axis=1)
    planned = (entries.status != Status.NOT_PLANNED).sum(axis=1)
    counts = entries.counts()
    noun = "replicate" if run.min() == run.max() == 1 else "replicates"
    blocks: list[Block] = [f"Each method was run on {_span(run)} {noun} in each of its cells."]
    if counts["pending"]:
        blocks.append(
            f"The study is unfinished: {counts['pending']:,} of {sum(counts.values()):,} fits "
            f"are pending. The planned number of replicates is {_span(planned)}."
        )
    config = attrs.get("config", {})
    if (precision := config.get("precision") or {}).get("metric"):
        blocks.append(
            f"In the latest run, a method stopped in a cell once the Monte Carlo standard error of "
            f"{precision['metric']} was at most {precision['se']}. That was checked every "
            f"{precision['batch']:,} replicates, with at least {precision['floor']:,} and at most "
            f"{config['replicates']:,}."
        )
    if np.ptp(run) or np.ptp(planned):
        blocks.append(_counts_by_cell(entries, run, planned))
    if "seed" in attrs:
        blocks.append(
            f"The seed is {attrs['seed']}. A replicate's random numbers follow from the seed, its "
            "number and its cell, and not from the order of work or the number of workers."
        )
    return Section("Replicates and seed", blocks)


def _span(counts: Indices) -> str:
    return span_text(counts.min(), counts.max())


def _counts_by_cell(entries: Entries, run: Indices, planned: Indices) -> Table:
    differs = any(
        np.ptp(run[rows]) or np.ptp(planned[rows])
        for _, rows in entries.groups(entries.factors[:-1])
    )
    factors = [*entries.varying_axes(), *["method"] * differs]
    groups, rows = entries.groups(factors), []
    if len(groups) <= _MOST_LISTED_CELLS:
        for labels, members in groups:
            counts = [_span(run[members]), _span(planned[members])]
            rows.append([*map(level_text, labels.values()), *counts])
        return Table([*factors, "run", "planned"], rows, "Replicates in each cell")
    for labels, members in entries.groups(["method"]):
        members = entries.distinct(members)
        counts = [f"{len(members):,}", _span(run[members]), f"{run[members].sum():,}"]
        rows.append([level_text(labels["method"]), *counts, _span(planned[members])])
    columns = ["method", "distinct cells", "run in a cell", "run in all", "planned in a cell"]
    return Table(columns, rows, "Replicates of each method")


def failures_section(entries: Entries) -> Section:
    """By method, the fits that failed, did not apply or warned, and why."""
    counts, warnings = entries.counts(), read_messages(entries, WARNING)
    finished = sum(counts.values()) - counts["pending"]
    opening = f"Of the {finished:,} fits that were run, {counts['failed']:,} failed."
    if counts["failed"]:
        opening += " A failed fit is not drawn again, and is left out of its method's summaries."
    rows = []
    for labels, members in entries.groups(["method"]):
        warned = sum(entries.tally(warnings.mask, members).values())
        rows.append([level_text(labels["method"]), *entries.counts(members).values(), warned])
    columns = ["method", *(name.replace("_", " ") for name in COUNTED), "done with a warning"]
    notes: _Messages = Counter()
    for note in metric_notes(entries):
        notes[note.method, f"{note.metric}: {note.reason}"] += note.count
    blocks: list[Block] = [
        opening,
        Table(columns, rows, "Fits of each method"),
        _message_table(_errors(entries, Status.FAILED), "Why fits failed"),
        _message_table(_errors(entries, Status.NOT_APPLICABLE), "Why methods did not apply"),
        _message_table(_with_numbers_pooled(notes), "Why metrics have no value in done fits"),
    ]
    return Section("Failures", blocks + [fault.message for fault in data_faults(entries)])


def _errors(entries: Entries, status: Status) -> _Messages:
    messages = read_messages(entries, ERROR, status).groups
    return Counter({(message.method, message.text): message.count for message in messages})


def _with_numbers_pooled(messages: _Messages) -> _Messages:
    """Messages that differ only in their numbers count as one."""
    variants = Counter((method, without_numbers(text)) for method, text in messages)
    pooled: _Messages = Counter()
    for (method, text), count in messages.items():
        common = without_numbers(text)
        pooled[method, common if variants[method, common] > 1 else text] += count
    return pooled


def _message_table(messages: _Messages, title: str) -> Table:
    by_method: dict[str, list[tuple[str, int]]] = {}
    for (method, text), count in messages.most_common():
        by_method.setdefault(method, []).append((redacted(text), count))
    rows, notes = [], []
    for method, found in by_method.items():
        for text, count in found[:_MOST_MESSAGES]:
            short = text if len(text) <= _LONGEST_MESSAGE else f"{text[:_LONGEST_MESSAGE]}..."
            rows.append([level_text(method), count, short])
        if rest := len(found[_MOST_MESSAGES:]):
            notes.append(f"Rarer messages of {method} that are not listed: {rest:,}.")
    if any("#" in str(row[-1]) for row in rows):
        notes.append("A # stands for a number that varies.")
    return Table(["method", "fits", "message"], rows, title, notes)
