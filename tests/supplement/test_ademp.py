import shutil
import subprocess

import pytest

import sievelab
from sievelab.core.entry import Status
from tests.helpers.cubes import made_up_cube, mark, unfinished
from tests.helpers.studies import run_here, write_study


def test_it_gives_the_counts_that_the_cube_shows():
    text = sievelab.describe(unfinished(made_up_cube()))
    assert "There are 8 cells" in text and "distinct mechanisms is 6" in text
    assert "1 to 12 replicates" in text and "63 of 216 fits are pending" in text
    assert "| block | 100 | 0.8 | 1 | 12 |" in text and "| block | 50 | 0.5 | 7 | 12 |" in text
    # The failure lies at four positions, which are two computations.
    assert "Of the 153 fits that were run, 2 failed" in text
    assert "| weak | 2 | ValueError: no |" in text


def test_a_slice_says_so_and_counts_only_itself():
    cube = unfinished(made_up_cube())
    cube.attrs["layout"] = {"levels": {"design": ["ind", "block"]}, "replicates": 12}
    text = sievelab.describe(cube, where={"design": "ind", "replicate": [1, 2]})
    assert "only design=ind, and 2 of the cube's 12 replicates" in text
    assert "Of the 12 fits that were run, 0 failed" in text


def test_it_invents_no_aim_and_no_estimand():
    cube = made_up_cube({"description": ""})
    cube.attrs["metrics"]["fdp"]["target"] = "own.fdp"
    text = sievelab.describe(cube)
    assert "records no aim. Write it under the key “description”" in text
    assert "records no estimand for: fdp." in text and "not zero | sensitivity," in text
    assert "share their random numbers" not in text and "once in each cell" not in text


def test_it_says_what_is_paired_and_what_a_built_in_design_fixes():
    designs = {"ind": {"fixed": ["X", "beta"]}, "block": {"fixed": ["X"]}}
    cube = made_up_cube({"paired": ["rho"], "designs": designs})
    cube.attrs["designs"]["ind"]["target"] = "sievelab.designs.blocks.Independent"
    cube.attrs["designs"]["block"]["target"] = "own.block"
    text = sievelab.describe(cube)
    assert "The levels of rho share their random numbers" in text
    assert "ind draws X and beta once in each cell" in text and "block draws" not in text


@pytest.mark.system
def test_cells_that_stopped_early_have_their_own_counts(tmp_path, command):
    precision = {"metric": "n_selected", "se": 0.01, "batch": 2, "floor": 4}
    run_here(write_study(tmp_path, replicates=10, seed=7, precision=precision))
    code, text, _ = command("describe", tmp_path / "cube.zarr", "--where", "design=ind")
    assert code == 0 and "| top | 4 | 4 |" in text and "| coin | 10 | 10 |" in text
    assert "The seed is 7." in text and "at most 0.01" in text and "unfinished" not in text


@pytest.mark.system
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles_and_stays_within_the_page(tmp_path):
    cube = unfinished(made_up_cube({"description": r"Is β̂ ≤ 5% & $x_1$ #1 {fast}? \bad 速"}))
    message = "RError: ✖ [1] no " + "/long_path" * 20 + " " + "x" * 90
    mark(cube, Status.FAILED, message, method="screen", design="ind", replicate=2)
    (tmp_path / "study.tex").write_text(sievelab.describe(cube, format="latex"), encoding="utf-8")
    words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "study.tex"]
    ran = subprocess.run(words, cwd=tmp_path, capture_output=True, timeout=120)
    assert ran.returncode == 0 and b"Overfull" not in ran.stdout, ran.stdout.decode("latin-1")
