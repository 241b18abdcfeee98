"""Power curves of the orthonormal design: the integral as lines, the simulation as points."""

from typing import TYPE_CHECKING

import numpy as np

from sievelab.analysis.plotting.canvas import Trace
from sievelab.analysis.plotting.marks import INTERVALS, points_with_bars
from sievelab.analysis.plotting.view import View
from sievelab.analysis.slicing import NothingToShow
from sievelab.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(view: View, *, benchmark: float = 0.9) -> "Figure":
    """Power against `effect`, over a shaded curve for OLS cleaning at `filtered=benchmark`."""
    view.require("effect", "filtered")
    canvas = view.canvas(view.metrics(["sensitivity"]), uses=["effect"])
    effects = np.linspace(0, max(view.entries.levels_in_use("effect")) + 1, 61)
    for trace in canvas.traces:
        cleaner, filtered, size = (
            view.entries.setting(name, trace.rows[0]) for name in ("cleaner", "filtered", "size")
        )
        if None in (cleaner, filtered, size):
            raise NothingToShow(f"{trace.name} is no orthonormal screen and clean")
        curve = _power(effects, filtered, size, adaptive=cleaner != "ols")
        trace.axes.plot(effects, curve, **trace.style.line(markers=False))
        groups = view.entries.groups(["effect"], trace.rows)
        estimates = [view.entries.estimate(trace.metric, rows) for _, rows in groups]
        points_with_bars(trace, [labels["effect"] for labels, _ in groups], estimates, joined=False)
        if cleaner != "ols":
            gain = curve - _power(effects, filtered, size, adaptive=False)
            best = _power(effects, benchmark, size, adaptive=False)
            _shade(trace, effects, best, "#DDEBF5", f"OLS at P(0, λ) = {benchmark:g}")
            _shade(trace, effects, gain, "#AAAAAA", "adaptive ridge less OLS")
    view.notes += ["Lines are integrals and points are simulated.", INTERVALS]
    return canvas.finish("true coefficient, in standard errors", "power")


def _power(effects: Floats, filtered: float, size: float, adaptive: bool) -> Floats:
    from sievelab.numerics.orthonormal import power

    return np.array([power(float(effect), filtered, size, adaptive) for effect in effects])


def _shade(trace: Trace, x: Floats, y: Floats, colour: str, name: str) -> None:
    trace.axes.fill_between(x, y, color=colour, linewidth=0, zorder=0, label=name)
