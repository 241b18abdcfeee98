"""Every bundled study runs, and gets its tables and figures."""

import numpy as np
import pandas as pd
import pytest

import sievelab
from sievelab.study.config.catalog import RETIRED, STUDIES, available
from sievelab.study.config.settings import load_config
from tests.helpers.counts import count_status
from tests.helpers.studies import run_here

NAMES = sorted(path.stem for path in STUDIES.rglob("*.yaml"))
QUICK = ["two_stage_inference", "adaptive_lasso", "screen_and_clean", "gwas"]


def data_files(name, folder, shape=(80, 120)):
    """Overrides that give a study the matrix it asks for."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=shape) + rng.normal(size=(shape[0], 1))
    pd.DataFrame(values).add_prefix("gene").to_csv(folder / "matrix.csv", index=False)
    entries = load_config(name).values["designs"].values()
    return [f"{entry['needs']}={folder}/matrix.csv" for entry in entries if "needs" in entry]


def assert_complete(name, cube, folder):
    counts = count_status(cube)
    assert set(cube.error.values[cube.status.values == 2]) == set()
    assert counts["done"] > 0 == counts["pending"]
    sievelab.report(cube, folder)
    page = (folder / "index.html").read_text()
    assert "could not be drawn" not in page and "is skipped" not in page
    config = load_config(name).values
    assert config["figures"] or config["tables"]
    for figure in config["figures"]:
        assert all((folder / f"figures/{figure}.{kind}").stat().st_size for kind in ("png", "pdf"))
    for table in config["tables"]:
        assert len(pd.read_csv(folder / f"tables/{table}.csv"))


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.system] * (name not in QUICK)) for name in NAMES]
)
def test_on_a_shrunken_grid(name, tmp_path):
    overrides = ["replicates=2", *load_config(name).values["smoke"], *data_files(name, tmp_path)]
    assert_complete(name, run_here(name, overrides, tmp_path / "cube.zarr"), tmp_path / "report")


def test_a_retired_study_is_found_by_name_and_not_listed():
    for name in ("two_stage_screen_size", "screen_and_clean_readings", "screen_and_clean_adaptive"):
        assert load_config(name).file == RETIRED / f"{name}.yaml"
        assert name not in available()["study"]


@pytest.mark.full_grid
@pytest.mark.parametrize("name", NAMES)
def test_on_the_full_grid(name, tmp_path):
    settings = [f"out={tmp_path}/cube.zarr", "cluster.workers=1", "report=false"]
    cube = sievelab.run(name, ["replicates=2", *settings, *data_files(name, tmp_path, (800, 1500))])
    assert_complete(name, cube, tmp_path / "report")


@pytest.mark.system
def test_two_stage_inference_agrees_with_the_paper(tmp_path):
    """Within the stated distance of the published value, plus three of our standard errors."""
    methods = "grid.method=ar_clean,ols_clean,univariate"
    cube = run_here("two_stage_inference", ["replicates=100", "seed=7", methods], tmp_path / "c")
    table = sievelab.summarize(cube).set_index(["method", "metric", "design"]).sort_index()
    designs = ["ind", "block", "group", "toeplitz_neg"]
    for method in ("ar_clean", "ols_clean"):
        fdr = table.loc[method, "fdp"]
        assert (fdr["mean"] <= 0.05 + 2 * fdr["mcse"]).all()
    for method, distance, published in [
        ("ar_clean", 0.06, [0.761, 0.648, 0.377, 0.396]),
        ("univariate", 0.03, [0.404, 0.710, 1.0, 0.284]),
    ]:
        ours = table.loc[method, "sensitivity"].loc[designs]
        assert (abs(ours["mean"] - published) <= distance + 3 * ours["mcse"]).all()
    sensitivity = table.xs("sensitivity", level="metric")["mean"]
    assert (sensitivity["ar_clean"] > sensitivity["ols_clean"]).all()


@pytest.mark.parametrize("name", ["full_leaderboard", "signal_sets"])
def test_a_study_on_the_leaderboards_designs_has_them_all(name):
    own, released = (load_config(each).values["designs"] for each in (name, "leaderboard"))
    assert len(released) == 19 and {design: own[design] for design in released} == released
