"""Designs and metrics in R, and functions in SimDesign's form, against a real R."""

import pickle
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
import yaml

import sievelab
from sievelab import RDesign, RMethod, RMetric
from sievelab.api import prepare
from sievelab.core.entry import Status
from sievelab.core.errors import SievelabWarning
from sievelab.core.metric import Reported
from sievelab.study.components.adapters import make_method
from sievelab.study.components.samples import read_sample
from sievelab.study.execute.replicate import Task, run_replicate
from sievelab.study.r.session import RError
from tests.helpers.studies import run_here

pytestmark = pytest.mark.system
CODE = """
source("helper.R")
setClass("Box", representation(x = "numeric"))
count <- 0
make <- function(code) eval(parse(text = code))
evaluate <- function(condition, dat, fixed_objects, code) eval(parse(text = code))
plainly <- function(X, y, code) eval(parse(text = code))
on_dat <- function(dat, code) eval(parse(text = code))
score <- function(sample, fit, code) eval(parse(text = code))

Generate <- function(condition, fixed_objects) {
  count <<- count + 1
  data.frame(arm = factor(c("b", "a"), c("b", "a")), y = noise(condition$N) + fixed_objects$shift)
}
Analyse <- function(condition, dat, fixed_objects) {
  count <<- count + 1
  c(mean = mean(dat$y), own = runif(1), count = count, size = with(condition, N),
    heavy = condition$tails == "heavy", shift = fixed_objects$shift)
}
fragile <- function(condition, dat) {
  if (dat$y[1] > 11.2) tools::pskill(Sys.getpid(), 9)
  if (dat$y[1] < 9) stop("no convergence")
  if (dat$y[2] < 9.5) warning("singular")
  if (dat$y[2] > 11.5) setClass("Other", representation(x = "numeric"))
  c(first = dat$y[1])
}
shaky <- function(N) {
  u <- runif(1)
  if (u < 0.15) tools::pskill(Sys.getpid(), 9)
  if (u > 0.7) stop("not positive definite")
  data.frame(y = rnorm(N))
}
gap <- function(dat, fit, condition) fit$mean - mean(dat$y) + condition$N
"""


def write_files(folder):
    folder.mkdir(exist_ok=True)
    (folder / "helper.R").write_text("noise <- function(n) rnorm(n)\n")
    (folder / "sim.R").write_text(CODE)
    return folder / "sim.R"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return write_files(tmp_path_factory.mktemp("r"))


def entry(kind, function, **arguments):
    return {"_target_": f"sievelab.R{kind}", "file": "sim.R", "function": function, **arguments}


def write_study(folder, *methods, design=None, **keys):
    write_files(folder)
    study = {
        "replicates": 12,
        "report": False,
        "out": str(folder / "cube.zarr"),
        "grid": {"design": "own", "N": [4, 6], "tails": "heavy", "method": list(methods)},
        "designs": {"own": design or entry("Design", "Generate", fixed_objects={"shift": 10})},
        "methods": {name: entry("Method", name) for name in methods},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study | keys))
    return folder / "study.yaml"


def draw(file, code):
    return read_sample(RDesign(file, "make", code=code).draw(np.random.default_rng(0)))


def fit(file, sample, code, function="evaluate"):
    levels = {"_condition_": {}} if function == "evaluate" else {}
    method = {"_target_": "sievelab.RMethod", "file": str(file), "function": function}
    return make_method(method | levels | {"code": code}).fit(sample, 0)


@pytest.mark.parametrize(
    "code",
    [
        "data.frame(f = ordered(c('b', 'a')), d = as.Date('2020-01-01'), row.names = c('u', 'v'))",
        "new('Box', x = 1)",
        "survival::Surv(1:2, c(0, 1))",
        "structure(matrix(1:4, 2), scale = 2i, class = 'mine')",
        "list(X = data.frame(g = factor(1:2)), y = letters, beta = diag(2), family = sum, 1)",
        "NULL",
    ],
)
def test_any_value_reaches_r_untouched(file, code):
    assert fit(file, draw(file, code), f"identical(dat, {code})").extras == {"value": 1}


def test_each_method_gets_the_value_as_drawn(file):
    sample = draw(file, "list2env(list(x = 1))")
    change = "dat$x <- dat$x + 1; dat$x"
    assert fit(file, sample, change).extras == {"value": 2}
    with pytest.raises(RError, match="crashed"):
        fit(file, sample, "tools::pskill(Sys.getpid(), 9)")
    assert fit(file, sample, change).extras == {"value": 2}


