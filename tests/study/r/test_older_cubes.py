"""A cube with results of the older bridge to R says so, until they are recomputed."""

import json

import pytest

import sievelab
from sievelab.cube.older_records import used_older_r
from tests.helpers.studies import run_here, write_study

pytestmark = pytest.mark.system


@pytest.fixture
def study(tmp_path):
    (tmp_path / "m.R").write_text("works <- function(X, y) 1\nfails <- function(X, y) stop('no')")
    methods = {
        name: {"_target_": "sievelab.RMethod", "file": "m.R", "function": name}
        for name in ("works", "fails")
    }
    grid = {"design": "ind", "method": ["top", *methods]}
    return write_study(tmp_path, methods=methods, grid=grid, replicates=1)


@pytest.fixture
def warned(study, caplog):
    def methods_named(*overrides, out=None):
        caplog.clear()
        run_here(study, overrides, out)
        return [name for name in ("top", "works", "fails") if f"recompute={name}" in caplog.text]

    return methods_named


def as_released(cube):
    metadata = json.loads((cube / "zarr.json").read_text())
    for group in ("designs", "methods", "metrics"):
        for record in metadata["attributes"][group].values():
            del record["builtins"]
    (cube / "zarr.json").write_text(json.dumps(metadata))


@pytest.mark.parametrize("recomputed", ["works", "ind"])
def test_the_warning_lasts_until_the_results_are_recomputed(tmp_path, warned, recomputed):
    assert warned() == warned() == []
    as_released(tmp_path / "cube.zarr")
    assert warned() == warned("replicates=2") == warned("recompute=top") == ["works"]
    assert warned(f"recompute={recomputed}") == warned("replicates=3") == []


@pytest.mark.parametrize("order", [("old", "new"), ("new", "old")])
def test_the_warning_outlasts_a_merge(tmp_path, warned, order):
    assert warned(out=tmp_path / "old") == warned("replicates=2", out=tmp_path / "new") == []
    as_released(tmp_path / "old")
    sievelab.merge([tmp_path / name for name in order], tmp_path / "both")
    assert "works" in warned("replicates=3", out=tmp_path / "both")


def test_the_built_in_susie_was_right():
    assert not used_older_r({"code": {"/site-packages/sievelab/study/r/susie.R": "0"}})
    assert used_older_r({"code": {"susie.R": "0"}})
