"""Sets of variables, as a table and in plain words."""

from typing import Any

import numpy as np

from sievelab.analysis.tables.render import Table
from sievelab.core.arrays import Indices, Mask
from sievelab.core.fit import Fit
from sievelab.data.names import counted, quoted, some
from sievelab.data.table import Loci
from sievelab.selection.result import Findings
from sievelab.selection.sets import FoundSets, VariableSet

FILE_ORDER = "number in file order"

_MOST_NAMES = 6
_NOTABLE_BACKGROUND = 0.15
_MEANINGS = dict.fromkeys(["holm", "bonferroni"], "the chance of any false set")
_MEANINGS["none"] = "each test alone"


def set_table(selection: Findings, name: str, *, with_members: bool = True) -> Table:
    """The sets of one method, with what they claim. It has no columns if there are none."""
    found = selection.found_sets[name]
    rows = [_row(selection, number, each) for number, each in enumerate(found.sets, start=1)]
    if not with_members:
        for row in rows:
            del row["members"]
    columns, values = list(rows[0]) if rows else [], [list(row.values()) for row in rows]
    return Table(columns, values, f"Sets of {name}", set_findings(selection, name))


def member_table(selection: Findings, fit: Fit, members: Indices) -> Table:
    """Every member of one set, with its place and the evidence for it."""
    columns: dict[str, Any] = {"variable": [selection.names[j] for j in members]}
    loci = selection.loci.take(members) if selection.loci else None
    if loci:
        columns["chromosome"] = loci.chromosome
        columns["position"] = [None if np.isnan(base) else round(base) for base in loci.position]
    if not loci or not is_placed(loci).all():
        columns[FILE_ORDER] = members + 1
    if fit.inclusion_probabilities is not None:
        columns["inclusion probability"] = fit.inclusion_probabilities[members]
    columns["p-value, tested alone"] = selection.marginal_pvalues[members]
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def is_placed(loci: Loci) -> Mask:
    """Which variables have a position. PLINK and VCF files give 0 for none."""
    return loci.position > 0


def set_findings(selection: Findings, name: str) -> list[str]:
    """What one method's sets claim, or what came closest to one."""
    found = selection.found_sets[name]
    level = getattr(found.fit.estimator, "level", None)
    count = counted(len(found.sets), "set") if found.sets else "no set"
    meaning = _MEANINGS.get(
        getattr(found.fit.estimator, "correction", ""), "the share of false sets"
    )
    at_level = "" if level is None else f" at a nominal rate of {level:g} ({meaning})"
    lead = "strongest member when tested alone" if found.are_tested else "likeliest member"
    claim = (
        f"Each is claimed to hold at least one variable that matters. The lead is its {lead}, "
        "and need not be that one."
    )
    lines = [
        f"{name} found {count}{at_level}. {claim if found.sets else _closest(selection, found)}"
    ]
    if (share := getattr(found.fit.estimator, "background_", 0)) >= _NOTABLE_BACKGROUND:
        lines.append(
            f"About {share:.0%} of the remaining variance is spread over all variables, as with "
            "relatives, batches or many small effects. Tests of single variables overstate then."
        )
    return lines


def _closest(selection: Findings, found: FoundSets) -> str:
    if closest := found.closest:
        names = some([selection.names[j] for j in closest.members], 3)
        region = f" ({_region(selection, closest)})" if selection.loci else ""
        return (
            f"The closest was {names}{region}, which holds a variable that matters with a "
            f"probability of {closest.probability:.2f}."
        )
    best = int(np.nanargmin(selection.marginal_pvalues))
    return (
        f"Tested alone, the closest was {quoted(selection.names[best])}, with a p-value of "
        f"{selection.marginal_pvalues[best]:.2g} before any correction."
    )


def _row(selection: Findings, number: int, found: VariableSet) -> dict[str, object]:
    names = [selection.names[j] for j in found.members]
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    evidence = {"p_value": found.pvalue, "adjusted_p_value": found.adjusted_pvalue}
    if np.isnan(found.pvalue):
        evidence = {"probability": round(found.probability, 3)}
    return {
        "set": number,
        **evidence,
        "size": len(names),
        "lead": names[0],
        "least_correlation": round(found.least_correlation, 2),
        **({"region": _region(selection, found)} if selection.loci else {}),
        "members": ", ".join(names[:_MOST_NAMES]) + more,
    }


def _region(selection: Findings, found: VariableSet) -> str:
    """Such as `1:91229941-92616608`, for each chromosome that the set touches."""
    assert selection.loci is not None
    loci, spans = selection.loci.take(found.members), []
    placed = is_placed(loci)
    for chromosome in dict.fromkeys(loci.chromosome[placed]):
        positions = loci.position[placed & (loci.chromosome == chromosome)]
        ends = dict.fromkeys(f"{each:.0f}" for each in (positions.min(), positions.max()))
        spans.append(f"{chromosome}:{'-'.join(ends)}")
    return ", ".join(spans)
