"""From a figure's keys to the finished figure, for the report and for `plot` alike."""

from functools import partial
from typing import Any

import xarray as xr

from sievelab.analysis.plotting.fitting import fit
from sievelab.analysis.plotting.greyscale import turn_grey
from sievelab.analysis.plotting.sheets import applied, settings_of
from sievelab.analysis.plotting.style import Figure, plain_log_ticks, settle
from sievelab.analysis.plotting.view import View
from sievelab.analysis.spec import ReadFigure


def drawn(cube: xr.Dataset, read: ReadFigure, *, titled: bool) -> tuple[Figure, View]:
    """The figure, which keeps its look wherever it is saved. `titled` yields to `show_title`."""
    spec, draw, options = read
    view = View(cube, spec)
    spec, settings = view.spec, settings_of(view.spec)
    with applied(settings):
        figure = draw(view, **options)
        title = "\n".join(filter(None, [spec.title, view.as_text(view.pooling)]))
        if title and (titled if spec.show_title is None else spec.show_title):
            figure.suptitle(title)
        if spec.is_fitted:
            plain_log_ticks(figure)
            view.crowding = fit(figure, spec)
        else:
            settle(figure)
        if spec.greyscale:
            turn_grey(figure)
    # Fonts are looked up and embedded only when a file is written.
    figure.savefig = partial(_save, figure, settings)
    return figure, view


def _save(figure: Figure, settings: dict[str, Any], *args: Any, **keywords: Any) -> None:
    with applied(settings):
        type(figure).savefig(figure, *args, **keywords)
