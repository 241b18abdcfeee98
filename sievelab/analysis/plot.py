"""A figure of any slice of a cube, from Python."""

import io
import os
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

from sievelab.analysis.plotting.drawing import drawn
from sievelab.analysis.plotting.style import Figure
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.estimation.measures import MEASURES
from sievelab.analysis.query.slicing import CubeLike, Names, NothingToShow, as_cube
from sievelab.analysis.restyle import Restyle
from sievelab.analysis.spec import figure_factors
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError, SievelabWarning
from sievelab.core.levels import as_list


def plot(
    cube: CubeLike,
    metrics: Names = None,
    x: str | None = None,
    *,
    kind: str = "lines",
    where: Mapping[str, Any] | None = None,
    **keys: Any,
) -> Figure:
    """Draw metrics against the factor `x`, with 95% Monte Carlo intervals.

    It warns, as `summarize` does, where fits are missing or methods are pooled over other cells.

    Parameters
    ----------
    cube : a cube's path, an open cube, or any slice of one
    metrics : by default the first three
    x : by default the first factor that varies. Each other one that varies gets panels
    kind : the kind of figure, as in a study's `figures`, such as "lines", "zip" or "lollipop"
    where : the levels to keep, by axis, such as `{"n": [50, 100], "method": "univariate"}`
    keys : the other keys of a figure's definition, such as `pool="rho"`, `rows`, `columns`,
        `series` or `log_x=True`. `pool` may be "all". Those for a journal, such as `width="85mm"`,
        `font_size=8` or `greyscale=True`, are laid over the study's `figure_style`, and hold when
        it is saved

    Returns
    -------
    figure : a matplotlib Figure, which a notebook shows and `savefig` saves

    Examples
    --------
    >>> import sievelab
    >>> grid = {"design": "ind", "n": [50, 100], "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("drawn", grid=grid, methods=["univariate"], replicates=10)
    >>> cube = sievelab.run(study, ["cluster=inline", "report=false"])
    >>> figure = sievelab.plot(cube, "fdp", x="n", width="4in")
    >>> figure.savefig("fdp.pdf")
    >>> float(figure.get_figwidth())
    4.0
    """
    entries = Entries(as_cube(cube, where))
    entry = {"kind": kind} | {key: _plain(value) for key, value in keys.items()}
    entry |= {"metrics": _plain(metrics)} if metrics else {}
    entry |= {} if x is None else {"x": x.removeprefix("grid.") if isinstance(x, str) else x}
    if kind == "lines":
        entry = {"metrics": entries.metrics()[:3], "x": entries.varying()[0]} | entry
    if "all" in as_list(entry.get("pool", [])):
        placed = figure_factors(entry | {"pool": []}) + as_list(entry.get("along", []))
        entry["pool"] = [axis for axis in entries.factors[:-1] if axis not in placed]
    for factor in figure_factors(entry):
        check_choice("factor", factor, [*entries.factors, "metric"])
    spec, draw, options = Restyle().read_one(entries.cube, {}, entry)
    known = [str(name) for name in entries.cube.data_vars if entries.kind(str(name))]
    known += [name for name in options.get("metrics", ()) if entries.kind(name)]
    for name in options.get("metrics", ()):
        check_choice("metric", name, [*known, *MEASURES] if kind == "lollipop" else known)
    try:
        figure, view = drawn(entries.cube, (spec, draw, options), titled=True)
    except NothingToShow as reason:
        raise InputError(f"There is nothing to draw: {reason}.") from None
    if cautions := view.cautions(options.get("metrics", known)):
        warnings.warn(" ".join(cautions), SievelabWarning, stacklevel=2)
    if view.crowding:
        warnings.warn(view.crowding, SievelabWarning, stacklevel=2)
    # A notebook shows a figure that pyplot did not make only if it can render itself.
    figure._repr_png_ = partial(_png, figure)  # type: ignore[attr-defined]
    return figure


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _png(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=110)
    return file.getvalue()
