"""Results as the front end takes them. It draws these numbers and texts, and computes none."""

import json
import math
from typing import Any

from sievelab.analysis.plotting.style import COLOURS, DASHES, Style, method_styles, numbered_style
from sievelab.analysis.query.coverage import confounding_notes
from sievelab.analysis.query.entries import COUNTED, Entries
from sievelab.analysis.stats.summary import Results
from sievelab.core.levels import are_numbers, in_order, level_text
from sievelab.stats.rounding import to_error, with_error
from sievelab.stats.uncertainty import Estimate


def outline(entries: Entries, metrics: list[str] | None = None) -> dict[str, Any]:
    """The study's factors with their levels in use, its scalar metrics, and how series look."""
    factors = []
    for name in entries.factors:
        levels = entries.levels_in_use(name)
        is_numeric = name != "method" and are_numbers(levels)
        texts = [level_text(level) for level in (in_order(levels) if is_numeric else levels)]
        factors.append({"name": name, "levels": texts, "numeric": is_numeric})
    styles = method_styles(entries.cube)
    return {
        "study": str(entries.cube.attrs.get("study", "Study")),
        "factors": factors,
        "metrics": metrics or entries.metrics_and_seconds(),
        "methodStyles": [_style(styles[name]) for name in entries.levels_in_use("method")],
        "otherStyles": [_style(numbered_style(number)) for number in range(4 * len(COLOURS))],
    }


def sheet(entries: Entries, results: Results) -> dict[str, Any]:
    """A row for each group, with its levels in `at`. `values` is by metric and then by row."""
    metrics = list(dict.fromkeys(item.labels["metric"] for item in results.items))
    is_difference, count = results.baseline is not None, len(metrics)
    firsts = results.items[::count]
    texts: dict[Any, str] = {}
    for name in results.factors:
        texts |= {(name, x): level_text(x) for x in {item.labels[name] for item in firsts}}
    values = []
    for start in range(count):
        values.append([value(x.estimate, is_difference) for x in results.items[start::count]])
    return {
        "by": results.factors,
        "baseline": results.baseline and level_text(results.baseline),
        "at": [[texts[name, item.labels[name]] for name in results.factors] for item in firsts],
        "counts": [[item.counts[name] for name in COUNTED] for item in firsts],
        "metrics": metrics,
        "values": values,
        "cautions": results.uneven + _drawing_cautions(entries, results),
    }


def _drawing_cautions(entries: Entries, results: Results) -> list[str]:
    """What a chart of these results would hide, beyond their own notes."""
    cautions = confounding_notes(entries, results.factors)
    infinite = {x.labels["metric"]: None for x in results.items if math.isinf(x.estimate.mean)}
    if infinite:
        cautions.append(f"Infinite values of {', '.join(infinite)} are not drawn.")
    return cautions


def value(estimate: Estimate, with_interval: bool = False) -> list[Any]:
    """The text to read, the count, and then the mean and its interval to draw."""
    mean, mcse = estimate.mean, estimate.mcse
    text = with_error(mean, mcse)
    if with_interval and not math.isnan(estimate.low):
        text += f" ({to_error(estimate.low, mean, mcse)}, {to_error(estimate.high, mean, mcse)})"
    # Rounded to keep the page small, yet finely enough for an interval far from 0.
    size = abs(mean / mcse) if mcse else 0
    digits = 6 + (max(int(math.log10(size)) - 2, 0) if 1 < size < math.inf else 0)
    drawn = []
    for number in (mean, estimate.low, estimate.high):
        drawn.append(float(f"{number:.{digits}g}") if math.isfinite(number) else None)
    return [text, estimate.n, *drawn]


def as_json(data: Any) -> str:
    """Compact, and with nothing that a browser cannot parse."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False)


def _style(style: Style) -> dict[str, Any]:
    return {"colour": style.colour, "marker": style.marker, "dash": DASHES.index(style.dashes)}
