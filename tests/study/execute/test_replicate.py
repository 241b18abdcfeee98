import numpy as np
import pytest
import xarray as xr
from sklearn.linear_model import Lasso

import sievelab
from sievelab.api import prepare
from sievelab.core.entry import Status
from sievelab.study.execute.replicate import draw_sample
from tests.helpers.counts import count_status
from tests.helpers.studies import run_here, write_study

SMALL = ["replicates=2", "grid.n=60", "grid.p=40", "grid.s=4", "grid.design=block"]


def values(cube, **where):
    return cube.sel(where).drop_vars("seconds").load()


def test_results_do_not_depend_on_the_rest_of_the_grid(tmp_path):
    study = write_study(tmp_path)
    wide = run_here(study, ["grid.n=30,20", "grid.method=coin,top", "replicates=6"], tmp_path / "a")
    alone = run_here(
        study, ["grid.design=block", "grid.method=coin", "grid.snr=4.0"], tmp_path / "b"
    )
    where = {"design": "block", "n": 20, "method": "coin", "replicate": [1, 3]}
    xr.testing.assert_equal(values(wide, **where), values(alone, **where))


def test_each_seed_cell_and_replicate_has_its_own_data(tmp_path):
    study = write_study(tmp_path, grid={"snr": [4, 8]})
    plans = [prepare(study, [f"seed={seed}"]) for seed in (0, 1)]
    firsts = {draw_sample(p, c, r).X[0, 0] for p in plans for c in p.cells for r in range(3)}
    assert len(firsts) == 2 * 4 * 3


@pytest.mark.parametrize("method", ["ridge_clean", "ols_clean", "ar_clean_t"])
def test_a_method_that_shares_stages_gives_what_it_gives_alone(tmp_path, method):
    together = run_here("two_stage_inference", SMALL, tmp_path / "all")
    alone = run_here("two_stage_inference", [*SMALL, f"grid.method={method}"], tmp_path / "one")
    xr.testing.assert_equal(values(together, method=method), values(alone, method=method))


def test_cells_that_differ_in_an_unused_factor_are_one(tmp_path):
    study = write_study(tmp_path, grid={"rho": [0.5, 0.8]})
    assert [cell.name for cell in prepare(study).cells] == ["ind", "block", "block"]
    cube = run_here(study)
    truth = cube.true_coefficient
    assert np.array_equal(*truth.sel(design="ind").transpose("rho", ...))
    assert not np.array_equal(*truth.sel(design="block").transpose("rho", ...))
    assert count_status(cube)["done"] == 3 * 2 * 4


def test_a_methods_argument_is_an_axis_on_shared_data(tmp_path):
    study = write_study(tmp_path)
    assert [len(cell.jobs) for cell in prepare(study, ["grid.k=1,3"]).cells] == [3, 3]
    cube = run_here(study, ["grid.k=1,3"])
    assert (cube.n_selected.sel({"method": "top"}) == cube.k).all()
    assert np.array_equal(*cube.true_coefficient.transpose("k", ...))


def test_a_grid_need_not_be_a_full_product(tmp_path):
    parts = [{"design": "ind", "p": [6, 9]}, {"design": "block", "p": 6}]
    study = write_study(tmp_path, grid={"p": [6, 9]}, cells=parts)
    cube = run_here(study)
    assert (cube.status.sel(design="block", p=9) == Status.NOT_PLANNED).all()
    assert count_status(cube) == {"done": 24, "failed": 0, "pending": 0, "not_applicable": 0}
    assert (cube.selected.sel(p=6, variable=slice(6, None)) == -1).all()
    cells = prepare(study, ["grid.p=9,12"]).cells
    assert [(c.name, c.factors["p"]) for c in cells] == [("ind", 9), ("ind", 12), ("block", 12)]


MISBEHAVING = """
    import sys, warnings, sievelab

    def moody(X, y):
        X[:] = 0
        warnings.warn("hmm")
        if y[0] > 0:
            raise ZeroDivisionError("positive")
        return [0]

    def leaves(X, y):
        sys.exit(3)

    def unfit(X, y):
        raise sievelab.NotApplicableError("too wide")

    def garbled(X, y):
        return [99]
"""


