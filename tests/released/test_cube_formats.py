"""Cubes that earlier releases wrote keep opening, and say which of their results are outdated.

Each archive holds the cube of `two_stage_inference` under SETTINGS. Never rewrite one.
That of format 2 also has it before its journal was folded, and as an edit has begun.
"""

import re
from pathlib import Path

import pytest
import xarray as xr

import sievelab
from tests.helpers.archives import unpack
from tests.helpers.counts import count_status
from tests.helpers.studies import run_here

SETTINGS = ["replicates=2", "grid.n=60", "grid.p=30", "grid.s=4", "grid.design=ind,toeplitz_neg"]


@pytest.fixture(params=sorted(Path(__file__).parent.glob("format_*.tar.xz")), ids=lambda p: p.name)
def path(request, tmp_path):
    return unpack(request.param, tmp_path) / "cube.zarr"


# Result versions were raised after it was written.
only_format_1 = pytest.mark.parametrize(
    "path", [Path(__file__).with_name("format_1.tar.xz")], ids=["format_1"], indirect=True
)


def test_it_opens_whole(path):
    cube = sievelab.open_cube(path).load()
    assert count_status(cube) == {"done": 28, "failed": 0, "pending": 0, "not_applicable": 0}
    xr.testing.assert_equal(cube, xr.open_zarr(path, consolidated=False).load())
    assert (cube.selected.sum("variable") == cube.n_selected).all()
    assert (sievelab.summarize(cube).query("metric == 'fdp'")["n"] == 2).all()


@only_format_1
def test_a_replay_names_each_raised_result_version(path):
    replay = sievelab.Replay(path, {"design": "toeplitz_neg", "replicate": 1})
    raised = {re.search(r"'(\w+)', the result version is 1", text)[1] for text in replay.changes}
    assert raised == set(sievelab.open_cube(path)["method"].values) - {"univariate"}


@only_format_1
def test_it_is_extended_once_outdated_results_are_replaced(path):
    before, settings = sievelab.open_cube(path).load(), [*SETTINGS, "replicates=3"]
    with pytest.raises(sievelab.InputError, match="result version") as refusal:
        run_here("two_stage_inference", settings, path)
    advice = re.search(r"recompute=\S+", str(refusal.value))[0]
    cube = run_here("two_stage_inference", [*settings, advice], path)
    assert count_status(cube)["done"] == 42 and "univariate" not in advice
    kept = {"method": "univariate", "replicate": [0, 1]}
    xr.testing.assert_equal(cube[list(before)].sel(kept).load(), before.sel(kept))


def test_a_method_whose_results_stand_replays_and_extends(path):
    before, where = sievelab.open_cube(path).load(), {"method": "univariate"}
    replay = sievelab.Replay(path, where | {"design": "toeplitz_neg", "replicate": 1})
    assert replay.changes == [] and replay.run()[0].matches
    settings = [*SETTINGS, "replicates=3", "grid.method=univariate"]
    cube = run_here("two_stage_inference", settings, path)
    assert count_status(cube)["done"] == 30
    xr.testing.assert_equal(cube[list(before)].sel(replicate=[0, 1]).load(), before)


def test_a_lost_chunk_of_selections_is_damage(path):
    max((path / "selected").glob("c.*")).unlink()
    with pytest.raises(sievelab.InputError, match="a chunk of 'selected' is missing"):
        sievelab.open_cube(path).load()


def test_an_unfolded_journal_and_an_unfinished_edit_of_format_2_are_read(tmp_path):
    unpack(Path(__file__).with_name("format_2.tar.xz"), tmp_path)
    finished, saved, edited = (
        sievelab.open_cube(tmp_path / f"{name}.zarr").drop_vars("seconds").load()
        for name in ("cube", "journal", "edit")
    )
    xr.testing.assert_equal(saved, finished)
    # The edit adds a replicate, and discards the results of one method.
    assert count_status(edited) == {"done": 24, "failed": 0, "pending": 18, "not_applicable": 0}
    kept = {"method": "ar_clean", "replicate": [0, 1]}
    xr.testing.assert_equal(edited.sel(kept), finished.sel(kept))
    assert edited.fdp.sel({"method": "univariate"}).isnull().all()
