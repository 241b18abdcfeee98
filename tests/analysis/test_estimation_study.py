"""A study of estimators, from its run to its cube, tables, figures and pages."""

import io
import json
import re
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pandas as pd
import pytest

import sievelab
from tests.helpers.estimates import assert_is_table_six, normal_estimates, table_six
from tests.helpers.studies import run_here

pytestmark = pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")
MEAN = 1000.1  # Single precision would miss it by 2e-5.


def groups(rng, n):
    """The order of the names changes with the data, and the last one with the cell."""
    y = MEAN + rng.normal(size=n)
    truth = {"mean": MEAN, "sd": 1.0} if y[0] > MEAN else {"sd": 1.0, "mean": MEAN}
    return {"y": y, "beta": truth | {f"only_{n}": 2.0}}


def usual(y):
    if y[1] > MEAN + 1.2:
        raise RuntimeError("no convergence")
    sd, n = y.std(ddof=1), len(y)
    errors = {"sd": sd / np.sqrt(2 * n), "mean": sd / np.sqrt(n) if y[2] < MEAN + 1.2 else None}
    return {"coef": {"sd": sd, "mean": y.mean(), f"only_{n}": y[3]}, "se": errors, "df": n - 1}


def median(y):
    return {"coef": {"mean": np.median(y)}}


def own_mean(sample, fit):
    return fit.coef[sample.names.index("mean")]


def own_se(sample, fit):
    return None if fit.se is None else fit.se[sample.names.index("mean")]


def study_of(**keys):
    parts = {"designs": {"groups": groups}, "methods": {"usual": usual, "median": median}}
    parts |= {"metrics": [own_mean, own_se], "grid": {"n": [8, 12]}}
    return sievelab.Study(name="means", replicates=30, **parts | keys)


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    return run_here(study_of(), out=tmp_path_factory.mktemp("means") / "means.zarr")


def test_the_command_gives_table_six_from_what_the_methods_returned(cube, command):
    code, text, said = command("performance", cube.encoding["source"], "--format", "csv")
    table = pd.read_csv(io.StringIO(text))
    assert code == 0 and "median gives no estimate of sd" in said
    assert list(table)[:8] == [
        "design",
        "grid.n",
        "method",
        "estimand",
        "metric",
        "mean",
        "mcse",
        "n",
    ]
    for n in (8, 12):
        own = cube.sel({"design": "groups", "n": n, "method": "usual"})
        estimate, se = own.own_mean.values, own.own_se.values
        cell = table[table["grid.n"] == n]
        rows = cell.query("method == 'usual' and estimand == 'mean'")
        assert_is_table_six(rows, table_six(estimate, se, MEAN, n - 1, estimate + 0 * se))
        assert (rows["failed"] == (own.status == 2).sum().item()).all() and rows["failed"].all()
        assert (rows["no_se"] == 30 - rows["failed"] - rows["n"]).all() and rows["no_se"].all()
        assert set(cell["estimand"]) == {"mean", "sd", f"only_{n}"}
        assert set(cell["estimand"][cell["method"] == "median"]) == {"mean"}


@pytest.mark.parametrize("form", ["table", "markdown", "latex"])
def test_it_takes_the_layouts_of_summary(cube, command, form):
    words = ["--rows", "method", "--columns", "n", "--metrics", "coverage", "--percent"]
    words += ["--where", "estimand=mean", "--format", form]
    code, text, _ = command("performance", cube.encoding["source"], *words)
    rate = sievelab.performance(cube, "coverage", estimands="mean")["mean"][0]
    assert code == 0 and f"{100 * rate:.1f}" in text and "no se" in text


def test_no_selection_is_stored(cube):
    assert (cube.selected == -1).all()
    assert not list((Path(cube.encoding["source"]) / "selected").glob("c.*"))


def test_a_later_metric_finds_the_standard_errors_and_names(cube, tmp_path):
    run_here(study_of(metrics=[own_mean]), out=tmp_path / "later.zarr")
    later = run_here(study_of(), out=tmp_path / "later.zarr")
    np.testing.assert_array_equal(later.own_se, cube.own_se)


