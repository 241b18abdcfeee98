"""Drawing a study's figures to files."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from sievelab.analysis.plotting.style import house_style, save
from sievelab.analysis.plotting.view import View
from sievelab.analysis.query.entries import Entries, completeness_notes
from sievelab.analysis.query.slicing import NothingToShow
from sievelab.analysis.spec import entries_of, read_figure

logger = logging.getLogger(__name__)
_MOST_COLUMNS = 12


@dataclass(frozen=True)
class SavedFigure:
    """A figure that is on disk as `path`, a PNG, and as a PDF beside it."""

    path: Path
    title: str
    notes: list[str]


def write_figures(cube: xr.Dataset, folder: Path) -> tuple[list[SavedFigure], list[str]]:
    """Draw the study's figures, or an overview if it names none. Also gives the skipped ones."""
    wanted = entries_of(cube.attrs.get("config", {}), "figures") or {"overview": _overview(cube)}
    saved, skipped = [], []
    for name, entry in wanted.items():
        try:
            saved.append(_write(cube, entry, folder / name))
        except NothingToShow as reason:
            skipped.append(f"Figure {name} is skipped: {reason}.")
            logger.info(skipped[-1])
        except OSError:
            raise
        except Exception as error:  # One figure must not cost the reader the whole report.
            skipped.append(f"Figure {name} could not be drawn: {error}")
            logger.warning(skipped[-1], exc_info=True)
    return saved, skipped


def _write(cube: xr.Dataset, entry: Any, stem: Path) -> SavedFigure:
    spec, draw, options = read_figure(entry)
    view = View(cube, spec)
    with house_style():
        save(draw(view, **options), stem)
    notes = [*view.notes, *completeness_notes(view.entries.counts())]
    return SavedFigure(Path(f"{stem}.png"), spec.title or stem.name, notes)


def _overview(cube: xr.Dataset) -> dict[str, Any]:
    """The first metrics against the first factor that varies."""
    entries = Entries(cube)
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
