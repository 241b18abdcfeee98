"""A view as a file, made by the functions that its recipes name."""

import io
import textwrap
import warnings

import xarray as xr

from sievelab.analysis.plot import plot
from sievelab.analysis.plotting.style import house_style
from sievelab.analysis.query.export import export_csv
from sievelab.analysis.query.slicing import as_cube
from sievelab.analysis.spec import TableSpec
from sievelab.analysis.stats.summary import query
from sievelab.analysis.tables.pivot import pivot
from sievelab.analysis.tables.render import Table, render
from sievelab.pages.explorer.choice import Choice
from sievelab.pages.explorer.recipes import figure_entry

MEDIA_TYPES = {
    "svg": "image/svg+xml",
    "pdf": "application/pdf",
    "csv": "text/csv; charset=utf-8",
    "tex": "application/x-tex; charset=utf-8",
}
_LETTERS_AN_INCH = 10


def exported(cube: xr.Dataset, choice: Choice, suffix: str) -> bytes:
    """The content of a file with one of the suffixes of `MEDIA_TYPES`."""
    if suffix in ("svg", "pdf"):
        return _figure(cube, choice, suffix)
    if suffix == "csv" and choice.show == "cell":
        return "".join(export_csv(as_cube(cube, choice.where), choice.metric)).encode()
    results = query(cube, choice.metric, choice.where, choice.pool, baseline=choice.baseline)
    if suffix == "csv":
        return render(Table.from_frame(results.frame()), "csv").encode()
    return render(pivot(results, TableSpec(title=choice.title())), "latex").encode()


def _figure(cube: xr.Dataset, choice: Choice, suffix: str) -> bytes:
    file = io.BytesIO()
    with house_style(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The page shows what they would say.
        figure = plot(cube, **figure_entry(choice))
        title = textwrap.fill(choice.title(), int(_LETTERS_AN_INCH * figure.get_figwidth()))
        figure.suptitle(f"{title}\n{figure.get_suptitle()}".strip())
        figure.savefig(file, format=suffix)
    return file.getvalue()
