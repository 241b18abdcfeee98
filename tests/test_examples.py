"""The scripts in examples/ run, small, and show what their page says."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import stats

import sievelab

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run_example(tmp_path, monkeypatch):
    """Run a script as the main module, and give its cube."""

    def run(name, *overrides):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, "cluster=inline", "report=false", *overrides])
        cube = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")["cube"]
        assert (tmp_path / f"{name}.png").stat().st_size and (cube.status == 1).all()
        return cube

    return run


def test_each_example_is_short():
    lengths = [len(path.read_text().splitlines()) for path in EXAMPLES.rglob("*.py")]
    assert len(lengths) == 6 and max(lengths) < 80
    in_r = [len(path.read_text().splitlines()) for path in (EXAMPLES / "mixed_model").iterdir()]
    assert len(in_r) == 2 and sum(in_r) < 80


@pytest.mark.system
def test_the_lasso_wins_at_low_snr_and_best_subsets_at_high(run_example):
    cube = run_example("best_subsets", "replicates=80", "grid.snr=0.09,6")
    gaps = sievelab.compare(cube, "glm_lasso", "relative_prediction_error")
    (relaxed_low, subsets_low, relaxed_high, subsets_high) = gaps.itertuples()
    assert subsets_low.low > 0 > subsets_high.high
    assert relaxed_low.difference < subsets_low.difference / 2
    assert relaxed_high.difference < subsets_high.difference / 2


@pytest.mark.system
def test_glmnet_and_the_python_lasso_predict_alike(run_example):
    if shutil.which("Rscript") is None:
        pytest.skip("R is not on PATH")
    small = ["replicates=4", "grid.n=200", "grid.p=30", "grid.s=3", "grid.design=block"]
    cube = run_example("logistic", *small)
    glmnet, ours = (cube.auc.sel({"method": name}) for name in ("glmnet", "glm_lasso"))
    assert glmnet.min() > 0.75
    np.testing.assert_allclose(glmnet, ours, atol=0.02)


@pytest.mark.system
def test_the_estimation_studys_intervals_cover(run_example):
    cube = run_example("estimation", "replicates=200", "grid.df=3")
    found = sievelab.summarize(cube, "interval_coverage")["mean"]
    np.testing.assert_allclose(found, 0.95, atol=3 * np.sqrt(0.95 * 0.05 / 200))
    assert sievelab.compare(cube, "mean", "rmse")["high"].item() < 0


@pytest.mark.system
def test_the_exponential_model_is_biased_only_where_the_hazard_rises(run_example):
    table = sievelab.performance(run_example("survival", "replicates=200"))
    table = table.set_index(["metric", "shape", "method", "estimand"]).sort_index()
    z = table.loc["bias", "mean"] / table.loc["bias", "mcse"]
    assert len(z) == 10 and (z[1.5, "exponential"].abs() > 4).all()
    assert (z.drop((1.5, "exponential")).abs() < 4).all()
    errors = table.loc["model_se_error"].drop((1.5, "exponential"))
    assert (errors["mean"].abs() < 4 * errors["mcse"]).all()


@pytest.mark.system
def test_the_mixed_model_has_the_power_of_a_t_test_on_the_clinics_means(tmp_path):
    small = ["replicates=100", "grid.clinics=30", "cluster=inline", "report=false"]
    study = EXAMPLES / "mixed_model" / "mixed_model.yaml"
    cube = sievelab.run(study, [*small, f"out={tmp_path / 'cube.zarr'}"])
    rates = sievelab.summarize(cube, "rejects").set_index(["method", "effect"])["mean"]
    se = np.sqrt(4 * (0.1 + 0.9 / 20) / 30)
    power = stats.nct.sf(stats.t.isf(0.025, 28), 28, 0.4 / se)
    ignoring_clinics = 2 * stats.norm.sf(1.96 / np.sqrt(1 + 19 * 0.1))
    for key, rate in {
        ("mixed", 0): 0.05,
        ("mixed", 0.4): power,
        ("naive", 0): ignoring_clinics,
    }.items():
        assert rates[key] == pytest.approx(rate, abs=3 * np.sqrt(rate * (1 - rate) / 100))


def test_the_knockoffs_have_the_gram_matrix_of_barber_and_candes():
    parts = runpy.run_path(str(EXAMPLES / "power_curve" / "knockoff_parts.py"))
    X, knockoffs = parts["columns"](0, 30, 10, 0.5)
    np.testing.assert_allclose(knockoffs.T @ knockoffs, X.T @ X, atol=1e-10)
    gaps = X.T @ X - X.T @ knockoffs
    np.testing.assert_allclose(gaps, gaps[0, 0] * np.eye(10), atol=1e-10)
    assert gaps[0, 0] == pytest.approx(2 * np.linalg.eigvalsh(X.T @ X)[0], rel=0.01)


@pytest.mark.system
def test_the_revision_round_runs_as_written_and_keeps_the_submitted_fits(
    command, tmp_path, monkeypatch
):
    monkeypatch.chdir(shutil.copytree(EXAMPLES / "power_curve", tmp_path / "study"))
    page = (EXAMPLES.parent / "docs" / "revision-round.md").read_text(encoding="utf-8")
    file, cubes = Path("power_curve.yaml"), []
    for language, block in re.findall(r"^```(sh|yaml)\n(.*?)^```$", page, re.MULTILINE | re.DOTALL):
        if language == "yaml":
            study, changes = yaml.safe_load(file.read_text()), yaml.safe_load(block)
            grid = changes.get("grid", {})
            changes["grid"] = study["grid"] | grid
            file.write_text(yaml.safe_dump(study | changes, sort_keys=False))
        for _, *words in map(shlex.split, block.splitlines() if language == "sh" else ()):
            is_run = words[0] == "run"
            code, _, said = command(*words, *["replicates=4", "cluster=inline"] * is_run)
            assert code == 0 and "could not be drawn" not in said and "skipped" not in said, said
            cubes += [sievelab.open_cube("results/power_curve.zarr").load()] * is_run
    submitted, widened, final = cubes
    kept = final.sel(rho=0, level=0.2).rename(power="sensitivity")
    for name in ("seconds", "sensitivity"):
        np.testing.assert_array_equal(kept[name], submitted[name].sel(amplitude=kept.amplitude))
    assert final.seconds.equals(widened.seconds.sel(amplitude=final.amplitude))
    assert Path("results/power_curve_report/figures/power.svg").exists()
    assert Path("supplement.zip").exists()
