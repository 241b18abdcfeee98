"""Taking out of a figure whatever colour its kind or its style sheet has left in it."""

from typing import Any

import numpy as np

from sievelab.analysis.plotting.style import Figure
from sievelab.core.arrays import Floats

_LUMA = (0.299, 0.587, 0.114)


def turn_grey(figure: Figure) -> None:
    """A colour becomes the grey that is as light, and a colour map a ramp of greys."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import Collection
    from matplotlib.image import AxesImage
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch
    from matplotlib.text import Text

    artist: Any
    for artist in figure.findobj(lambda found: isinstance(found, AxesImage | Collection)):
        if _is_mapped(artist):
            low, high = _greys(artist.get_cmap()([0.0, 1.0]))[:, 0]
            ScalarMappable.set_cmap(artist, "Greys" if low >= high else "Greys_r")
    properties = {
        Line2D: ("color", "markerfacecolor", "markeredgecolor"),
        Patch: ("facecolor", "edgecolor"),
        Collection: ("facecolor", "edgecolor"),
        Text: ("color",),
    }
    for kind, names in properties.items():
        for artist in figure.findobj(kind):
            if kind is not Collection or not _is_mapped(artist):
                _recolour(artist, names)


def _is_mapped(artist: Any) -> bool:
    return artist.get_array() is not None


def _recolour(artist: Any, names: tuple[str, ...]) -> None:
    from matplotlib.colors import to_rgba_array

    for name in names:
        colours = to_rgba_array(getattr(artist, f"get_{name}")())
        if np.ptp(colours[:, :3], axis=1).any():
            greys = _greys(colours)
            artist.set(**{name: tuple(greys[0]) if len(greys) == 1 else greys})


def _greys(colours: Floats) -> Floats:
    lightness = np.clip(colours[:, :3] @ _LUMA, 0, 1)
    return np.column_stack([lightness, lightness, lightness, colours[:, 3]])
