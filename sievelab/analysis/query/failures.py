"""How far a run has come, and the failures and warnings that its cube records."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from sievelab.analysis.query.data_faults import data_faults
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.metric_notes import MetricNote, metric_notes
from sievelab.analysis.query.slicing import CubeLike, as_cube
from sievelab.analysis.query.texts import (
    WARNING,
    Message,
    read_messages,
    texts_at,
    with_written_texts,
)
from sievelab.analysis.query.warned import describe_warned
from sievelab.core.entry import Status
from sievelab.cube.provenance import IMPORTED
from sievelab.study.config.grid import replay_command

LISTED_FAILURES = 20


def status(
    cube: CubeLike,
    *,
    where: Mapping[str, Any] | None = None,
    max_failures: int | None = LISTED_FAILURES,
) -> dict[str, Any]:
    """How far a run has come, and which of its fits have failed or warned.

    Parameters
    ----------
    cube : a cube's path, an open cube, or any slice of one
    where : the levels to keep, by axis, such as `{"n": [50, 100], "method": "univariate"}`
    max_failures : the most failed fits to list; None for all

    Returns
    -------
    counts : a dict with the name of the `study`, and these keys:

        - `done`, `failed`, `pending` and `not_applicable` count the fits.
        - `methods` has the same counts for each method.
        - `failures` lists failed fits, each with its `where`, its `error` and its `replay` command.
        - `metrics` says why metrics lack a value in fits that are done: by `metric`, `method` and
          `reason`, the `count`, the `state` (`failed`, `pending` or `no_value`) and a `replay`
          command.
        - `warned` and `warned_by_method` count the done fits that warned, and `warnings` groups
          them by `method` and `message`, with the `count` and a `replay` command.
        - `data_faults` has the `design`, the `fault` and a `message` where methods of one replicate
          saw `different_data`, or every replicate had the `same_data`.

    Examples
    --------
    >>> import sievelab
    >>> grid = {"design": "ind", "n": [50, 100], "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("progress", grid=grid, methods=["univariate"], replicates=10)
    >>> cube = sievelab.run(study, ["cluster=inline", "report=false"])
    >>> counts = sievelab.status(cube)
    >>> counts["done"], counts["pending"], counts["failures"]
    (20, 0, [])
    """
    entries = Entries(as_cube(with_written_texts(cube), where))
    methods = {labels["method"]: rows for labels, rows in entries.groups(["method"])}
    warnings = read_messages(entries, WARNING)
    warned = {name: sum(entries.tally(warnings.mask, x).values()) for name, x in methods.items()}
    return {
        "study": entries.cube.attrs.get("study"),
        **entries.counts(),
        "methods": {name: entries.counts(rows) for name, rows in methods.items()},
        "failures": list_failures(entries, max_failures),
        "metrics": [_metric_note(entries, note) for note in metric_notes(entries)],
        "warned": sum(warned.values()),
        "warned_by_method": warned,
        "warnings": [_warning(entries, message) for message in warnings.groups],
        "data_faults": [asdict(fault) for fault in data_faults(entries)],
    }


def closing_notes(cube: CubeLike) -> list[str]:
    """What a run ends by saying of the fits that are done: that some warned, or had wrong data."""
    entries = Entries(with_written_texts(cube))
    faults = [fault.message for fault in data_faults(entries)]
    count = describe_warned(entries, read_messages(entries, WARNING))[:1]
    return count + faults


def _metric_note(entries: Entries, note: MetricNote) -> dict[str, Any]:
    told = {name: getattr(note, name) for name in ("metric", "method", "state", "count", "reason")}
    return told | {"replay": replay_of(entries, note.row, note.replicate)}


def _warning(entries: Entries, message: Message) -> dict[str, Any]:
    told = {"method": message.method, "message": message.text, "count": message.count}
    return told | {"replay": replay_of(entries, message.row, message.replicate)}


def replay_of(entries: Entries, row: int, replicate: int) -> str:
    """The command that replays one entry; empty if the cube was imported."""
    if IMPORTED in entries.cube.attrs:
        return ""
    source = str(entries.cube.encoding.get("source", "CUBE"))
    return replay_command(source, entries.labels(row), replicate)


def list_failures(entries: Entries, limit: int | None) -> list[dict[str, Any]]:
    """Failed entries. Where there are too many, the first of each cell and method come first."""
    rows = entries.distinct(entries.planned)
    failed = entries.status[rows] == Status.FAILED
    failing = failed.any(axis=1)
    rows, failed = rows[failing], failed[failing]
    places, replicates = np.nonzero(failed)
    turn = failed.cumsum(axis=1, dtype=np.int32)[places, replicates]
    kept = np.sort(np.argsort(turn, kind="stable")[:limit])
    rows, replicates = rows[places[kept]], replicates[kept]
    errors = texts_at(entries, "error", rows, replicates) if kept.size else []
    failures = []
    for row, place, error in zip(rows, replicates, errors, strict=True):
        number = entries.replicates[place]
        where = entries.labels(row) | {"replicate": number}
        failures.append({"where": where, "error": error, "replay": replay_of(entries, row, number)})
    return failures
