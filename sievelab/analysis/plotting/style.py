"""The look of every figure. Matplotlib loads on first use, and its global state is left alone."""

import math
import zlib
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import xarray as xr

from sievelab.analysis.query.slicing import levels_of

# Every run checks its figures' keys, so annotations must not cost matplotlib's import.
if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
else:
    Axes = Figure = Any

# Okabe and Ito's palette without its yellow, then three of Paul Tol's muted colours.
COLOURS = (
    *("#D55E00", "#0072B2", "#009E73", "#000000", "#E69F00"),
    *("#CC79A7", "#56B4E9", "#332288", "#999933", "#882255"),
)
_NEAR_COLOURS = 110
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "*", "h")
DASHES: tuple[tuple[float, ...], ...] = ((), (4, 1.5), (1, 1.2), (5, 1.5, 1, 1.5))
GUIDE: dict[str, Any] = {"color": "#666666", "linewidth": 0.8, "linestyle": ":", "zorder": 1}

# Each bundled method's number for `numbered_style`; its last digit is the colour. Methods that
# meet in a study differ in colour as far as the palette allows.
METHOD_STYLES = (
    {"ar_clean": 0, "ols_clean": 1, "ridge_clean": 2, "univariate": 3, "lasso_screen": 8}
    | {"ar_clean_f": 5, "ar_clean_t": 6, "ar_clean_validation": 17}
    | {"cluster_clean": 24, "enet_clean": 25, "group_lasso_clean": 37, "enet_cluster_clean": 36}
    | {"orthonormal_ar": 0, "orthonormal_ols": 1}
    | {"multi_clean": 12, "multi_split_ar": 14, "multi_split_ols": 16, "mirror": 18}
    | {"multi_mirror": 19, "knockoffs": 15, "desparsified_lasso": 27, "dcrt": 38}
    | {"signal_sets": 10, "susie": 11, "ipss": 23}
    | {"multi_mirror_drop": 29, "multi_mirror_offset": 39}
    | {"lasso": 13, "lasso_ar": 20, "lasso_ols": 21, "lasso_ridge": 22}
    | {"lasso_ar_joint": 9, "lasso_ols_joint": 6, "lasso_ridge_joint": 8}
    | {"lasso_ar_1se": 4, "lasso_ols_1se": 7, "lasso_ridge_1se": 5}
    | {"lasso_ar_fixed": 30, "lasso_ridge_fixed": 32}
    # Nested tuning is solid, and standard tuning dotted in the same colour.
    | {"one_step_lasso_nested": 40, "one_step_lasso": 50}
    | {"ridge_adaptive_lasso_nested": 12, "ridge_adaptive_lasso": 42}
    | {"glm_one_step_lasso_nested": 40, "glm_one_step_lasso": 50}
    | {"glm_ridge_adaptive_lasso_nested": 12, "glm_ridge_adaptive_lasso": 42}
    | {"ols_adaptive_lasso_nested": 16, "ols_adaptive_lasso": 26, "split_adaptive_lasso": 63}
    | {"wr_lasso": 60, "wr_stepwise": 61, "wr_marginal": 62, "wr_marginal_no_refit": 55}
    | {"glm_lasso": 73, "elastic_net": 74, "relaxed_lasso": 72, "best_subsets": 71}
    | {"logistic_clean": 70}
    | {"acsel": 80, "acsel_community": 45, "naive_acsel": 81, "stability": 82, "stability_90": 57}
    | {"lasso_aicc": 83, "lasso_gcv": 64, "lasso_bic": 66, "lasso_bic2": 67, "stepwise": 68}
)

FONT_SIZE, DPI = 9, 150
HOUSE_SETTINGS: Any = {
    "font.size": FONT_SIZE,
    "axes.titlesize": "medium",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.h_pad": 0.07,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    # The same figure gives the same file.
    "svg.hashsalt": "sievelab",
}
# No style sheet changes these.
RULES: Any = {
    # Journals ask for embedded TrueType fonts.
    "pdf.fonttype": 42,
    "pdf.use14corefonts": False,
    "ps.fonttype": 42,
    # Labels come from the cube and stay text.
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
}


@dataclass(frozen=True)
class Style:
    """A colour, with a marker, dashes and hatching that tell series apart without it."""

    colour: str
    marker: str
    dashes: tuple[float, ...]
    hatch: str = ""

    def line(self, *, markers: bool = True, joined: bool = True) -> dict[str, Any]:
        """Keyword arguments for `Axes.plot` and `Axes.errorbar`."""
        dashes = (0, self.dashes) if self.dashes else "-"
        return {
            "color": self.colour,
            "marker": self.marker if markers else "none",
            "linestyle": dashes if joined else "none",
        }


def numbered_style(number: int) -> Style:
    """The style of the series with this number; 110 in a row differ in colour or marker."""
    colour, marker = COLOURS[number % len(COLOURS)], MARKERS[number % len(MARKERS)]
    return Style(colour, marker, DASHES[number % len(DASHES)])


def methods_of(cube: xr.Dataset) -> list[str]:
    """The methods of the whole cube, also where this is a slice of it."""
    return list(dict.fromkeys([*cube.attrs.get("methods", ()), *levels_of(cube, "method")]))


def method_styles(cube: xr.Dataset) -> dict[str, Style]:
    """A bundled method's fixed style; for another, a colour from its name that is still free."""
    names = sorted(methods_of(cube))
    numbers = {name: METHOD_STYLES[name] for name in names if name in METHOD_STYLES}
    for name in names:
        if name not in numbers:
            start = zlib.crc32(name.encode()) % len(COLOURS)
            candidates = range(start, start + len(COLOURS) * (len(names) + 1))
            free = (number for number in candidates if number not in numbers.values())
            numbers[name] = min(free, key=lambda number: _likeness(number, numbers.values()))
    return {name: numbered_style(number) for name, number in numbers.items()}


def _likeness(number: int, others: Iterable[int]) -> int:
    """How much a style's colour could be taken for the others': the same one, or a near one."""
    own, *rest = (bytes.fromhex(numbered_style(each).colour[1:]) for each in (number, *others))
    distances = [math.dist(own, other) for other in rest]
    return sum(10 if distance == 0 else distance < _NEAR_COLOURS for distance in distances)


def house_style() -> AbstractContextManager[None]:
    """Figures are drawn and saved inside this context."""
    import matplotlib

    return matplotlib.rc_context(HOUSE_SETTINGS | RULES)


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, sized in inches, that needs no screen."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=DPI, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def settle(figure: Figure) -> None:
    """Make the ticks and the layout now, so that they keep the style outside its context."""
    plain_log_ticks(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)


def plain_log_ticks(figure: Figure) -> None:
    """The default labels of a log axis are TeX, which the style switches off."""
    from matplotlib.ticker import FuncFormatter, LogFormatter

    def plain(default: LogFormatter) -> FuncFormatter:
        class Plain(FuncFormatter):
            def set_locs(self, locs: Any) -> None:
                default.set_locs(locs)

        return Plain(lambda value, place: f"{value:g}" if default(value, place) else "")

    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(major := axis.get_major_formatter(), LogFormatter):
                axis.set_major_formatter(plain(major))
            if isinstance(minor := axis.get_minor_formatter(), LogFormatter):
                axis.set_minor_formatter(plain(minor))
