"""Matplotlib's settings for a figure: sievelab's own, the author's style sheets, the options."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from sievelab.analysis.look import Look
from sievelab.analysis.plotting.style import FONT_SIZE, HOUSE_SETTINGS, RULES
from sievelab.analysis.spec import FigureSpec
from sievelab.core.errors import InputError, unknown_name

_TEXT_SIZES = (
    *("font.size", "axes.titlesize", "axes.labelsize", "xtick.labelsize", "ytick.labelsize"),
    *("legend.fontsize", "legend.title_fontsize", "figure.titlesize", "figure.labelsize"),
)
_PRINT_DPI = 300
_MOST_COLUMNS = 4
_LEAST_PANEL_EMS = 12


def read_sheets(styles: Sequence[str]) -> dict[str, Any]:
    """The settings of these names and files. Unlike matplotlib, it imports and fetches nothing."""
    settings: dict[str, Any] = {}
    for style in styles:
        import matplotlib.style

        if style == "default":
            defaults: Any = matplotlib.rcParamsDefault
            settings = {key: defaults[key] for key in (*HOUSE_SETTINGS, "axes.prop_cycle")}
        elif style in matplotlib.style.library:
            settings.update(matplotlib.style.library[style].items())
        elif style.endswith(".mplstyle"):
            settings.update(_read_file(Path(style).expanduser()))
        else:
            known = ["default", *matplotlib.style.available]
            raise InputError(f"{unknown_name('style', style, known)} Or name a .mplstyle file.")
    return settings


def _read_file(path: Path) -> dict[str, Any]:
    import matplotlib

    def refuse(record: logging.LogRecord) -> bool:
        """Matplotlib only logs a line that it cannot use."""
        if record.levelno >= logging.WARNING:
            raise ValueError(record.getMessage())
        return True

    if not path.is_file():
        raise InputError(f"There is no style file {path}. Set 'style' to its path, or to null.")
    logger = logging.getLogger("matplotlib")
    logger.addFilter(refuse)
    try:
        found: Any = matplotlib.rc_params_from_file(path, use_default_template=False)
    except (OSError, ValueError) as error:
        reason = str(error).strip().splitlines()[0].rstrip(".")
        raise InputError(f"Cannot use the style file: {reason}. Correct {path}.") from None
    finally:
        logger.removeFilter(refuse)
    return dict(found)


def completed(spec: FigureSpec) -> FigureSpec:
    """With the size and resolution of its style sheets where it has none, and its `wrap`."""
    sheets = read_sheets(spec.style)
    if "figure.figsize" in sheets and not (spec.width or spec.height):
        width, height = sheets["figure.figsize"]
        spec = replace(spec, width=f"{width}in", height=f"{height}in")
    if spec.dpi is None and sheets.get("savefig.dpi", "figure") != "figure":
        spec = replace(spec, dpi=round(sheets["savefig.dpi"]))
    if spec.dpi is None and (spec.width or spec.height):
        spec = replace(spec, dpi=_PRINT_DPI)
    columns = _MOST_COLUMNS
    if spec.width_inches:
        em = (spec.font_size or sheets.get("font.size", FONT_SIZE)) / 72
        columns = min(columns, max(1, int(spec.width_inches / (_LEAST_PANEL_EMS * em) + 0.1)))
    return replace(spec, wrap=spec.wrap or columns)


def settings_of(look: Look) -> dict[str, Any]:
    """The rcParams in which a figure is drawn and saved."""
    from matplotlib.rcsetup import cycler

    settings = HOUSE_SETTINGS | read_sheets(look.style) | RULES
    if "axes.prop_cycle" in settings:
        # The series take its markers and dashes from `Palette`; bars and guides must not.
        colours = settings["axes.prop_cycle"].by_key().get("color", ["black"])
        settings["axes.prop_cycle"] = cycler(color=colours)
    if look.font_size:
        settings |= dict.fromkeys(_TEXT_SIZES, look.font_size)
    if look.is_fitted:
        # Hinted text has another width in a PNG than in a PDF, and both share one layout.
        settings["text.hinting"] = "no_hinting"
    if look.width or look.height:
        settings["savefig.bbox"] = "standard"
    if look.dpi:
        settings["savefig.dpi"] = look.dpi
    if look.greyscale:
        settings["hatch.linewidth"] = settings.get("hatch.linewidth", 0.5)
    return settings | {"text.parse_math": look.math}


@contextmanager
def applied(settings: Mapping[str, Any]) -> Iterator[None]:
    """Matplotlib's global state is as before afterwards, even if a sheet names a backend."""
    import matplotlib.style

    with matplotlib.style.context(dict(settings)):
        yield