def test_a_value_with_a_pointer_is_drawn_again(file):
    sample = draw(file, "list(u = runif(1), pointer = stats:::C_cor$address)")
    found = fit(file, sample, "c(u = dat$u, live = identical(dat$pointer, stats:::C_cor$address))")
    assert found.extras == {"u": sample.extras["u"], "live": 1}


def test_python_gets_arrays_and_data_frames(file):
    table = draw(file, "data.frame(g = factor(c('b', 'a')), y = c(1.5, NA))")
    expected = pd.DataFrame({"g": pd.Categorical(["b", "a"]), "y": [1.5, np.nan]})
    pd.testing.assert_frame_equal(pd.DataFrame(table.extras["dat"]), expected)

    def spoil(dat, y):
        found = {"total": dat["y"].sum() + y[0]}
        dat["y"] = y[0] = 0
        return found

    method = make_method({"_target_": spoil})
    assert [method.fit(table, 0).extras["total"] for _ in range(2)] == [3, 3]
    listed = draw(file, "X <- cbind(a = 1:3, b = 0); list(X = X, y = X %*% 2:3, beta = 2:3, k = 4)")
    assert listed.names == ("a", "b") and listed.y.tolist() == [2, 4, 6]
    assert listed.beta.tolist() == [2, 3] and [*listed.extras] == ["dat", "k"]
    assert draw(file, "list(X = diag(2), y = survival::Surv(1:2, c(0, 1)))").family == "cox"
    with pytest.warns(SievelabWarning, match="need shapes"):
        assert draw(file, "list(X = diag(2), y = 1:2, beta = 1:3)").beta is None


def test_each_form_of_named_numbers(file):
    sample = draw(file, "1")
    for form in ("c", "list", "data.frame"):
        extras = fit(file, sample, f"{form}(coef = 0.5, se = 2L, p = NA, selected = TRUE)").extras
        np.testing.assert_equal(extras, {"coef": 0.5, "se": 2, "p": np.nan, "selected": 1})
        assert {type(number) for number in extras.values()} == {Reported}
    for data in ("X = diag(3), y = 1:3", "X = diag(3), y = 1:3, beta = 1:3"):
        for form in ("c", "list"):
            found = fit(
                file, draw(file, f"list({data})"), f"{form}(coef = 1, df = 2, selected = TRUE)"
            )
            assert found.coef is None and found.extras == {"coef": 1, "df": 2, "selected": 1}
            assert type(found.extras["df"]) is Reported
    one = fit(file, draw(file, "list(beta = 2)"), "c(coef = 1, se = 0.5, p = 0.1)")
    assert (one.coef, one.se, one.extras) == (1, 0.5, {"coef": 1, "se": 0.5, "p": 0.1})
    nested = fit(file, sample, "list(b = c(x = 1, z = 2), note = 'ok')").extras
    assert (nested["b.z"], nested["note"]) == (2, "ok")
    assert fit(file, sample, "c(1, b = 2, 3)").extras == {"value1": 1, "b": 2, "value3": 3}
    for code in ("c(a = 1, a = 2)", "c(a = 'text')", "NULL"):
        with pytest.raises(ValueError, match="Return"):
            fit(file, sample, code)


@pytest.mark.parametrize("function", ["evaluate", "on_dat", "plainly"])
def test_named_vectors_are_placed_by_estimand(file, function):
    sample = draw(file, "list(X = cbind(a = 1:4, b = 0, c = 1), y = 1:4, beta = c(b = 1, a = 2))")
    code = "list(coef = c(`(Intercept)` = 9, a = 3, b = 4), se = c(a = 0.5), df = c(df = 7))"
    found = fit(file, sample, code, function)
    np.testing.assert_equal([found.coef, found.se, found.df], [[4, 3], [np.nan, 0.5], [7, 7]])
    table = "data.frame(term = c('a', 'b'), coef = c(3, 4), se = 1:2, lower = c(-1, -2))"
    found = fit(file, sample, table, function)
    np.testing.assert_equal([found.coef, found.se, found.lower], [[4, 3], [2, 1], [-2, -1]])
    np.testing.assert_equal(fit(file, sample, "c(a = 3)", function).coef, [np.nan, 3])
    with pytest.raises(ValueError, match="estimand"):
        fit(file, sample, "list(coef = c(aa = 3, b = 1))", function)


