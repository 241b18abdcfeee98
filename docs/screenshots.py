"""Renew the manual's pictures of the pages and the guides: python -m docs.screenshots.

It needs Chromium.
"""

import contextlib
import re
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

import yaml

import sievelab
from sievelab.study.config.catalog import entry
from sievelab.study.config.scaffold import write_starter
from tests.helpers.browser import chromium_page, drawn
from tests.helpers.manual import steps
from tests.helpers.processes import started, wait_for

FIGURES = Path(__file__).with_name("figures")
GRID = {"n": [100, 150], "p": [150, 200], "s": [10, 20], "snr": [2, 4, 8]}
FRAGILE = """
import time
import numpy as np

def my_method(X, y):
    strength = abs(np.corrcoef(X.T, y)[-1, :-1])
    if strength.max() > 0.85:
        raise ValueError(f"a column has a correlation of {strength.max():.2f} with y")
    time.sleep(3 * (strength.max() < 0.3))
    return strength > 0.35
"""


def write_study(folder: Path) -> Path:
    """A smaller `two_stage_grid`, with a method of its own that sometimes fails or is slow."""
    study = entry("study", "two_stage_grid") | {"replicates": 30, "claims": {}, "methods": {}}
    del study["cv_style"]
    study["description"] = "Screening and cleaning in four designs, at a small size."
    study["grid"] |= GRID | {"method": ["ar_clean", "ols_clean", "univariate", "my_method"]}
    about = "Keeps the columns that correlate with y"
    study["methods"]["my_method"] = {"_target_": "fragile.my_method", "description": about}
    (folder / "fragile.py").write_text(FRAGILE)
    (folder / "small_grid.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    return folder / "small_grid.yaml"


def shoot(page: Any, name: str, height: int = 800) -> None:
    time.sleep(1)
    clip = {"x": 0, "y": 0, "width": 1280, "height": height}
    page.screenshot(path=FIGURES / f"{name}.png", clip=clip)


def shoot_run(page: Any, study: Path, cube: Path) -> None:
    with started("run", f"study={study}", f"out={cube}", "cluster.dashboard_port=0") as run:
        link = wait_for(lambda: re.search(r"this study: (\S+)\)", run.stderr.readline()))[1]
        page.goto(f"{link}?metric=sensitivity")
        wait_for(lambda: page.evaluate("overall.position") > 0.6, 900, pause=1)
        wait_for(lambda: page.locator("#slowest td").count() or run.poll() is not None, 900)
        page.screenshot(path=FIGURES / "page-live.png")
        run.communicate()


def shoot_tutorial(page: Any) -> None:
    write_starter("mine")
    sievelab.run("mine", ["replicates=100"])
    report = Path("results/mine_report").absolute()
    shutil.copy(report / "figures/by_cutoff.png", FIGURES / "tutorial-by_cutoff.png")
    page.goto((report / "index.html").as_uri())
    drawn(page)
    page.get_by_role("link", name="Findings").click()
    shoot(page, "tutorial-report", 640)
    with sievelab.explore("results/mine.zarr") as explorer:
        page.goto(f"{explorer.url}&metric=sensitivity&x=cutoff&panels=design")
        drawn(page)
        shoot(page, "tutorial-explorer", 640)


def draw_sweep() -> None:
    """The study of the guide to Slurm, whose cube is the same on a local cluster."""
    list(steps(FIGURES.with_name("first-slurm-sweep.md"), Path()))
    sievelab.run("sweep.yaml")
    shutil.copy("results/sweep_report/figures/power.png", FIGURES / "sweep-power.png")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, chromium_page() as (page, _):
        cube = Path(scratch, "small_grid.zarr")
        shoot_run(page, write_study(Path(scratch)), cube)
        with sievelab.explore(cube) as explorer:
            views = {"explorer": "baseline=ols_clean&panels=design", "map": "show=map"}
            methods = "where.method=ar_clean&where.method=ols_clean&where.method=univariate"
            for name, query in views.items():
                page.goto(f"{explorer.url}&metric=sensitivity&{methods}&{query}")
                drawn(page)
                shoot(page, f"page-{name}", 800 if name == "explorer" else 640)
        page.goto(Path(scratch, "small_grid_report", "index.html").as_uri())
        drawn(page)
        shoot(page, "page-report")
        page.get_by_role("link", name="Findings").click()
        shoot(page, "page-findings")
        with contextlib.chdir(scratch):
            shoot_tutorial(page)
            draw_sweep()


if __name__ == "__main__":
    main()