def one_mean(rng, n):
    return {"y": 1 + rng.normal(size=n), "beta": 1}


def with_extras(y):
    return {"coef": y.mean(), "se": y.std() / 3, "df": 8, "estimate": "mean"}


def coefficient_se(sample, fit):
    assert (fit.extras["df"], fit.extras["estimate"], fit.selected.tolist()) == (8, "mean", [True])
    return fit.extras["se"]


def test_standard_errors_that_only_the_extras_hold_serve_too(tmp_path):
    """So it is in earlier releases' cubes, and where a metric has the array's name."""
    parts = {"designs": {"one": one_mean}, "methods": {"mean": with_extras}, "grid": {"n": 9}}
    cube = run_here(study_of(metrics=[coefficient_se], **parts), out=tmp_path / "own.zarr")
    cube = cube.drop_vars("coefficient_df")
    estimate, se = cube.coefficient.values.ravel(), cube.coefficient_se.values.ravel()
    assert_is_table_six(sievelab.performance(cube), table_six(estimate, se, 1, 8, estimate))


@pytest.mark.system
def test_the_report_shows_the_measures_and_speaks_of_no_selection(cube, tmp_path):
    page = sievelab.report(cube, tmp_path).read_text()
    words = re.sub(r"<(script|style|pre)\b.*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)
    assert not re.search("select|fdp|sensitivity|could not be drawn|skipped", words, re.IGNORECASE)
    assert "Estimand sd" in words and "bias_eliminated_coverage" in words
    written = pd.read_csv(tmp_path / "tables" / "performance.csv")
    np.testing.assert_allclose(written["mean"], sievelab.performance(cube)["mean"])
    assert {"zip", "lollipop"} <= {path.stem for path in (tmp_path / "figures").iterdir()}


@pytest.mark.system
def test_the_explorer_offers_each_measure(cube):
    with sievelab.explore(cube.encoding["source"]) as explorer:

        def ask(path, metric):
            return urlopen(f"{explorer.url.replace('/?', f'/{path}?')}&metric={metric}").read()

        for metric in ("coverage", "relative_precision"):
            view = json.loads(ask("view.json", f"{metric}[mean]"))
            expected = sievelab.performance(cube, metric, estimands="mean")["mean"]
            shown = np.array([value[2] for value in view["sheet"]["values"][0]], float)
            np.testing.assert_allclose(shown, expected, rtol=1e-5)
            assert "model_se_error[sd]" in view["outline"]["metrics"]
            assert ask("export.svg", f"{metric}[mean]").startswith(b"<?xml")


def test_the_zip_plot_has_the_misses_on_top():
    cube = normal_estimates(cells=1)
    figure = sievelab.plot(cube, kind="zip", estimands="b")
    for axes, coverage in zip(
        figure.axes, sievelab.performance(cube, "coverage", estimands="b")["mean"], strict=True
    ):
        covers, misses = (line.get_xydata().reshape(-1, 3, 2) for line in axes.lines[:2])
        assert ((covers[:, 0, 0] <= -1) & (covers[:, 1, 0] >= -1)).all()
        assert ((misses[:, 0, 0] > -1) | (misses[:, 1, 0] < -1)).all()
        assert covers[:, 0, 1].max() == pytest.approx(100 * coverage)
        distances = abs(covers[:, :2, 0].mean(axis=1) + 1) / np.ptp(covers[:, :2, 0], axis=1)
        assert (np.diff(distances) >= 0).all() and len(covers) + len(misses) == 60


def test_a_lollipop_runs_from_the_ideal_value_to_the_measure():
    cube = normal_estimates(cells=1)
    figure = sievelab.plot(cube, ["bias", "coverage"], kind="lollipop", estimands="a")
    for axes, metric, ideal in zip(figure.axes, ["bias", "coverage"], [0, 0.95], strict=True):
        stems = [line.get_xdata() for line in axes.lines[:8:4]]
        means = sievelab.performance(cube, metric, estimands="a")["mean"]
        np.testing.assert_allclose(stems, [[ideal, mean] for mean in means])
