"""An archive works where it is unpacked, by the commands in its README, with the original gone."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

import sievelab
from tests.helpers.processes import ROOT

pytestmark = pytest.mark.system

PARTS = """
import importlib.util, sys
import numpy as np
sys.path.insert(0, "{home}/lib")
from ranking.order import strongest
import sizes

spec = importlib.util.spec_from_file_location("shift", "{home}/loose/shift.py")
shift = importlib.util.module_from_spec(spec)
spec.loader.exec_module(shift)
MORE = int(np.loadtxt('{home}/data/more.txt'))

def top(X, y, weights):
    return strongest(X * np.loadtxt(weights), y, sizes.K + shift.BY + MORE)
"""
FITS = """
source("{home}/r/scores.R")
source("near.R")
for (file in list.files("{home}/study/more", full.names = TRUE)) source(file)
pick <- function(X, y) order(-scores(X, y) + noise(ncol(X)))[seq_len(how_many())]
"""


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text))


@pytest.fixture
def shell(tmp_path):
    """Runs a line with the real `sievelab` and `python` on the PATH, and gives what it printed."""
    for name, words in {"sievelab": "-m sievelab", "python": ""}.items():
        program = tmp_path / "bin" / name
        path = f'PYTHONPATH="$PYTHONPATH:{ROOT}"'
        write(program, f'#!/bin/sh\n{path} exec "{sys.executable}" {words} "$@"\n')
        program.chmod(0o755)
    variables = os.environ | {"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"}

    def run(line, folder):
        options = {"cwd": folder, "env": variables, "capture_output": True, "text": True}
        ran = subprocess.run(line, shell=True, timeout=300, **options)
        assert ran.returncode == 0, ran.stdout + ran.stderr
        return ran.stdout + ran.stderr

    return run


def moved_away(home, tmp_path):
    """Unpack the archive, remove the original, and give the folder and its README's commands."""
    with zipfile.ZipFile(home / "supplement.zip") as zipped:
        zipped.extractall(tmp_path / "some reader")
    shutil.rmtree(home)
    folder = tmp_path / "some reader" / "supplement"
    return folder, re.findall(r"```sh\n(.*)\n```", (folder / "README.md").read_text())


def write_mixed_study(home):
    write(home / "study/parts.py", PARTS.format(home=home))
    write(home / "study/sizes.py", "K = 1")
    write(home / "loose/shift.py", "BY = 1")
    write(
        home / "lib/ranking/order.py",
        "def strongest(X, y, k):\n    return abs(X.T @ y).argsort()[-k:]",
    )
    write(home / "study/fits.R", FITS.format(home=home))
    write(home / "study/near.R", "noise <- function(p) stats::rnorm(p)")
    write(
        home / "study/more/count.R",
        f'how_many <- function() scan("{home}/data/more.txt", quiet = TRUE) + 2',
    )
    write(home / "data/more.txt", "1")
    write(home / "r/scores.R", "scores <- function(X, y) abs(crossprod(X, y))")
    write(home / "data/weights.txt", "1 2 1 2 1 2")
    write(home / "study/paper.mplstyle", "axes.facecolor: yellow")
    matrix = np.random.default_rng(0).normal(size=(30, 6))
    np.savetxt(home / "data/x.csv", matrix, delimiter=",", header="a,b,c,d,e,f", comments="")
    study = {
        "replicates": 3,
        "data": f"{home}/data/x.csv",
        "designs": {"planted": {"needs": "data"}},
        "grid": {"design": "planted", "s": 2, "snr": [1, 4], "method": ["top", "in_r"]},
        "methods": {
            "top": {"_target_": "parts.top", "weights": "data/weights.txt"},
            "in_r": {
                "_target_": "sievelab.RMethod",
                "file": f"{home}/study/fits.R",
                "function": "pick",
            },
        },
        "figure_style": {"style": "paper.mplstyle"},
        "figures": {"power": {"kind": "lines", "x": "snr", "metrics": ["sensitivity"]}},
    }
    write(home / "study/mixed.yaml", yaml.safe_dump(study, sort_keys=False))


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_a_study_in_python_and_r_replays_and_rebuilds_its_figures(tmp_path, shell):
    home = tmp_path / "home"
    write_mixed_study(home)
    shell("sievelab run study=study/mixed.yaml cluster=inline report=false", home)
    # What is archived is what ran, not what is there today.
    write(home / "study/sizes.py", "K = 4")
    (home / "r/scores.R").unlink()
    said = shell("sievelab archive results/mixed.zarr --out supplement.zip", home)
    assert "files/data/more.txt, files/data/weights.txt, files/data/x.csv" in said
    folder, (check, rebuild, replay, _) = moved_away(home, tmp_path)

    shell(check, folder)
    replayed = shell(replay, folder)
    assert "top: matches the cube" in replayed and "in_r: matches the cube" in replayed
    assert "Changed" not in replayed and "Warning" not in replayed
    shell(rebuild, folder)
    figures = list(folder.glob("report/figures/*.png"))
    assert folder / "report/figures/power.png" in figures
    for made in [*figures, folder / "report/tables/summary.csv"]:
        again = folder / "rebuilt" / made.relative_to(folder / "report")
        assert again.read_bytes() == made.read_bytes()

    in_r = shell("""Rscript -e 'cat(format(getRversion()))'""", folder)
    versions = (folder / "software/r-packages.csv").read_text().splitlines()
    assert {f"R,{in_r}", f"stats,{in_r}"} <= set(versions)
    assert f"the R package stats {in_r}" in (folder / "description.md").read_text()
    assert f"numpy=={np.__version__}\n" in (folder / "software/requirements.txt").read_text()


def test_a_study_in_a_script_replays_and_runs_again(tmp_path, shell):
    home = tmp_path / "home"
    write(home / "rules.py", "def largest(values, k):\n    return values.argsort()[-k:]")
    write(home / "inputs/k.txt", "2")
    script = """
        import numpy as np
        import rules
        import sievelab

        API_TOKEN = "hunter2hunter2"

        def top(X, y):
            return rules.largest(abs(X.T @ y), int(np.loadtxt("inputs/k.txt")))

        grid = {"design": "ind", "n": 20, "p": 6, "s": 2, "snr": 1}
        study = sievelab.Study("scripted", grid=grid, methods=[top], replicates=3)
        sievelab.run(study, ["cluster=inline", "report=false"])
        """
    write(home / "run.py", script)
    shell("python run.py && sievelab archive results/scripted.zarr --out supplement.zip", home)
    folder, (_, _, replay, run) = moved_away(home, tmp_path)
    assert "top: matches the cube" in shell(replay, folder)
    assert "hunter2" not in (folder / "files/run.py").read_text()
    shell(run, folder)
    paths = [folder / "scripted.zarr", folder / "files/results/scripted.zarr"]
    xr.testing.assert_equal(*(sievelab.open_cube(Path(path))["selected"] for path in paths))
