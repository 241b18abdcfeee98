"""Draws the gallery: python -m docs.gallery [OVERRIDE ...]

It runs the studies in examples/gallery, whose figures are named after their kinds. Each picture
goes to docs/figures, and with its definition into the block `<!-- gallery KIND -->` of the page.
"""

import re
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import sievelab

DOCS = Path(__file__).parent
PAGE = DOCS / "gallery.md"
STUDIES = sorted(DOCS.parent.glob("examples/gallery/*.yaml"))
_BLOCK = re.compile(r"(<!-- gallery (\w+) -->).*?(<!-- end -->)", re.DOTALL)


def definitions(study: Path) -> dict[str, str]:
    """Each figure's lines as the study's file has them, by name. `figures:` is its last key."""
    figures = study.read_text(encoding="utf-8").partition("\nfigures:\n")[2]
    return {found[1]: found[0] for found in re.finditer(r"  (\w+):\n(?:    .*\n)+", figures)}


def draw(folder: Path, overrides: Sequence[str] = ()) -> None:
    for study in STUDIES:
        with tempfile.TemporaryDirectory() as scratch:
            cube = sievelab.run(study, [f"out={scratch}/cube.zarr", *overrides])
            if failures := sievelab.status(cube)["failures"]:
                raise RuntimeError(f"A fit of {study.name} failed: {failures[0]['error']}")
            for kind in definitions(study):
                picture = f"{scratch}/cube_report/figures/{kind}.png"
                shutil.copy(picture, folder / f"gallery-{kind}.png")


def rewritten(page: str) -> str:
    """The page with each kind's picture and definition."""
    blocks = {}
    for study in STUDIES:
        for kind, lines in definitions(study).items():
            picture = f"![A figure of the kind {kind}](figures/gallery-{kind}.png)"
            source = f"# in examples/gallery/{study.name}"
            blocks[kind] = f"\n\n{picture}\n\n```yaml\nfigures:  {source}\n{lines}```\n\n"
    return _BLOCK.sub(lambda found: found[1] + blocks[found[2]] + found[3], page)


if __name__ == "__main__":
    draw(DOCS / "figures", sys.argv[1:])
    PAGE.write_text(rewritten(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
