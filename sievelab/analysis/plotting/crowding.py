"""Finding text that runs into other text, or off the page. Measures are in pixels."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from sievelab.analysis.plotting.style import Axes, Figure

# A text's box is a little larger than its ink.
_SLACK_POINTS = 0.5


def tick_labels(axis: Any) -> list[Any]:
    """The labels that are drawn, in their order along the axis."""
    low, high = sorted(axis.get_view_interval())
    along, margin = "xy".index(axis.axis_name), 1e-9 * (high - low)
    shown = []
    for label in axis.get_ticklabels(which="both") if axis.axes.axison else ():
        if label.get_text() and low - margin <= label.get_position()[along] <= high + margin:
            shown.append(label)
    return sorted(shown, key=lambda label: label.get_position()[along])


def shortage_along(axis: Any) -> float:
    """The factor by which an axis must grow for its tick labels to stand clear of each other."""
    along, worst = "xy".index(axis.axis_name), 0.0
    for pair in pairwise(tick_labels(axis)):
        places = [label.get_transform().transform(label.get_position())[along] for label in pair]
        em = pair[0].get_fontsize() * axis.axes.figure.dpi / 72
        if _is_slanted(pair[0]):
            lines = max(label.get_text().count("\n") for label in pair) + 1
            needed = lines * em / abs(math.sin(math.radians(pair[0].get_rotation())))
        else:
            is_end_to_end = (pair[0].get_rotation() == 0) == (along == 0)
            needed = sum(label.get_window_extent().size[along] for label in pair) / 2
            needed += 0.3 * em * is_end_to_end
        if gap := abs(places[1] - places[0]):
            worst = max(worst, needed / gap)
    return worst


def shortage_inside(axes: Axes) -> float:
    """The factor by which a panel must grow for the text in its rows to stand clear."""
    boxes = [text.get_window_extent() for text in axes.texts if text.get_text()]
    worst = 0.0
    for first, second in _meeting(boxes, 0):
        upper, lower = boxes[first], boxes[second]
        gap = abs(upper.y0 + upper.y1 - lower.y0 - lower.y1) / 2
        if gap > 0.3 * upper.height:
            worst = max(worst, 0.55 * (upper.height + lower.height) / gap)
    return worst


def first_clash(figure: Figure) -> str | None:
    """Words for a text that is cut off or overlaps another, if there is one."""
    texts = [*figure.texts]
    for legend in figure.legends:
        texts += legend.get_texts()
    for axes in figure.axes:
        texts += [axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts]
        for axis in (axes.xaxis, axes.yaxis):
            labels = tick_labels(axis)
            texts += labels
            if labels and _is_slanted(labels[0]) and shortage_along(axis) > 1:
                return f"the labels beside {_quoted(labels[0])} overlap"
    texts = [text for text in texts if text.get_visible() and text.get_text().strip()]
    boxes = [text.get_window_extent() for text in texts]
    slack = _SLACK_POINTS * figure.dpi / 72
    page = figure.bbox.padded(slack)
    for text, box in zip(texts, boxes, strict=True):
        if not (page.contains(box.x0, box.y0) and page.contains(box.x1, box.y1)):
            return f"{_quoted(text)} is cut off"
    for first, second in _meeting(boxes, slack):
        if not (_is_slanted(texts[first]) and _is_slanted(texts[second])):
            return f"{_quoted(texts[first])} overlaps {_quoted(texts[second])}"
    return None


def _meeting(boxes: list[Any], slack: float) -> list[tuple[int, int]]:
    """The pairs of boxes that share more than `slack` in both directions."""
    corners = np.array([box.extents for box in boxes]).reshape(-1, 4)
    pairs = []
    for place, own in enumerate(corners):
        later = corners[place + 1 :]
        shared = np.minimum(later[:, 2:], own[2:]) - np.maximum(later[:, :2], own[:2])
        for other in np.flatnonzero(shared.min(axis=1) > slack).tolist():
            pairs.append((place, place + 1 + other))
    return pairs


def _is_slanted(text: Any) -> bool:
    return bool(text.get_rotation() % 90)


def _quoted(text: Any) -> str:
    return f"'{' '.join(text.get_text().split())}'"
