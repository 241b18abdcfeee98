"""A table becomes a cube. What the cube says is checked against pandas on the same table."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sievelab
from sievelab.cube.writing.writer import CubeWriter
from tests.helpers.studies import write_study

KEYS = {"factors": ["n", "fv.dist"], "method": "model", "replicate": "i"}
FLAGS = ["--factors", "n", "fv.dist", "--method", "model", "--replicate", "i"]


def imported(table, out, **roles):
    with warnings.catch_warnings(action="ignore", category=sievelab.SievelabWarning):
        return sievelab.import_results(table, out, **roles)


def results(replicates=12):
    """Two estimands, and methods that share most of their noise."""
    rng = np.random.default_rng(27)
    keys = itertools.product([250, 50], ["log normal", "gamma"], range(1, replicates + 1))
    rows = []
    for n, dist, i in keys:
        for term, true in (("slope", 0.5), ("level", -1.0)):
            shared = rng.normal()
            for model in ("wide", "narrow"):
                b = true + (shared + 0.2 * rng.normal()) / n**0.5
                rows.append((n, dist, i, model, term, true, b, rng.uniform(0.9, 1.1) / n**0.5))
    return pd.DataFrame(rows, columns=["n", "fv.dist", "i", "model", "term", "true", "b", "se"])


@pytest.fixture(scope="module")
def gappy(tmp_path_factory):
    """A table that lacks a fit, an estimand, a value and a cell, with its cube and the warning."""
    table, folder = results(), tmp_path_factory.mktemp("gappy")
    table = table[(table["n"] == 250) | (table["fv.dist"] == "gamma")].drop([4, 6, 9])
    table.loc[12, "b"] = np.nan
    table["size"] = table["n"] + table["i"] * np.where(table["model"] == "wide", 1.0, 1.5)
    table.to_csv(folder / "results.csv", na_rep="NA")
    with pytest.warns(sievelab.SievelabWarning) as told:
        sievelab.import_results(
            folder / "results.csv",
            folder / "cube.zarr",
            **KEYS,
            estimand="term",
            estimate="b",
            se="se",
            truth="true",
            metrics="size",
        )
    return table, folder / "cube.zarr", str(told.pop(sievelab.SievelabWarning).message)


def test_what_is_missing_is_counted(gappy):
    _, cube, told = gappy
    assert "1 of 72 fits have none, such as n=250 fv.dist=log normal model=wide i=2" in told
    assert "1 for an estimand of a fit that has others" in told
    assert "No estimate in 1 of 141 rows" in told
    state = sievelab.status(cube)
    assert (state["done"], state["failed"], state["pending"]) == (71, 1, 0)
    assert state["failures"][0]["error"] == "The table has no row for i=2."
    assert state["failures"][0]["replay"] == ""


@pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")
def test_performance_and_differences_are_those_of_the_table(gappy):
    table, cube, _ = gappy
    found = sievelab.performance(cube, "bias").set_index(
        ["grid.n", "fv.dist", "method", "estimand"]
    )
    errors = (table["b"] - table["true"]).groupby(
        [table[x] for x in (*KEYS["factors"], "model", "term")]
    )
    expected = errors.agg(["mean", "sem", "count"]).loc[found.index]
    assert len(found) == errors.ngroups
    np.testing.assert_allclose(found[["mean", "mcse", "n"]], expected)

    wide = table.pivot_table("size", ["n", "fv.dist", "i"], "model")
    paired = (wide["narrow"] - wide["wide"]).groupby(["n", "fv.dist"]).agg(["mean", "sem", "count"])
    found = sievelab.compare(cube, "wide").set_index(["grid.n", "fv.dist"])
    np.testing.assert_allclose(found[["difference", "mcse", "n"]], paired.loc[found.index])

    cells = wide["narrow"].groupby(["n", "fv.dist"]).agg(["mean", "sem"])
    pooled = sievelab.summarize(cube, pool="all", where={"method": "narrow"}).iloc[0]
    assert pooled["mean"] == pytest.approx(cells["mean"].mean())
    assert pooled["mcse"] == pytest.approx(np.linalg.norm(cells["sem"]) / 3)


@pytest.mark.system
def test_what_needs_code_is_refused_and_the_cube_stays(gappy, command, tmp_path):
    _, cube, _ = gappy
    before = {file: file.read_bytes() for file in cube.rglob("*") if file.is_file()}
    run = ["run", f"study={write_study(tmp_path)}", f"out={cube}", "cluster=inline"]
    for words in (
        run,
        [*run, "recompute=all"],
        ["replay", cube, "--where", "replicate=0"],
        ["verify", cube],
        ["archive", cube, "--out", tmp_path / "a.zip"],
        ["merge", cube, cube, "--out", tmp_path / "m.zarr"],
    ):
        code, _, err = command(*words)
        assert (code, "was imported from results.csv" in err) == (2, True), err
    code, _, err = command("import", cube.parent / "results.csv", "--out", cube, "--metrics", "b")
    assert (code, "is a cube already" in err) == (2, True)
    assert {file: file.read_bytes() for file in cube.rglob("*") if file.is_file()} == before


@pytest.mark.system
@pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")
def test_the_other_queries_work(gappy, command, tmp_path):
    _, cube, _ = gappy
    copy = tmp_path / "copy.zarr"
    sievelab.open_cube(cube).to_netcdf(tmp_path / "cube.nc")
    for words, shown in (
        (["status", cube], "n=250 fv.dist=log normal method=wide replicate=1"),
        (["export", cube], "fv.dist"),
        (["describe", cube], "imported from results.csv"),
        (["solve", cube, "--metric", "size", "--target", 100, "--along", "n"], "gamma"),
        (["report", cube, "--out", tmp_path / "report"], "index.html"),
        (["merge", tmp_path / "cube.nc", "--out", copy], "71 done, 1 failed"),
        (["edit", copy, "--rename", "wide=broad"], "Edited"),
    ):
        code, out, err = command(*words)
        assert (code, shown in out, "could not be drawn" in err) == (0, True, False), out + err
    for pool in (None, "all"):
        renamed = sievelab.performance(cube, pool=pool).replace({"method": {"wide": "broad"}})
        pd.testing.assert_frame_equal(sievelab.performance(copy, pool=pool), renamed)


@pytest.mark.parametrize(
    "form",
    ["semicolons", *(pytest.param(x, marks=pytest.mark.system) for x in ("xlsx", "parquet"))],
)
def test_a_file_gives_the_numbers_that_were_written(form, command, tmp_path):
    table = results(3).query("term == 'slope'")
    if form == "semicolons":
        table.loc[1, "b"] = -np.inf
        file = tmp_path / "r.csv.gz"
        table.to_csv(file, sep=";", decimal=",", encoding="utf-8-sig")
    else:
        table["b"] = table["b"].round(12)  # as a workbook does
        getattr(table, {"xlsx": "to_excel", "parquet": "to_parquet"}[form])(
            file := tmp_path / f"r.{form}"
        )
    words = [*FLAGS, "--estimate", "b", "--truth", "-0.1", "--df", "7"]
    code, out, _ = command("import", file, "--out", tmp_path / "c.zarr", *words)
    assert (code, "24 fits of 2 methods in 4 cells." in out) == (0, True)
    cube = sievelab.open_cube(tmp_path / "c.zarr").squeeze()
    assert cube["n"].values.tolist() == [50, 250]
    assert cube["fv.dist"].values.tolist() == ["log normal", "gamma"]
    assert cube["method"].values.tolist() == ["wide", "narrow"]
    stored = cube["coefficient"].sel(n=[250, 50]).transpose("n", "fv.dist", "replicate", "method")
    assert stored.values.ravel().tolist() == table["b"].tolist()
    assert cube["variable_name"].item() == "b"
    assert np.unique(cube["true_coefficient"]).tolist() == [-0.1]
    assert np.unique(cube["coefficient_df"]).tolist() == [7]


def test_awkward_names_and_levels(tmp_path):
    lines = [
        "design,status,is on,k,model,ok,error,cpu time,seed",
        "2,a,TRUE,Inf,10,TRUE,.,1,9007199254740993",
        "2,a,TRUE,Inf,10,FALSE,.a,2,9007199254740992",
        "1,null,FALSE,NA,9,TRUE,,3,1",
        "1,a,FALSE,0.5,9,NA,4,NaN,1",
    ]
    (tmp_path / "t.csv").write_text("\n".join(lines))
    cube = imported(
        tmp_path / "t.csv",
        tmp_path / "c.zarr",
        factors=["status", "design", "is on", "k"],
        method="model",
        replicate="seed",
        metrics=["ok", "error", "cpu time"],
    )
    assert cube.attrs["layout"]["levels"] == {
        "design": ["1", "2"],
        "status_": ["a", "null"],
        "is on": [False, True],
        "k": [0.5, "inf", "NA"],
        "method": ["9", "10"],
    }
    assert cube["ok"].attrs["kind"] == "proportion"
    found = sievelab.summarize(cube, where={"is on": "TRUE"}).set_index("metric")
    assert found["n"].to_dict() == {"ok": 2, "error_": 0, "cpu_time": 2}
    assert found["mean"].dropna().to_dict() == {"ok": 0.5, "cpu_time": 1.5}


@pytest.mark.system
def test_results_by_estimand_and_rows_paired_by_order(tmp_path):
    table = results(3).query("n == 50 and `fv.dist` == 'gamma'").sort_values("model", kind="stable")
    roles = {"method": "model", "estimand": "term", "metrics": ["se", "i"], "estimate": "b"}
    cube = imported(table, tmp_path / "c.zarr", **roles, truth="level=-1,slope=0.5").squeeze()
    assert list(cube.attrs["metrics"]) == ["se_slope", "se_level", "i"]
    assert cube["se_level"].values.ravel().tolist() == table.query("term == 'level'")["se"].tolist()
    assert cube["i"].values.tolist() == [[1, 2, 3]] * 2
    assert cube["true_coefficient"].values[0, 0].tolist() == [0.5, -1]


def test_a_level_typed_in_two_ways_is_pointed_out(tmp_path):
    table = pd.DataFrame({"law": ["Gamma", "t", "GAMMA."], "x": 1.0})
    with pytest.warns(sievelab.SievelabWarning, match="'Gamma', 'GAMMA.' in 'law' are kept as"):
        sievelab.import_results(table, tmp_path / "c.zarr", factors="law", metrics="x")


TABLE = "m,i,b,se,n\nA,1,0.1,1,5\nB,1,0.2,1,5\nA,2,0.3,1,5\nB,2,0.4,1,5\n"
USUAL = "--method m --replicate i --estimate b"


@pytest.mark.parametrize(
    ("more", "words", "message"),
    [
        ("A,1,0.1,1,6", USUAL, "line 6 is a duplicate of line 2: both are for m=A i=1"),
        ("A,1,0.1,1,6", USUAL, "They differ in 'n'"),
        ("A,3,failed,1,5", USUAL, "t.csv, line 6, column 'b': 'failed' is not a number"),
        ("A,3,0.5,-9,5", f"{USUAL} --se se", "line 6, column 'se': -9 is not a possible value"),
        (",3,0.5,1,5", USUAL, "line 6, column 'm': the value is missing"),
        ("", f"{USUAL} --se sse", "In t.csv: Unknown column 'sse'. Did you mean 'se'?"),
        ("", f"{USUAL} --truth c=1", "Unknown estimand in --truth 'c'"),
        ("", f"{USUAL} --lower b", "Give both --lower and --upper"),
        ("", f"{USUAL} --factors m", "'m' is given twice"),
        ("", "--se se", "--se goes with an estimate"),
        ("", "--method m", "Say which columns hold the results"),
        ("A,3,0.5,1,5", "--method m --estimate b", "has 2 rows for m=B"),
        ("", "--method m --replicate b --metrics se", "no two methods have the same 'b'"),
    ],
)  # fmt: skip
def test_bad_input_gets_its_place_and_leaves_nothing(more, words, message, command, tmp_path):
    (tmp_path / "t.csv").write_text(TABLE + more)
    code, _, err = command("import", tmp_path / "t.csv", "--out", tmp_path / "c", *words.split())
    assert (code, message in err) == (2, True), err
    assert not (tmp_path / "c").exists()


def test_an_interrupted_import_leaves_nothing(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(CubeWriter, "finish", interrupt)
    with pytest.raises(KeyboardInterrupt):
        imported(results(1), tmp_path / "c.zarr", metrics="b")
    assert not (tmp_path / "c.zarr").exists()


@settings(max_examples=3)
@given(
    st.dictionaries(
        st.tuples(st.sampled_from([0.5, 2.0]), st.sampled_from("AB"), st.integers(1, 4)),
        st.floats(),
        min_size=6,
    )
)
def test_any_rows_in_any_order_come_back_bit_for_bit(tmp_path_factory, rows):
    rows = dict.fromkeys(itertools.product([0.5, 2.0], "AB", [0]), 0.0) | rows
    table = pd.DataFrame([(*key, x) for key, x in rows.items()], columns=["rho", "m", "i", "x"])
    folder = tmp_path_factory.mktemp("any")
    table.assign(half=0.25).to_csv(folder / "t.csv")
    roles = {"factors": "rho", "method": "m", "replicate": "i", "metrics": ["x", "i"]}
    back = sievelab.export(imported(folder / "t.csv", folder / "c.zarr", **roles))
    done = back[back["status"] == "done"]
    found = {(row.rho, row.method, row.i): repr(row.x) for row in done.itertuples()}
    assert found == {key: repr(x) for key, x in rows.items()}
    assert (done.groupby(["rho", "replicate"])["i"].nunique() == 1).all()
