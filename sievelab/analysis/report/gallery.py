"""Drawing a study's figures to files."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from sievelab.analysis.plotting.drawing import drawn
from sievelab.analysis.plotting.style import DPI
from sievelab.analysis.query.entries import Entries, completeness_notes
from sievelab.analysis.query.estimation.measures import FEW_ESTIMANDS, HEADLINES
from sievelab.analysis.query.slicing import NothingToShow
from sievelab.analysis.restyle import Restyle
from sievelab.analysis.spec import ReadFigure, entries_of
from sievelab.core.levels import describe

logger = logging.getLogger(__name__)
_MOST_COLUMNS, _MOST_CELLS = 12, 4
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


@dataclass(frozen=True)
class SavedFigure:
    """A figure that is on disk as `path`, a PNG, and beside it in its other `formats`."""

    path: Path
    title: str
    notes: list[str]
    formats: list[str]
    dpi: int


def read_figures(cube: xr.Dataset, restyle: Restyle) -> dict[str, ReadFigure]:
    """The study's figures, or an overview if it names none, restyled and checked."""
    stored = entries_of(cube.attrs.get("config", {}), "figures") or _usual_figures(Entries(cube))
    return restyle.read(cube, stored)


def write_figures(
    cube: xr.Dataset, folder: Path, wanted: dict[str, ReadFigure] | None = None
) -> tuple[list[SavedFigure], list[str]]:
    """Draw these figures, by default the study's. Also gives the skipped ones."""
    saved, skipped = [], []
    for name, read in (wanted or read_figures(cube, Restyle())).items():
        try:
            saved.append(_write(cube, read, folder / name))
        except NothingToShow as reason:
            skipped.append(f"Figure {name} is skipped: {reason}.")
            logger.info(skipped[-1])
        except OSError:
            raise
        except Exception as error:  # One figure must not cost the reader the whole report.
            skipped.append(f"Figure {name} could not be drawn: {error}")
            logger.warning(skipped[-1], exc_info=True)
    return saved, skipped


def _write(cube: xr.Dataset, read: ReadFigure, stem: Path) -> SavedFigure:
    figure, view = drawn(cube, read, titled=False)
    figure.set_layout_engine(None)  # Left on, the layout would be solved again for each file.
    spec = view.spec
    formats: list[str] = list(dict.fromkeys(["png", *spec.formats]))  # The page shows the PNG.
    dpi = spec.dpi or DPI
    for suffix in formats:
        figure.savefig(f"{stem}.{suffix}", dpi=dpi, metadata=_UNDATED.get(suffix))
    notes = [*view.notes, *completeness_notes(view.entries.counts())]
    if spec.math:  # A caption is plain text.
        notes = [note.replace(r"\$", "$") for note in notes]
    if view.crowding:
        notes.append(view.crowding)
        logger.warning(f"Figure {stem.name}: {view.crowding}")
    return SavedFigure(Path(f"{stem}.png"), spec.title or stem.name, notes, formats, dpi)


def _usual_figures(entries: Entries) -> dict[str, dict[str, Any]]:
    """An overview; for a study of estimators also its first cells, as Morris et al. draw them."""
    figures = {"overview": _overview(entries)}
    if not (coverages := entries.estimation.metrics(["coverage"], FEW_ESTIMANDS)):
        return figures
    axes = entries.varying_axes()
    first_cell = {name: entries.labels(0)[name] for name in axes}
    is_small = len(entries.groups(axes)) <= _MOST_CELLS
    where = {} if is_small else first_cell
    figures["lollipop"] = {
        "kind": "lollipop",
        "title": _at("Bias, precision and coverage", where),
        "where": where,
        "columns": axes if is_small else [],
        "wrap": len(HEADLINES),
    }
    if any(entries.values(name, entries.planned).size for name in coverages):
        figures["zip"] = {"kind": "zip", "title": _at("Intervals", first_cell), "where": first_cell}
    return figures


def _at(title: str, levels: dict[str, Any]) -> str:
    return f"{title} at {describe(levels)}" if levels else title


def _overview(entries: Entries) -> dict[str, Any]:
    """The first metrics against the first factor that varies."""
    x, *others = entries.varying()
    # Listed cells may each have a level of their own, and would each get panels with one point.
    columns = [name for name in others if len(entries.levels_in_use(name)) <= _MOST_COLUMNS][:1]
    return {
        "kind": "lines",
        "title": f"Each method by {x}" if x != "method" else "Each method",
        "metrics": entries.metrics()[:3],
        "x": x,
        "columns": columns,
        "pool": [name for name in others if name not in columns],
    }