def test_failures_and_warnings_are_data(tmp_path):
    names = ["moody", "leaves", "unfit", "garbled"]
    methods = {name: {"_target_": f"own.{name}"} for name in names}
    grid = {"method": [*names, "top"], "design": "ind"}
    study = write_study(tmp_path, MISBEHAVING, methods=methods, grid=grid, replicates=8)
    cube, plan = run_here(study).squeeze().load(), prepare(study)
    moody, leaves, unfit, garbled, top = (cube.isel({"method": m}) for m in range(5))
    fails = np.array([draw_sample(plan, plan.cells[0], r).y[0] > 0 for r in range(8)])
    assert 0 < fails.sum() < 8
    assert np.array_equal(moody.status == Status.FAILED, fails)
    assert np.array_equal(moody.fdp.isnull(), fails)
    assert set(moody.error.values[fails]) == {"ZeroDivisionError: positive"}
    assert set(moody.warning.values) == {"UserWarning: hmm"} and set(top.warning.values) == {""}
    assert set(leaves.error.values) == {"SystemExit: 3"}
    assert (unfit.status == Status.NOT_APPLICABLE).all()
    assert "indices from 0 to 5" in garbled.error.values[0]
    alone = run_here(study, ["grid.method=top"], tmp_path / "alone").squeeze()
    assert np.array_equal(top.selected, alone.selected)


OWN_PARTS = """
    import sievelab
    from helper import scaled

    def design(rng, n, width):
        X = rng.normal(size=(n, width))
        beta = np.eye(width)[0]
        return X, scaled(X @ beta) + np.random.normal(size=n), beta

    @sievelab.metric("curve", along="step")
    def running(sample, fit):
        return np.cumsum(fit.selected)

    @sievelab.metric("ratio")
    def share(sample, fit):
        return fit.selected.sum(), fit.selected.size
"""


def test_own_design_metrics_and_scikit_learn_methods(tmp_path):
    (tmp_path / "helper.py").write_text("def scaled(x):\n    return 3 * x\n")
    lasso = {"_target_": "sklearn.linear_model.Lasso", "alpha": "${grid.strength}"}
    steps = [{"_target_": "sklearn.preprocessing.StandardScaler"}, lasso]
    study = write_study(
        tmp_path,
        OWN_PARTS,
        grid={"design": "mine", "width": [3, 5], "strength": [0.1, 9], "method": ["sk", "piped"]},
        designs={"mine": {"_target_": "own.design"}},
        methods={
            "sk": lasso,
            "piped": {"_target_": "sklearn.pipeline.make_pipeline", "_args_": steps},
        },
        metrics=["n_selected", {"running": {"_target_": "own.running"}}, {"share": "own.share"}],
    )
    cube, plan = run_here(study).squeeze(), prepare(study)
    assert count_status(cube)["done"] == 2 * 2 * 2 * 4
    sample = draw_sample(plan, plan.cells[1], 2)
    entry = cube.sel({"width": 5, "strength": 0.1, "method": "sk", "replicate": 2})
    expected = Lasso(alpha=0.1).fit(sample.X, sample.y).coef_
    assert entry.coefficient.values == pytest.approx(expected, rel=1e-6)
    assert np.array_equal(entry.running, np.cumsum(expected != 0))
    assert (entry.share_numerator, entry.share_denominator) == (np.count_nonzero(expected), 5)
    assert (cube.n_selected.sel(strength=9) == 0).all()
    assert cube.running.sel(width=3, step=3).isnull().all()


def test_a_plugin_that_hides_a_library_is_refused(tmp_path):
    study = write_study(tmp_path, methods={"top": {"_target_": "select.top"}})
    (tmp_path / "select.py").write_text("def top(X, y): return [0]")
    with pytest.raises(sievelab.InputError, match="Rename it"):
        prepare(study)
