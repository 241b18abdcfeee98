import numpy as np
import pytest
import xarray as xr

import sievelab
from sievelab.core.entry import Status
from tests.helpers.counts import count_status
from tests.helpers.studies import assert_same_cube, run_here, write_study

RULE = {"metric": "n_selected", "se": 0.2, "batch": 10, "floor": 20}


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path, replicates=80, precision=RULE, per_variable=False)


def counts(cube):
    return (cube.status == Status.DONE).sum("replicate").squeeze()


def test_each_job_stops_at_the_first_batch_that_meets_the_target(study, tmp_path):
    stopped = run_here(study)
    full = run_here(study, ["precision.metric=null", "precision.se=null"], tmp_path / "full")
    for design in ("ind", "block"):
        where = {"design": design, "method": "coin"}
        x = full.n_selected.sel(where).values.ravel()
        expected = next(n for n in range(20, 81, 10) if x[:n].std(ddof=1) / np.sqrt(n) <= 0.2)
        assert 20 < counts(stopped).sel(where) == expected < 80
    # `top` always selects two, so only the floor keeps it going.
    assert (counts(stopped).sel({"method": "top"}) == 20).all()
    assert count_status(stopped)["pending"] == 0
    xr.testing.assert_equal(stopped.fdp.load(), full.fdp.where(stopped.status == Status.DONE))


def test_the_cap_ends_a_job_that_cannot_meet_the_target(study):
    cube = run_here(study, ["precision.se=0.001", "replicates=35"])
    assert (counts(cube).sel({"method": "coin"}) == 35).all()


def test_a_tighter_target_later_equals_a_clean_run(study, tmp_path):
    run_here(study, ["precision.se=0.4", "replicates=25"])
    for _ in range(2):
        run_here(study)
    run_here(study, out=tmp_path / "clean")
    assert_same_cube(tmp_path / "cube.zarr", tmp_path / "clean")


def test_a_ratio_has_no_value_where_its_denominator_is_zero(tmp_path):
    plugins = """
        from sievelab import metric

        @metric(kind="ratio")
        def rarely(sample, fit):
            return (1, 1) if sample.y[0] > 0 else (0, 0)
        """
    study = write_study(
        tmp_path,
        plugins,
        replicates=80,
        precision=RULE | {"metric": "rarely"},
        metrics=[{"rarely": "own.rarely"}],
        grid={"design": "ind", "method": "top"},
    )
    cube = run_here(study)
    valued = np.nancumsum(cube.rarely_denominator.values.ravel())
    assert counts(cube) == next(n for n in range(20, 81, 10) if valued[n - 1] >= 20) > 20


def test_a_quantile_stops_by_its_own_standard_error(tmp_path):
    plugins = """
        from sievelab import metric

        @metric("quantile", q=0.75)
        def first(sample, fit):
            return sample.X[0, 0]
        """
    keys = {"metrics": [{"first": "own.first"}], "grid": {"design": "ind", "method": "top"}}
    rule = RULE | {"metric": "first"}
    cube = run_here(write_study(tmp_path, plugins, replicates=120, precision=rule, **keys))
    n = int(counts(cube))
    last, before = (sievelab.summarize(cube.isel(replicate=slice(k))) for k in (n, n - 10))
    assert last["mean"][0] == pytest.approx(np.nanquantile(cube["first"], 0.75))
    assert last["mcse"][0] <= 0.2 < before["mcse"][0]