@pytest.mark.parametrize("function", ["evaluate", "on_dat"])
def test_estimands_that_are_as_many_as_the_columns_or_are_one(file, function):
    sample = draw(file, "list(X = cbind(u = 1:4, v = 0), y = 1:4, beta = c(ate = 1, att = 2))")
    found = fit(file, sample, "list(coef = c(att = 4, ate = 3))", function)
    assert found.coef.tolist() == [3, 4] and found.is_selection_implied
    sample = draw(file, "list(y = 1:5, beta = c(mu = 0))")
    with pytest.warns(SievelabWarning, match="read by position"):
        found = fit(file, sample, "list(coef = t.test(dat$y)$estimate, se = 0.5)", function)
    assert [*found.coef, *found.se] == [3, 0.5] and found.is_selection_implied


@pytest.mark.parametrize("beta", ["c(x = 2, z = 0)", "list(x = 2, z = 0)"])
@pytest.mark.parametrize(
    ("code", "coef", "se", "df"),
    [
        ("c(x = 3, p = 0.1)", [3, np.nan], None, None),
        ("c(x = 3, se = 0.5)", [3, np.nan], [0.5, np.nan], None),
        ("c(z = 4L, x = 3L)", [3, 4], None, None),
        ("data.frame(z = 4, x = 3)", [3, 4], None, None),
        ("list(coef = c(z = 4), se = 0.5)", [np.nan, 4], [np.nan, 0.5], None),
        ("c(coef = c(z = 4, x = 3), se = c(x = 1), df = c(df = 7))", [3, 4], [1, np.nan], [7, 7]),
    ],
)
def test_named_numbers_are_estimates_only_of_what_they_name(file, beta, code, coef, se, df):
    sample = draw(file, f"list(X = cbind(x = 1:4, z = 0), y = 1:4, beta = {beta})")
    found = fit(file, sample, code)
    np.testing.assert_equal([found.coef, found.se, found.df], [coef, se, df])
    assert found.selected is None or found.is_selection_implied


def test_a_plain_method_beside_a_truth_that_names_the_columns(file):
    sample = draw(file, "list(X = cbind(x = 1:4, z = 0), y = 1:4, beta = c(x = 2, z = 0))")
    assert fit(file, sample, "c(x = 3)", "plainly").selected.tolist() == [True, False]
    found = fit(file, sample, "list(coef = c(x = 3), se = 0.5)", "plainly")
    np.testing.assert_equal([found.coef, found.se], [[3, np.nan], [0.5, np.nan]])
    with pytest.raises(ValueError, match="coef: 'se'"):
        fit(file, sample, "c(x = 3, se = 0.5)", "plainly")


def test_reported_numbers_stand_beside_the_measures_of_estimands(tmp_path):
    study = write_study(tmp_path, "own", design=entry("Design", "truth"), replicates=3)
    code = """truth <- function(condition) list(y = rnorm(condition$N), beta = c(mu = 0))
    own <- function(condition, dat) c(mu = mean(dat$y), se = sd(dat$y), df = 3)"""
    (tmp_path / "sim.R").write_text(code)
    cube = run_here(study)
    assert {"bias[mu]", "coverage[mu]", "df"} <= set(sievelab.summarize(cube)["metric"])
    rows = sievelab.export(cube)
    assert rows["estimate[mu]"].equals(rows["mu"]) and rows["se[mu]"].equals(rows["se"])


@pytest.mark.parametrize(("se", "is_of_estimators"), [("0.5", False), ("c(b = 1, a = 2)", True)])
def test_only_named_errors_make_estimands_of_a_series(file, se, is_of_estimators):
    X = pd.DataFrame(np.eye(2), columns=["a", "b"])
    sample = read_sample({"X": X, "y": np.ones(2), "beta": pd.Series({"a": 1, "b": 0})})
    found = fit(file, sample, f"list(coef = c(b = 0, a = 3), se = {se})", "plainly")
    assert found.coef.tolist() == [3, 0] and "se" in found.extras
    assert bool(found.is_selection_implied) == (found.se is not None) == is_of_estimators


