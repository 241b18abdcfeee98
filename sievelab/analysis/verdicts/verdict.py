"""One judgement, and the rules that values and claims share."""

import math
from dataclasses import dataclass, field
from typing import Literal, get_args

from sievelab.analysis.query.entries import Entries, Labels
from sievelab.core.arrays import Indices
from sievelab.stats.uncertainty import Estimate

Word = Literal["agrees", "differs", "undecided"]
WORDS: tuple[Word, ...] = get_args(Word)
STANDARD_ERRORS = 3
# Differences this small are the arithmetic's own, and matter where a standard error is 0.
ROUND_OFF = 1e-12
NOT_RUN = "the cube has no such result with the paper's settings"
_FEWEST, _FEWEST_IF_UNKNOWN, _SHARE_OF_PAPER = 10, 30, 5


@dataclass(frozen=True)
class Verdict:
    """A published value or claim beside ours.

    Attributes
    ----------
    labels : the cell and `metric`; for a claim on several cells, the one that bears it out least
    relation, published : `equals` and the value, or a claim's nearest bound
    tolerance : how far ours must lie from `published` to differ
    quantity : of a claim, in words, what `estimate` adds up and subtracts
    """

    name: str
    source: str
    labels: Labels
    published: float
    relation: str = "equals"
    claim: str = ""
    estimate: Estimate = field(default_factory=Estimate)
    tolerance: float = math.nan
    word: Word = "undecided"
    note: str = NOT_RUN
    quantity: str = ""


def shortfall(entries: Entries, rows: Indices, estimate: Estimate, paper: int | None) -> str:
    """Why these rows cannot decide anything, or "". Wide errors would agree with any value."""
    needed = max(_FEWEST, math.ceil(paper / _SHARE_OF_PAPER)) if paper else _FEWEST_IF_UNKNOWN
    if (done := int(entries.done[rows].sum(axis=1).min())) < needed:
        return f"{done:,} of the {needed:,} replicates needed"
    if estimate.n < _FEWEST or not math.isfinite(estimate.mcse):
        return f"only {estimate.n:,} replicates have a value"
    return ""
