"""One method's outcome on one replicate, and the texts in which a cube keeps it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum, StrEnum
from functools import lru_cache
from typing import Any

ERROR, WARNING = "error", "warning"
NOTES, DETAILS, LENGTHS = "metric_notes", "fit_details", "stored_lengths"
TEXTS = (ERROR, WARNING, NOTES, DETAILS, LENGTHS)
# Releases differ in which fits hold these arrays, so two entries are compared in one only if
# both hold it.
UNEVENLY_STORED = ("coefficient_se", "coefficient_df", "selected")
_PENDING, _FAILED, _NO_VALUE = "not computed yet", "failed with ", "no value: "
_LONGEST_LINE = 500


class Status(IntEnum):
    """The state of an entry. An unwritten one reads as 0."""

    NOT_PLANNED = 0
    DONE = 1
    FAILED = 2
    NOT_APPLICABLE = 3
    PENDING = 4


FINISHED = (Status.DONE, Status.FAILED, Status.NOT_APPLICABLE)


class MetricState(StrEnum):
    """Why a metric has no value in an entry that is done."""

    NO_VALUE = "no_value"
    FAILED = "failed"
    PENDING = "pending"


@dataclass(frozen=True)
class Note:
    """A metric's state, with the reason for people."""

    state: MetricState
    reason: str = ""

    def __str__(self) -> str:
        """As a cube keeps it. No reason can pass for another state."""
        if self.state == MetricState.PENDING:
            return _PENDING
        reason = " ".join(self.reason.split())
        if self.state == MetricState.FAILED:
            return _FAILED + reason
        return reason if Note.read(reason).state == self.state else _NO_VALUE + reason

    @classmethod
    def read(cls, text: str) -> "Note":
        """The note that a cube keeps as this text."""
        if text == _PENDING:
            return cls(MetricState.PENDING)
        if text.startswith(_FAILED):
            return cls(MetricState.FAILED, text.removeprefix(_FAILED))
        return cls(MetricState.NO_VALUE, text)


@dataclass(frozen=True)
class Unchanged:
    """Stands for an array that the cube holds already, in an entry that gains a metric."""

    length: int

    def __len__(self) -> int:
        return self.length


@dataclass(frozen=True)
class Entry:
    """One method's outcome on one replicate.

    Attributes
    ----------
    outputs : numbers and one-dimensional arrays, by the cube's variables or by `reported_key`
    error : why it failed or does not apply
    notes : by name, the metrics that have no value
    details : as JSON, the fields of the fit that no array holds
    crashed : whether it failed by ending its process. Not stored
    caution : what the user should hear while the run can still be stopped. Not stored
    stages : the hashes of the shared stages that its fit used. Not stored
    """

    status: Status
    outputs: Mapping[str, Any] = field(default_factory=dict)
    error: str = ""
    warnings: tuple[str, ...] = ()
    notes: Mapping[str, Note] = field(default_factory=dict)
    details: str = ""
    crashed: bool = False
    caution: str = ""
    stages: frozenset[int] = field(default=frozenset(), compare=False)

    @property
    def values(self) -> dict[str, Any]:
        """The outputs and texts by the cube's variables. Notes are None if a fit needs none."""
        return {**dict.fromkeys([NOTES] if self.status == Status.DONE else []), **self._given()}

    def stored(self) -> dict[str, Any]:
        """All that a cube keeps of it, by variable. It is blank in any other."""
        given = self._given()
        return given | {LENGTHS: write_lengths(given), "status": self.status}

    def renamed(self, names: Mapping[str, str]) -> "Entry":
        """The entry with some of its outputs under new names."""
        if not names:
            return self
        return replace(self, outputs={names.get(k, k): x for k, x in self.outputs.items()})

    def _given(self) -> dict[str, Any]:
        values = dict(self.outputs)
        if self.error:
            values[ERROR] = self.error
        if self.warnings:
            values[WARNING] = "\n".join(self.warnings)
        if self.notes:
            values[NOTES] = write_lines(self.notes)
        if self.details:
            values[DETAILS] = self.details
        return values

    @classmethod
    def of_stored(cls, status: int, values: Mapping[str, Any]) -> "Entry":
        """The entry that has these `values`."""
        warned = values.get(WARNING)
        return cls(
            Status(status),
            {name: value for name, value in values.items() if name not in TEXTS},
            values.get(ERROR, ""),
            tuple(warned.split("\n")) if warned else (),
            read_notes(values.get(NOTES) or ""),
            values.get(DETAILS, ""),
        )


def write_lines(by_name: Mapping[str, object]) -> str:
    """Notes or lengths as lines of `name: value`, whatever the order in which they were made."""
    lines = (f"{name}: {by_name[name]}"[:_LONGEST_LINE] for name in sorted(by_name))
    return "\n".join(lines).encode(errors="replace").decode()


@lru_cache(maxsize=1024)
def read_notes(text: str) -> Mapping[str, Note]:
    """An entry's notes, by metric."""
    return {name: Note.read(line) for name, line in _read_lines(text)}


@lru_cache(maxsize=1024)
def read_lengths(text: str) -> Mapping[str, int]:
    """The length of each array that an entry holds, and 1 for each of its texts."""
    return {name: int(length) for name, length in _read_lines(text)}


def write_lengths(values: Mapping[str, Any]) -> str:
    """The text for `read_lengths`, given an entry's `values`."""
    lengths = [
        (name, 1 if isinstance(value, str) else len(value))
        for name, value in values.items()
        if hasattr(value, "__len__") and len(value)
    ]
    return _lengths_text(*lengths)


@lru_cache(maxsize=1024)
def _lengths_text(*lengths: tuple[str, int]) -> str:
    return write_lines(dict(lengths))


def _read_lines(text: str) -> list[tuple[str, str]]:
    return [line.partition(": ")[::2] for line in text.split("\n") if line]
