"""`replay --study`: today's code on a stored replicate."""

import runpy

import numpy as np
import pytest

import sievelab
from tests.helpers.studies import run_here, write_study

BAD = "def mine(X, y):\n    raise KeyError('oops')\n"
GOOD = "def mine(X, y):\n    return [0]\n"
WHERE = ["--where", "design=block", "rho=0.8", "replicate=2"]
SCRIPT = """
import sievelab
study = sievelab.Study(grid=dict(design="ind", n=20, p=6, s=2, snr=4), methods=[mine], replicates=1)
if __name__ == "__main__":
    sievelab.run(study, ["methods.mine.k=1"])
    raise RuntimeError("The script went on.")
"""


def written(folder, code, **keys):
    grid = {"rho": [0.5, 0.8], "method": ["coin", "mine"]} | keys.pop("grid", {})
    return write_study(folder, code, grid=grid, methods={"mine": "own.mine"}, **keys)


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    folder = tmp_path_factory.mktemp("failed")
    run_here(written(folder, BAD), ["seed=7"])
    return folder / "cube.zarr"


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def test_a_fix_is_tried_with_the_stored_seed_and_levels_and_nothing_is_written(
    command, cube, tmp_path
):
    study = written(tmp_path, GOOD, grid={"rho": 0.1})
    before = files_in(cube.parent), files_in(tmp_path)
    code, out, err = command("replay", cube, *WHERE, "--study", study)
    assert code == 0 and "coin: matches the cube" in out and "The failure is gone." in out
    assert err.count("Changed") == 1 and "the source code behind own.mine has changed" in err
    assert (files_in(cube.parent), files_in(tmp_path)) == before


def test_a_failure_that_stays_gives_exit_code_1(command, cube):
    code, out, err = command("replay", cube, *WHERE, "--study", cube.with_name("study.yaml"))
    assert code == 1 and "It still fails." in out and "has not changed" in err


@pytest.mark.parametrize(
    ("setting", "words"),
    [("time_limit=1e-9", "time limit"), ("metrics=[{broken:own.broken}]", "ZeroDivisionError")],
)
def test_any_failure_counts(command, cube, tmp_path, setting, words):
    study = written(tmp_path, GOOD + "def broken(sample, fit):\n    return 1 / 0")
    code, out, _ = command("replay", cube, *WHERE, "--study", study, "--set", setting)
    assert code == 1 and words in out and "gone" not in out


def test_the_data_stays_when_the_design_takes_a_new_axis(tmp_path):
    design = (
        "def own(rng, k=0):\n    return rng.normal(size=(9, 3)), rng.normal(size=9), [1, 0, 0]\n"
    )
    keys = {"designs": {"own": "own.own"}, "metrics": ["n_selected"]}
    run_here(written(tmp_path, BAD + design, grid={"design": ["own", "block"]}, **keys))
    where = {"design": "own", "replicate": 1}
    stored = sievelab.Replay(tmp_path / "cube.zarr", where).sample()
    study = written(tmp_path, GOOD + design, grid={"design": ["own", "block"], "k": [1, 2]}, **keys)
    with pytest.raises(sievelab.InputError, match=r"--set grid\.k=LEVEL"):
        sievelab.Replay(tmp_path / "cube.zarr", where, study=study)
    replay = sievelab.Replay(tmp_path / "cube.zarr", where, study=study, overrides=["grid.k=2"])
    assert np.array_equal(replay.sample().X, stored.X)


def test_without_a_study_an_edited_file_runs_and_differs(command, tmp_path):
    run_here(written(tmp_path, BAD))
    written(tmp_path, GOOD)
    code, out, err = command("replay", tmp_path / "cube.zarr", *WHERE)
    assert code == 1 and "mine: DIFFERS from the cube (failed there)" in out and "Changed" in err


def test_a_python_study_is_given_as_an_object_or_as_its_script(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script, cube = tmp_path / "script.py", tmp_path / "stored.zarr"
    script.write_text(BAD + SCRIPT)
    run_here(runpy.run_path(script)["study"], out=cube)
    script.write_text("def mine(X, y, k=None):\n    return [k + 1]\n" + SCRIPT)
    code, out, err = command("replay", cube, "--where", "replicate=0", "--study", script)
    assert code == 0 and "The failure is gone." in out and "k is its default in the cube" in err
    assert not (tmp_path / "results").exists()
    (fit,) = sievelab.Replay(cube, {"replicate": 0}, study=runpy.run_path(script)["study"]).run()
    assert fit.had_failed and fit.fails and "TypeError" in fit.entry.error


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("x = 1", "--study s.py", "defines no sievelab.Study named 'study'"),
        ("x = (", "--study s.py", "SyntaxError"),
        ("", "--study none.py", "There is no script"),
        ("", "--study two_stage_inference --where method=mine", "has no method 'mine'"),
        ("", "--set seed=1", "Add --study"),
        ("", "--study s.py --plugins .", "Leave out --plugins"),
    ],
)
def test_bad_input_is_explained(command, cube, tmp_path, monkeypatch, text, options, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.py").write_text(text)
    code, _, err = command("replay", cube, *WHERE, *options.split())
    assert code == 2 and words in err
