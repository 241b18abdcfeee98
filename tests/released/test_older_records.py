"""Cubes whose records have neither their built-ins' versions nor their helpers' hashes.

The archive holds a study that reaches built-ins and helpers in many ways, and the cube that 0.1.0
made of it with `onpath` in PYTHONPATH. Never rewrite it.
"""

import os
import re
import shutil
from pathlib import Path

import pytest
import xarray as xr

import sievelab
from sievelab.study.components.fingerprint import source_hash
from sievelab.study.components.plugins import install_sources
from sievelab.study.config import catalog
from tests.helpers.archives import unpack
from tests.helpers.counts import count_status
from tests.helpers.studies import run_here

LONG = "sievelab.methods.screen_and_clean.ScreenAndClean"


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(unpack(Path(__file__).with_name("names_and_helpers.tar.xz"), tmp_path))
    monkeypatch.syspath_prepend(tmp_path / "onpath")
    # Another scikit-learn rightly outdates `piped`, so this one passes for the cube's.
    root = tmp_path / "cube.zarr" / "zarr.json"
    installed = source_hash("sklearn.pipeline.make_pipeline", {})
    root.write_text(root.read_text().replace("c7dbf463280eb7e7", installed))
    yield "study.yaml"
    install_sources({})


def advice(*arguments):
    with pytest.raises(sievelab.InputError) as refusal:
        run_here(*arguments)
    return re.search(r"recompute=(\S+)", str(refusal.value))[1]


def test_it_replays_extends_and_merges_with_nothing_recomputed(study, caplog):
    before = sievelab.open_cube(shutil.copytree("cube.zarr", "copy.zarr")).load()
    assert before.attrs["methods"]["long"]["result_version"] == 1  # though it ran version 2
    assert (
        sievelab.Replay("cube.zarr", {"design": "long", "replicate": 0}, plugins=".").changes == []
    )
    cube = run_here(study, ["replicates=3"]).load()
    xr.testing.assert_equal(cube[list(before)].sel(replicate=[0, 1]), before)
    assert cube.attrs["methods"]["long"]["result_version"] == 2 and "recompute" not in caplog.text
    merged = sievelab.merge(["cube.zarr", "copy.zarr"], "both.zarr")
    assert count_status(merged)["done"] == 2 * 11 * 3
    Path("lib/rule.py").write_text("def pick():\n    return [3]\n")
    assert advice(study) == "helped"


def test_a_later_raise_outdates_all_that_ran_the_built_in(study, monkeypatch):
    monkeypatch.setitem(catalog._entries("method")["lasso_aicc"], "result_version", 3)
    monkeypatch.setitem(catalog._entries("design")["ind"], "result_version", 2)
    monkeypatch.setitem(catalog._entries("metric")["signed_accuracy"], "result_version", 3)
    assert advice(study) == "long,short,pinned,inside,piped,exported,wrapping,signs"


def test_a_version_that_the_study_raises_itself_still_counts(study):
    assert advice(study, ["methods.pinned.result_version=2"]) == "pinned"
    raised = r"long: {_target_: \1, result_version: 2}"
    Path(study).write_text(re.sub(r"long: (\S+Lasso)", raised, Path(study).read_text()))
    assert advice(study) == "long"


def test_a_helper_that_is_newer_than_the_cube_is_warned_of(study, caplog):
    os.utime("lib/rule.py", (2**32, 2**32))
    run_here(study)
    assert re.findall(r"rule\.py, written after .* recompute=(\w+)", caplog.text) == ["helped"]


def test_a_built_in_at_version_1_shows_that_the_long_names_beside_it_ran_that_too(tmp_path):
    path = unpack(Path(__file__).with_name("format_1.tar.xz"), tmp_path) / "cube.zarr"
    record = '"ols_clean": {\n        "target": "%s"'
    text = (path / "zarr.json").read_text()
    assert record % "sievelab.ScreenAndClean" in text
    (path / "zarr.json").write_text(text.replace(record % "sievelab.ScreenAndClean", record % LONG))
    settings = ["replicates=1", "grid.n=60", "grid.p=30", "grid.s=4", "grid.design=ind"]
    only_it = ("two_stage_inference", [*settings, "grid.method=ols_clean"], path)
    assert advice(*only_it) == "ols_clean"
    others = "lasso_screen,ar_clean,ridge_clean,ar_clean_f,ar_clean_t"
    run_here(
        "two_stage_inference", [*settings, f"grid.method={others}", f"recompute={others}"], path
    )
    assert advice(*only_it) == "ols_clean"