def test_a_python_designs_estimands_and_the_extras_se_and_df(file):
    rng = np.random.default_rng(0)
    X, y = pd.DataFrame(rng.normal(size=(9, 2)), columns=["a", "b"]), rng.normal(size=9)
    code = "s <- coef(summary(lm(y ~ X))); list(coef = s[, 1], se = s[, 2], df = 6L)"
    full = np.column_stack([np.ones(9), X])
    coef, squares = np.linalg.lstsq(full, y)[:2]
    se = np.sqrt(np.diag(np.linalg.inv(full.T @ full)) * squares / 6)
    for beta, places in (({"b": 0}, [2]), (np.zeros(2), [1, 2])):
        found = fit(file, read_sample({"X": X, "y": y, "beta": beta}), code, "plainly")
        np.testing.assert_allclose([found.coef, found.se], [coef[places], se[places]])
        np.testing.assert_allclose(found.extras["se"], se)
        assert type(found.extras["df"]) is int


def test_with_a_python_design_dat_and_condition_are_the_users_names(tmp_path):
    (tmp_path / "own.R").write_text("f <- function(dat, condition) c(crossprod(dat, condition))")
    study = sievelab.Study(
        grid={"design": "ind", "n": 9, "p": 3, "s": 1, "snr": 1},
        methods=[RMethod(tmp_path / "own.R", "f")],
    )
    plan = prepare(study, [f"out={tmp_path / 'cube.zarr'}"])
    sample = plan.cells[0].draw(0, 0)
    found = plan.cells[0].jobs[0].method.fit(sample, 0)
    np.testing.assert_allclose(found.coef, sample.X.T @ sample.y)
    assert [*plan.records["methods"]["f"]["arguments"]] == ["file", "function"]


def test_a_python_design_serves_a_function_with_all_of_simdesigns_arguments(file, tmp_path):
    method = RMethod(file, "evaluate", code="c(gap = length(dat$y) - condition$n)")
    grid = {"design": "ind", "n": 9, "p": 3, "s": 1, "snr": 1}
    plan = prepare(sievelab.Study(grid=grid, methods=[method]), [f"out={tmp_path / 'cube.zarr'}"])
    assert plan.cells[0].jobs[0].method.fit(plan.cells[0].draw(0, 0), 0).extras == {"gap": 0}


def test_a_metric_gets_named_lists(file):
    sample = draw(file, "list(beta = c(b = 1, a = 2), box = new('Box', x = 5))")
    found = fit(file, sample, "list(coef = c(a = 3, b = 7), more = c(u = 10, v = 20))")
    code = "c(fit$coef[['a']] - sample$beta[['a']], sample$box@x + fit$more[['v']])"
    ratio = RMetric(file, "score", "ratio", code=code)
    assert ratio(sample, found).tolist() == [1, 25] and ratio.metric_form.kind == "ratio"
    assert RMetric(file, "score", code="NULL")(sample, found) is None
    assert RMetric(file, "score", "quantile", q=0.9, code="1")(sample, found) == 1
    from_python = sievelab.Sample(y=np.ones(3), extras={"w": 2.0})
    count = RMetric(file, "score", code="sum(sample$y * fit$selected) * sample$w")
    assert count(from_python, sievelab.Fit(np.array([True, False, True]))) == 4


def test_simdesigns_form_gives_one_cube_however_it_is_run(tmp_path):
    study = write_study(tmp_path, "fragile", "Analyse")
    cube = run_here(study)  # in which R runs ahead
    run_here(study, ["grid.method=Analyse", "grid.N=6", "replicates=3"], tmp_path / "parts.zarr")
    later = run_here(study, out=tmp_path / "parts.zarr").reindex_like(cube)
    ours = cube.sel({"method": "Analyse"})
    assert (ours.status == 1).all() and (ours["count"] == 1).all() and (ours["shift"] == 10).all()
    assert (ours["size"] == ours.N).all() and (ours.heavy == 1).all()
    assert len(np.unique(ours["mean"])) == len(np.unique(ours.own)) == 24
    assert {"crashed", "convergence"} <= set(" ".join(cube.error.values.ravel()).split())
    assert "RWarning: singular" in cube.warning.values
    plan = prepare(study)
    for replicate in range(12):  # step by step
        entries = run_replicate(plan, Task(0, replicate, [0, 1])).entries
        stored = cube.isel(replicate=replicate).sel(N=4).squeeze()
        assert [entry.status for entry in entries.values()] == stored.status.values.tolist()
        assert [entry.details for entry in entries.values()] == stored.fit_details.values.tolist()
    for name in ("mean", "own", "first", "status"):
        np.testing.assert_array_equal(later[name], cube[name])
    assert not sievelab.status(tmp_path / "parts.zarr")["data_faults"]


