"""Cubes of format 1 are read without a change, and a migration changes no value.

every_state.tar.xz holds a study and the unfinished cube that commit 442ff87 made of it, with each
kind of entry and of metric, named variables and copies of a cell. Its `plugin_folder` was then
set to one that does not exist. format_1.tar.xz is as commit 68d9153 had it. Never rewrite either.
"""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sievelab
from sievelab.api import prepare
from sievelab.core.entry import FINISHED, LENGTHS, Status
from sievelab.cube.location import Location
from sievelab.engine.ledger import Ledger
from tests.helpers.archives import unpack
from tests.helpers.counts import count_status
from tests.helpers.studies import run_here

BUNDLED = ["replicates=2", "grid.n=60", "grid.p=30", "grid.s=4", "grid.design=ind,toeplitz_neg"]
VARYING = ["seconds", "fit_details"]  # whose checksums of the data differ between processors
# For each archive: the run that adds nothing to it, and a replicate that replays.
RUNS = {
    "format_1": ("two_stage_inference", [*BUNDLED, "grid.method=univariate"]),
    "every_state": ("study.yaml", []),
}
REPLAYED = {
    "format_1": {"design": "ind", "method": "univariate", "replicate": 1},
    "every_state": {"design": "noisy", "p": 5, "noise": 1, "replicate": 0},
}


@pytest.fixture(params=RUNS)
def archive(request, tmp_path, monkeypatch):
    """Its name. The working folder holds its content."""
    monkeypatch.chdir(unpack(Path(__file__).with_name(f"{request.param}.tar.xz"), tmp_path))
    return request.param


only_every_state = pytest.mark.parametrize("archive", ["every_state"], indirect=True)


def open_plainly(path):
    return xr.open_zarr(path, consolidated=False, chunks=None).load()


def traces_of(cube):
    """A folder's time shows a file that was made in it, even one that was removed again."""
    return {
        path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes())
        for path in [cube.parent, cube, *cube.rglob("*")]
    }


def assert_same_values(cube, before):
    names = [name for name in before if name != LENGTHS]
    xr.testing.assert_equal(cube[names], before[names])


@pytest.mark.filterwarnings("ignore:Partial results")
def test_reading_it_writes_nothing_in_it_or_beside_it(archive):
    path = Path("shelf/cube.zarr")
    shutil.copytree("cube.zarr", path)
    for member in traces_of(path):
        os.utime(member, (0, 0))
        member.chmod(0o555 if member.is_dir() else 0o444)
    traces = traces_of(path)
    cube = sievelab.open_cube(path).load()
    xr.testing.assert_equal(cube, open_plainly(path))
    assert len(sievelab.summarize(path))
    assert sievelab.status(path).items() >= count_status(cube).items()
    assert all(fit.matches for fit in sievelab.Replay(path, REPLAYED[archive], plugins=".").run())
    assert_same_values(sievelab.merge([path], "merged.zarr").load(), cube)
    assert traces_of(path) == traces


def test_a_migration_keeps_every_value(archive):
    before = open_plainly("cube.zarr")
    Ledger(Location.of("cube.zarr"), prepare(*RUNS[archive]))
    for cube in (sievelab.open_cube("cube.zarr").load(), open_plainly("cube.zarr")):
        assert (before.attrs["format_version"], cube.attrs["format_version"]) == (1, 2)
        xr.testing.assert_equal(cube[list(before)], before)
        for name, variable in before.variables.items():
            assert variable.attrs == cube[name].attrs
            assert variable.dtype.kind not in "fi" or variable.dtype == cube[name].dtype
    replay = sievelab.Replay("cube.zarr", REPLAYED[archive], plugins=".")
    assert all(fit.matches for fit in replay.run())


@only_every_state
def test_it_opens_with_each_kind_of_entry(archive):
    cube = sievelab.open_cube("cube.zarr").load()
    assert count_status(cube) == {"done": 20, "failed": 3, "pending": 6, "not_applicable": 7}
    assert "ArithmeticError: It did not converge." in cube["error"]
    assert "UserWarning: The step was halved." in cube["warning"]
    assert "first_score: the method gives no statistics" in cube["metric_notes"]
    assert cube["variable_name"].sel(design="named")[-1] == "gene_4"


@pytest.mark.system
@only_every_state
def test_extended_or_merged_it_equals_a_run_of_today(archive):
    wider = ["replicates=4", "grid.p=3,5,7", "grid.noise=1,2,3"]
    before = sievelab.open_cube(shutil.copytree("cube.zarr", "old.zarr")).load()
    today = run_here("study.yaml", wider, "today.zarr").load()
    extended = run_here("study.yaml", wider).load()
    merged = sievelab.merge(["old.zarr", "today.zarr"], "merged.zarr").load()
    assert Status.PENDING not in today["status"]
    was_finished = np.isin(before["status"], FINISHED)
    for cube in (extended, merged):
        xr.testing.assert_allclose(cube.drop_vars(VARYING), today.drop_vars(VARYING))
        seconds = cube["seconds"].sel(before["seconds"].indexes).values
        np.testing.assert_array_equal(seconds[was_finished], before["seconds"].values[was_finished])
