"""What a journal would find in a figure's files."""

import re
import zlib
from pathlib import Path

import numpy as np
from PIL import Image


def size_in_mm(path):
    path = Path(path)
    if path.suffix == ".png":
        with Image.open(path) as image:
            return 25.4 * np.array(image.size) / image.info["dpi"]
    box = rb"/MediaBox \[ 0 0 (\S+) (\S+) \]|<svg[^>]* width=\"(\S+)pt\" height=\"(\S+)pt\""
    points = filter(None, re.search(box, path.read_bytes()).groups())
    return np.array([float(side) for side in points]) * 25.4 / 72


def font_sizes(pdf):
    """The sizes in points at which the page sets text."""
    sizes = set()
    for stream in re.findall(rb"stream\n(x.*?)\nendstream", Path(pdf).read_bytes(), re.DOTALL):
        sizes |= set(re.findall(rb"/F\d+ ([\d.]+) Tf", zlib.decompress(stream)))
    return {float(size) for size in sizes}


def pixels(png):
    with Image.open(png) as image:
        return np.asarray(image.convert("RGB"), dtype=int)


def is_grey(png):
    return not np.ptp(pixels(png), axis=2).any()


def has_blank_edges(png):
    """Text that is cut off leaves ink on an edge."""
    image = pixels(png)
    return (image[[0, -1]] == 255).all() and (image[:, [0, -1]] == 255).all()
