"""Each revision is cut off at each of its writes, in today's format and in the released one."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import sievelab
from sievelab.study.execute import outputs
from tests.helpers.archives import unpack
from tests.helpers.kill_phases import USED
from tests.helpers.kill_trials import RELEASED, drop_unused_arrays
from tests.helpers.kills import files_of, put_files, states_during
from tests.helpers.studies import ledger_of, run_here

pytestmark = pytest.mark.system
AXES = ["grid.k=1,2", "grid.noise=1,2", "paired=noise"]
# A recovery takes half a second. So every state is read, and one in this many is resumed.
RESUMED = 10


def seen(cube):
    return sievelab.open_cube(cube).load()


def assert_safe_under_kills(cube, revise):
    before = seen(cube)
    states = states_during(revise, cube)
    after, finished, outcomes = seen(cube), files_of(cube), set()
    for number, files in enumerate(states):
        found = seen(put_files(files, cube))
        # Between the moving and the growth, the levels that are new are not yet pending.
        is_new = found.status.dims == after.status.dims and set(found) == set(after)
        is_new = is_new and all(found[x].equals(after[x]) or x == "variable" for x in after.indexes)
        expected = after if is_new else before
        was_run = expected.status.isin([1, 2, 3])
        assert (found.status.isin([1, 2, 3]).variable == was_run.variable).all(), number
        for name in expected:
            xr.testing.assert_equal(
                *(x[name].variable.where(was_run.variable) for x in (found, expected))
            )
        outcomes.add(is_new)
        if number % RESUMED == 0 or number == len(states) - 1:
            revise()
            assert files_of(cube).keys() == finished.keys(), number
            xr.testing.assert_identical(seen(cube), after)
    assert outcomes == {False, True}


@pytest.fixture(autouse=True)
def few_arrays(monkeypatch):
    monkeypatch.setattr(outputs, "_PER_VARIABLE", USED)


@pytest.mark.parametrize(
    "changes",
    [
        {"rename": {"top": "best"}},
        {"rename": {"found": "hits"}, "drop": {"p": 5, "method": "coin", "metric": "running"}},
    ],
    ids=["relabel", "rewrite"],
)
def test_an_edit(revised, changes):
    revised.run()
    assert_safe_under_kills(revised.cube, lambda: sievelab.edit(revised.cube, **changes, yes=True))


def test_new_axes(revised):
    revised.run()
    file, overrides = revised.file, [*AXES, f"out={revised.cube}"]
    assert_safe_under_kills(revised.cube, lambda: ledger_of(file, overrides))
    assert revised.run(*AXES) == {"top": 21, "coin": 6}
    revised.assert_as_clean(*AXES)


@pytest.fixture
def released(tmp_path, monkeypatch, revised):
    """The unfinished cube of commit 442ff87, with its study in the working folder."""
    monkeypatch.chdir(unpack(RELEASED / "every_state.tar.xz", tmp_path))
    drop_unused_arrays(tmp_path / "cube.zarr")
    shutil.copytree("cube.zarr", "old.zarr")
    return tmp_path / "cube.zarr"


def assert_as_a_run_of_today(*overrides):
    """And each fit that the released cube had finished still has its own time."""
    cube, clean = (run_here("study.yaml", overrides, x).load() for x in ("cube.zarr", "new.zarr"))
    varying = ["seconds", "fit_details"]
    xr.testing.assert_allclose(cube.drop_vars(varying), clean.drop_vars(varying))
    return set(cube.seconds.values.ravel().tolist())


def test_an_edit_of_a_released_cube(released):
    changes = {"rename": {"top": "best", "found": "hits"}, "drop": {"p": 3}}
    assert_safe_under_kills(released, lambda: sievelab.edit(released, **changes, yes=True))
    text = Path("study.yaml").read_text().replace("top:", "best:").replace("found:", "hits:")
    Path("study.yaml").write_text(text.replace("[top,", "[best,"))
    times = seen("old.zarr").seconds.sel(p=5).to_series().dropna()
    assert len(times) and set(times) <= assert_as_a_run_of_today("grid.p=5")


def test_a_new_axis_of_a_released_cube(released):
    # Its own parts have no argument to spare, so a new method brings the axis.
    axes = ["grid.method=top,shaky,univariate", "grid.level=0.1,0.2"]
    before = seen(released)

    def revise():
        ledger_of("study.yaml", axes)

    states = states_during(revise, released)
    for files in states[::RESUMED]:
        found = seen(put_files(files, released)).sel({"method": before["method"]})
        found = found.sel(level=0.2) if "level" in found.dims else found
        for name in before:
            xr.testing.assert_equal(found[name].variable, before[name].variable)
    put_files(states[len(states) // 2], released)
    assert set(before.seconds.to_series().dropna()) <= assert_as_a_run_of_today(*axes)


def test_a_released_built_in_gains_an_axis_at_its_default(tmp_path, monkeypatch):
    monkeypatch.undo()
    cube = unpack(RELEASED / "format_1.tar.xz", tmp_path) / "cube.zarr"
    before = seen(cube).sel({"method": "univariate"})
    settings = ["replicates=2", "grid.n=60", "grid.p=30", "grid.s=4", "grid.method=univariate"]
    settings += ["grid.design=ind,toeplitz_neg", "grid.level=0.2,0.05", "grid.block_size=25,5"]
    after = run_here("two_stage_inference", [*settings, "paired=block_size"], cube)
    kept = after.sel({"method": "univariate", "level": 0.05, "block_size": 25})
    clean = run_here("two_stage_inference", [*settings, "paired=block_size"], tmp_path / "new.zarr")
    xr.testing.assert_equal(kept.seconds.variable, before.seconds.variable)
    for name in ("fdp", "selected", "cell_id"):
        xr.testing.assert_equal(after[name].sel({"method": ["univariate"]}), clean[name])
