"""Cubes that earlier releases wrote keep opening, and built-in results change only with notice.

Each archive holds the cube of `two_stage_inference` under SETTINGS. Never rewrite one.
"""

import re
import tarfile
from pathlib import Path

import pytest
import xarray as xr

import sievelab
from sievelab.cube.counts import count_status
from tests.helpers.studies import run_here

SETTINGS = ["replicates=2", "grid.n=60", "grid.p=30", "grid.s=4", "grid.design=ind,toeplitz_neg"]


@pytest.fixture(params=sorted(Path(__file__).parent.glob("format_*.tar.xz")), ids=lambda p: p.name)
def path(request, tmp_path):
    with tarfile.open(request.param) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # New in Python 3.11.4
        archive.extractall(tmp_path)
    return tmp_path / "cube.zarr"


def test_it_opens_whole(path):
    cube = sievelab.open_cube(path).load()
    assert count_status(cube) == {"done": 28, "failed": 0, "pending": 0, "not_applicable": 0}
    xr.testing.assert_equal(cube, xr.open_zarr(path, consolidated=False).load())
    assert (cube.selected.sum("variable") == cube.n_selected).all()
    assert (sievelab.summarize(cube).query("metric == 'fdp'")["n"] == 2).all()


def test_a_method_is_reproduced_unless_its_result_version_was_raised(path):
    for design in ("ind", "toeplitz_neg"):
        replay = sievelab.Replay(path, {"design": design, "replicate": 1})
        for each in replay.run():
            assert each.matches or any(f"'{each.method}'" in text for text in replay.changes)
    assert "for the method 'ar_clean', the result version is 1 in the cube" in str(replay.changes)


def test_it_is_extended_once_outdated_results_are_replaced(path):
    before, settings = sievelab.open_cube(path).load(), [*SETTINGS, "replicates=3"]
    with pytest.raises(sievelab.InputError, match="result version") as refusal:
        run_here("two_stage_inference", settings, path)
    advice = re.search(r"recompute=\S+", str(refusal.value))[0]
    cube = run_here("two_stage_inference", [*settings, advice], path)
    assert count_status(cube)["done"] == 42 and "univariate" not in advice
    kept = {"method": "univariate", "replicate": [0, 1]}
    xr.testing.assert_equal(cube.sel(kept).load(), before.sel(kept))
