"""A view as a file, made by the functions that its recipes name."""

import io
import textwrap
import warnings
from typing import Any

from sievelab.analysis.plot import plot
from sievelab.analysis.plotting.style import house_style, settle
from sievelab.analysis.query.export import export_csv
from sievelab.analysis.query.slicing import as_cube
from sievelab.analysis.spec import STYLE_KEYS, TableSpec
from sievelab.analysis.stats.summary import query
from sievelab.analysis.tables.pivot import pivot
from sievelab.analysis.tables.render import Table, render
from sievelab.pages.explorer.choice import Choice
from sievelab.pages.explorer.recipes import figure_entry
from sievelab.pages.explorer.views import caption
from sievelab.pages.reading import Reading

MEDIA_TYPES = {
    "svg": "image/svg+xml",
    "pdf": "application/pdf",
    "csv": "text/csv; charset=utf-8",
    "tex": "application/x-tex; charset=utf-8",
}
_LETTERS_AN_INCH = 10


def exported(reading: Reading, choice: Choice, suffix: str) -> bytes:
    """The content of a file with one of the suffixes of `MEDIA_TYPES`."""
    if suffix in ("svg", "pdf"):
        return _figure(reading, choice, suffix)
    cube = reading.entries.cube
    if suffix == "csv" and choice.show == "cell":
        return "".join(export_csv(as_cube(cube, choice.where), choice.metric)).encode()
    results = query(cube, choice.metric, choice.where, choice.pool, baseline=choice.baseline)
    if suffix == "csv":
        return render(Table.from_frame(results.frame()), "csv").encode()
    return render(pivot(results, TableSpec(title=choice.title())), "latex").encode()


def _figure(reading: Reading, choice: Choice, suffix: str) -> bytes:
    file = io.BytesIO()
    with house_style(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The caption has what they would say.
        # It is the view on the screen with a caption, so the study's `figure_style` is unset.
        unset: dict[str, Any] = dict.fromkeys(STYLE_KEYS)
        figure = plot(reading.entries.cube, **unset | figure_entry(choice))
        letters = int(_LETTERS_AN_INCH * figure.get_figwidth())
        figure.suptitle(textwrap.fill(choice.title(), letters))
        if choice.show == "map":
            figure.axes[0].set_title("")  # The view's title says the same.
        settle(figure)
        figure.set_layout_engine("none")
        for legend in figure.legends:  # It would follow the page's edge down into the caption.
            legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
        below = textwrap.fill(caption(reading, choice), int(1.7 * letters))
        figure.text(0.02, 0, below, size=7, va="top")
        figure.savefig(file, format=suffix, bbox_inches="tight")
    return file.getvalue()