def test_a_reported_number_may_have_a_default_metrics_name(tmp_path):
    study = write_study(tmp_path, "own", replicates=2)
    (tmp_path / "sim.R").write_text(CODE + "own <- function(condition, dat) c(fdp = 0.25)")
    run_here(study)
    cube = run_here(study, ["replicates=3"])
    assert (cube.fdp == 0.25).all() and "sensitivity" not in cube
    [replayed] = sievelab.Replay(cube.encoding["source"], {"N": 4, "replicate": 2}).run()
    assert replayed.differences == []


def test_a_designs_error_or_crash_is_a_stored_failure(tmp_path):
    study = write_study(tmp_path, "Analyse", design=entry("Design", "shaky"))
    cube = run_here(study)
    assert {error.split(" (")[0] for error in cube.error.values.ravel()} == {
        "",
        "The design raised RError: not positive definite",
        "The design raised RError: R crashed or quit",
    }


def test_repeated_data_are_a_fault_only_if_they_were_simulated(tmp_path):
    codes = {
        "seeded": "set.seed(1); data.frame(y = rnorm(20))",
        "boxed": "set.seed(1); new('Box', x = rnorm(20))",
        "real": "cars",
        "sound": "new('Box', x = rnorm(20))",
    }
    designs = {name: entry("Design", "make", code=code) for name, code in codes.items()}
    grid, methods = {"design": [*codes], "method": "m"}, {"m": entry("Method", "on_dat", code="1")}
    run_here(write_study(tmp_path, designs=designs, grid=grid, methods=methods, replicates=3))
    faults = sievelab.status(tmp_path / "cube.zarr")["data_faults"]
    assert [fault["design"] for fault in faults] == ["seeded", "boxed"]


def test_a_later_metric_an_edit_an_archive_and_workers_without_the_files(tmp_path):
    folder = tmp_path / "study"
    run_here(write_study(folder, "Analyse", replicates=2))
    study = write_study(folder, "Analyse", replicates=2, metrics=[{"gap": entry("Metric", "gap")}])
    cube = run_here(study)
    np.testing.assert_allclose(cube.gap - cube.N, 0, atol=1e-12)
    assert "Generate" in sievelab.describe(cube)
    sievelab.archive(folder / "cube.zarr", tmp_path / "all.zip")
    plan = prepare(study, [f"out={tmp_path / 'shipped.zarr'}"])
    (folder / "helper.R").write_text("noise <- function(n) runif(n)\n")
    with pytest.raises(sievelab.InputError, match=r"(?s)design 'own'.*helper\.R.*metric 'gap'"):
        run_here(study)
    shutil.rmtree(folder)
    shipped = run_replicate(pickle.loads(plan.packed()), Task(0, 1, [0])).entries[0]
    assert shipped.outputs["gap"] == pytest.approx(4)
    zipfile.ZipFile(tmp_path / "all.zip").extractall(tmp_path / "unpacked")
    (archived,) = (tmp_path / "unpacked").rglob("*.zarr")
    (replayed,) = sievelab.Replay(archived, {"N": 6, "replicate": 1}).run()
    assert replayed.matches and replayed.entry.status == Status.DONE


def test_faults_are_refused_before_a_run(tmp_path):
    with pytest.raises(sievelab.InputError, match=r"design 'own'.*no function 'generate'"):
        prepare(write_study(tmp_path, "Analyse", design=entry("Design", "generate")))
    with pytest.raises(sievelab.InputError, match=r"design 'own'.*needs the factor 'code'"):
        prepare(write_study(tmp_path, "Analyse", design=entry("Design", "make"))).check_here()
    with pytest.raises(sievelab.InputError, match=r"metric 'm'.*no function 'gaps'"):
        prepare(
            write_study(tmp_path, "Analyse", metrics=[{"m": entry("Metric", "gaps")}])
        ).check_here()


def test_a_helper_of_simdesign_names_the_package_that_is_missing(file):
    if fit(file, draw(file, "1"), "nzchar(system.file(package = 'SimDesign'))").extras["value"]:
        pytest.skip("this R has SimDesign")
    with pytest.raises(RError, match=r'"Attach".*install\.packages\("SimDesign"\)'):
        fit(file, draw(file, "1"), "Attach(condition)")
