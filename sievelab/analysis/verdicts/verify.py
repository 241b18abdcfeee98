"""Every published value and claim of a study, judged by its cube."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from sievelab.analysis.query.entries import Entries, completeness_notes
from sievelab.analysis.query.slicing import CubeLike
from sievelab.analysis.query.snapshot import snapshot
from sievelab.analysis.spec import check_report_spec, entries_of, read_claim
from sievelab.analysis.stats.published import published_values
from sievelab.analysis.stats.summary import column_name
from sievelab.analysis.tables.render import Table
from sievelab.analysis.verdicts.claims import judge_claim
from sievelab.analysis.verdicts.values import judge_value
from sievelab.analysis.verdicts.verdict import WORDS, Verdict
from sievelab.core.errors import InputError
from sievelab.core.levels import as_list, level_text
from sievelab.cube.provenance import refuse_imported
from sievelab.stats.rounding import with_error

SIGNS = {"equals": "", "above": "> ", "below": "< ", "at_least": "≥ ", "at_most": "≤ "}
_OWN_COLUMNS = ("name", "source", "claim", "relation", "published", "tolerance", "verdict", "note")
_RULE = (
    "A value agrees within three standard errors, counting ours, the paper's and its rounding. A "
    "claim differs where it fails by three of ours; one with < or > must also hold by as many. A "
    "claim on several cells shows the one that bears it out least."
)


@dataclass(frozen=True)
class Verdicts:
    """The verdicts of one cube. `gaps` are notes on its unfinished fits."""

    factors: list[str]
    items: list[Verdict]
    gaps: list[str]

    def tally(self) -> str:
        """How many have each verdict."""
        agree, differ, undecided = (sum(x.word == word for x in self.items) for word in WORDS)
        return (
            f"Of {len(self.items)} published values and claims, {agree} agree, {differ} differ "
            f"and {undecided} are undecided."
        )

    def frame(self) -> pd.DataFrame:
        """The tidy table."""
        return pd.DataFrame(map(self._record, self.items))

    def table(self) -> Table:
        """Laid out for reading: those that differ first, and otherwise in the study's order."""
        varying = []
        for name in self.factors:
            if len({_level(verdict, name) for verdict in self.items}) > 1:
                varying.append(name)
        rows = []
        for verdict in sorted(self.items, key=lambda verdict: verdict.word != "differs"):
            rows.append(
                [
                    verdict.word,
                    verdict.source,
                    *(level_text(_level(verdict, name)) for name in varying),
                    verdict.quantity or _level(verdict, "metric"),
                    f"{SIGNS[verdict.relation]}{verdict.published:g}",
                    with_error(verdict.estimate.mean, verdict.estimate.mcse),
                    "; ".join(filter(None, [verdict.claim, verdict.note])),
                ]
            )
        columns = ["verdict", "source", *varying, "quantity", "published", "ours", "note"]
        return Table(columns, rows, self.tally(), [_RULE, *self.gaps])

    def _record(self, each: Verdict) -> dict[str, Any]:
        levels = {
            f"grid.{name}" if name in _OWN_COLUMNS else column_name(name): _level(each, name)
            for name in self.factors
        }
        return (
            {"name": each.name, "source": each.source, "claim": each.claim}
            | levels
            | {"metric": _level(each, "metric"), "relation": each.relation}
            | {"published": each.published, "mean": each.estimate.mean, "mcse": each.estimate.mcse}
            | {"n": each.estimate.n, "tolerance": each.tolerance}
            | {"verdict": each.word, "note": each.note}
        )


def verify(cube: CubeLike) -> pd.DataFrame:
    """Check a study's results against the values that a paper published, and against its claims.

    The study lists them under the keys `published` and `claims`.

    Parameters
    ----------
    cube : a cube's path, an open cube, or any slice of one

    Returns
    -------
    table : a DataFrame with a row for each value and claim. Its `verdict` is `agrees`, `differs` or
        `undecided`, with the reason for the last in `note`. `published` is the paper's value, or
        the bound of a claim; `mean`, `mcse` and `n` are ours

    Examples
    --------
    >>> import sievelab
    >>> grid = {"design": "ind", "n": 100, "p": 10, "s": 1, "snr": 4}
    >>> claims = {"has_power": {"metric": "sensitivity", "at_least": 0.8}}
    >>> study = sievelab.Study("claimed", grid=grid, methods=["univariate"], claims=claims)
    >>> cube = sievelab.run(study, ["replicates=30", "cluster=inline", "report=false"])
    >>> sievelab.verify(cube)[["name", "published", "mean", "verdict"]].values.tolist()
    [['has_power', 0.8, 1.0, 'agrees']]
    """
    return verdicts_of(cube).frame()


def verdicts_of(cube: CubeLike) -> Verdicts:
    """The verdicts of a cube, which must have something to judge."""
    cube = snapshot(cube)
    refuse_imported(cube.attrs, "This cube", "it has no claims or published values to verify.")
    check_report_spec(cube.attrs.get("config", {}))
    found = judge(Entries(cube))
    if not found.items:
        raise InputError(
            "This cube's study has no 'published' values and no 'claims'. Add them to the study "
            "(see docs/verify.md) and run it again, which computes nothing new."
        )
    return found


def tally_of_values(cube: CubeLike) -> str:
    """How many published values agree, as a sentence; nothing if none can be judged."""
    cube = snapshot(cube)
    if not cube.attrs.get("config", {}).get("published"):
        return ""
    words = [verdict.word for verdict in _judge_values(Entries(cube))]
    agree, differ, undecided = map(words.count, WORDS)
    if not agree + differ:
        return ""
    others = describe_others(differ, undecided)
    return (
        f"{agree} of {len(words)} published values agree; {others}. `sievelab verify` lists them."
    )


def describe_others(differ: int, undecided: int) -> str:
    """Such as `3 differ and 1 is undecided`."""
    text = f"{differ} differ{'s' * (differ == 1)}"
    if undecided:
        text += f" and {undecided} {'is' if undecided == 1 else 'are'} undecided"
    return text


def _judge_values(entries: Entries) -> list[Verdict]:
    values = published_values(entries.cube.attrs.get("config", {}))
    return [verdict for value in values for verdict in judge_value(entries, value)]


def judge(entries: Entries) -> Verdicts:
    """The verdicts on all that the cube's study cites."""
    config = entries.cube.attrs.get("config", {})
    items = _judge_values(entries)
    for name, entry in entries_of(config, "claims").items():
        items += judge_claim(entries, name, read_claim(entry))
    return Verdicts(entries.factors, items, completeness_notes(entries.counts()))


def _level(verdict: Verdict, factor: str) -> Any:
    """A verdict's level of a factor; several as one text, and "" if it is pooled over."""
    levels = as_list(verdict.labels.get(factor, ""))
    return levels[0] if len(levels) == 1 else ",".join(map(level_text, levels))
