"""Cubes that earlier releases wrote keep opening, and built-in results change only with notice.

Each archive holds the cube of `two_stage_inference` under SETTINGS. Never rewrite one.
"""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import sievelab
from sievelab.cube.counts import count_status
from tests.helpers.studies import run_here

SETTINGS = ["replicates=2", "grid.n=60", "grid.p=30", "grid.s=4", "grid.design=ind,toeplitz_neg"]


@pytest.fixture(params=sorted(Path(__file__).parent.glob("format_*.tar.xz")), ids=lambda p: p.name)
def path(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path, filter="data")
    return tmp_path / "cube.zarr"


def test_it_opens_whole(path):
    cube = sievelab.open_cube(path).load()
    assert count_status(cube) == {"done": 28, "failed": 0, "pending": 0, "not_applicable": 0}
    xr.testing.assert_equal(cube, xr.open_zarr(path, consolidated=False).load())
    assert (cube.selected.sum("variable") == cube.n_selected).all()
    assert (sievelab.summarize(cube).query("metric == 'fdp'")["n"] == 2).all()


def test_it_is_reproduced_and_extended_unless_a_result_version_was_raised(path):
    changes = []
    for design in ("ind", "toeplitz_neg"):
        replay = sievelab.Replay(path, {"design": design, "replicate": 1})
        changes += replay.changes
        assert replay.changes or all(each.matches for each in replay.run())
    if not changes:
        cube = run_here("two_stage_inference", [*SETTINGS, "replicates=3"], path)
        assert count_status(cube)["done"] == 42
