"""`summarize(statistic=f)`."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sievelab
from sievelab import InputError, SievelabWarning
from tests.helpers.cubes import made_up_cube


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(5)
    keys = pd.MultiIndex.from_product([[20, 40], ["a", "b"], range(80)], names=["n", "m", "i"])
    columns = {name: rng.gamma(4, size=len(keys)) for name in ("b", "se", "x")}
    return pd.DataFrame(columns, keys).reset_index().drop(3)


@pytest.fixture(scope="module")
def cube(table, tmp_path_factory):
    roles = {"factors": "n", "method": "m", "replicate": "i", "metrics": "x", "truth": 4}
    with pytest.warns(SievelabWarning):
        out = tmp_path_factory.mktemp("own") / "c.zarr"
        return sievelab.import_results(table, out, **roles, estimate="b", se="se").load()


@pytest.fixture
def cell(cube):
    return cube.sel({"n": 40, "method": "b"})


def test_values_and_counts_are_those_of_the_table(table, cube):
    def both(fits):
        return {"median": np.median(fits["x"]), "error": np.mean(fits.estimate - fits.truth)}

    with pytest.warns(SievelabWarning, match="1 of 320 fits failed"):
        found = sievelab.summarize(cube, statistic=both, resamples=50)
    assert list(found) == ["design", "grid.n", "method", "metric", "mean", "mcse", "n", "failed"]
    groups = table.groupby(["n", "m"])
    expected = np.column_stack([groups["x"].median(), groups["b"].mean() - 4])
    np.testing.assert_allclose(found["mean"], expected.ravel())
    assert found["n"].tolist() == [79, 79, *[80] * 6]
    assert found["failed"].tolist() == [1, 1, *[0] * 6]
    alone = sievelab.summarize(cube, where={"n": 40, "method": "b"}, statistic=both, resamples=50)
    assert alone["mcse"].tolist() == found["mcse"].tolist()[-2:]


def test_a_mean_gets_the_usual_error_though_the_function_changes_its_input(cell):
    def shifted(fits):
        assert fits.index.tolist() == list(range(80))
        fits.loc[:, "x"] += 1
        return fits["x"].mean() - 1

    found = sievelab.summarize(cell, statistic=shifted, intervals=True).iloc[0]
    usual = sievelab.summarize(cell, intervals=True).iloc[0]
    assert (found["metric"], found["mean"]) == ("shifted", pytest.approx(usual["mean"]))
    assert found["mcse"] == pytest.approx(usual["mcse"], rel=0.08)
    for limit in ("low", "high"):
        assert found[limit] == pytest.approx(usual[limit], abs=usual["mcse"] / 3)


def test_resamples_without_a_value_are_told(cell):
    def fragile(fits):
        held = set(fits["replicate"])
        return {"often": 1.0 if 0 in held else None, "seldom": 1 / len(held & {0, 1, 2, 3, 4})}

    with pytest.warns(SievelabWarning, match="often: .* no mcse.*seldom: .*ZeroDivisionError"):
        found = sievelab.summarize(cell, statistic=fragile)
    assert found["mcse"].isna().tolist() == [True, False]


def test_many_variables_make_no_columns():
    def columns_of(cube):
        seen = []
        sievelab.summarize(cube, "fdp", statistic=lambda x: seen.append(x) or 0, resamples=50)
        return list(seen[0])[5:]

    cube = made_up_cube(p=30).isel(design=0, n=0, rho=0).sel({"method": "weak"})
    cube = cube.assign(coefficient=cube["p_value"]).assign_coords(variable=range(30))
    assert columns_of(cube) == ["fdp"]
    assert columns_of(cube.sel(variable=[3, 7]))[:3] == ["fdp", "estimate[3]", "se[3]"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistic": len, "pool": "all"}, "one cell at a time"),
        ({"statistic": "median"}, "takes a function"),
        ({"statistic": len, "resamples": 1}, "whole number from 50"),
        (
            {"statistic": lambda fits: fits["y"]},
            r"KeyError\('y'\) at .*n=40 method=b.* x, estimate",
        ),
        ({"statistic": lambda fits: [1, 2]}, "gave a list for 'statistic'"),
    ],
)
def test_bad_requests(cell, options, message):
    with pytest.raises(InputError, match=message):
        sievelab.summarize(cell, **options)


def test_compare_refuses_a_statistic(cell):
    with pytest.raises(InputError, match="compare takes no statistic"):
        sievelab.compare(cell, "b", statistic=len)


@pytest.mark.system
def test_errors_agree_with_scipy(table, cell):
    own = table.query("n == 40 and m == 'b'")
    expected = stats.bootstrap(
        (own["b"], own["se"]), lambda b, se, axis: b.std(axis) / se.mean(axis), paired=True, rng=1
    )
    found = sievelab.summarize(cell, statistic=lambda x: x.estimate.std(ddof=0) / x.se.mean())
    assert found["mcse"].item() == pytest.approx(expected.standard_error, rel=0.08)
