"""Results that name their variables, and results that give no selection."""

import numpy as np
import pandas as pd
import pytest

from sievelab import RMethod, SievelabWarning
from sievelab.study.components.adapters import make_method
from sievelab.study.components.samples import read_sample
from tests.helpers.studies import run_here, write_study

pytestmark = pytest.mark.system
NAMES = ("age", "bmi z", "2nd", "dose")
X = np.random.default_rng(0).normal(size=(30, 4))
BETA = np.array([0, 3.0, 0, -2.0])
Y = 7 + X @ BETA


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    file = tmp_path_factory.mktemp("r") / "f.R"
    file.write_text("f <- function(X, y, code, validation) eval(str2lang(code)) # may use names")

    def fitted(code, names=NAMES, **parts):
        entry = {"_target_": "sievelab.RMethod", "file": file, "function": "f", "code": code}
        sample = read_sample({"X": X, "y": Y, "beta": BETA, "names": names} | parts)
        return make_method(entry).fit(sample, 0)

    return fitted


@pytest.mark.parametrize("names", [NAMES, None])
@pytest.mark.parametrize(
    "code",
    [
        "colnames(X)[c(4, 2)]",
        "list(selected = colnames(X)[c(2, 4)])",
        "factor(colnames(X)[c(4, 2)])",
        "colnames(X) %in% colnames(X)[c(2, 4)]",
        "list(selected = which(colnames(X) %in% colnames(X)[c(2, 4)]))",
        "sapply(colnames(X), function(v) abs(cor(X[, v], y)) > 0.45)",
        "invisible(colnames(X)[c(2, 4)])",
        "names(cor(X, y)[, 1])[c(2, 4)]",
        "data.frame(selected = 1:4 %% 2 == 0)[c(2, 4, 1, 3), , drop = FALSE]",
        "data.frame(variable = c(2, 4, 1, 3), selected = 1:4 < 3)",
        "data.frame(variable = c(2, 4, 1, 3), selected = 1:4 < 3)[c(3, 1, 4, 2), ]",
        "data.frame(var = c(1, 1, 2, 2), selected = 1:4 %% 2 == 0)",
        "data.frame(variable = c(4, 2), coef = c(0.5, 1.5))",
        "data.frame(term = paste0('V', c(2, 4, 1, 3)), selected = 1:4 < 3)",
        "data.frame(gene = colnames(X)[c(2, 4, 1, 3)], selected = 1:4 < 3)",
        "names(which(abs(coef(lm(y ~ X))) > 1))",
        "which(abs(coef(lm(y ~ X))[-1]) > 1)",
        "which(abs(coef(lm(y ~ X))[-1]) > 1) + 0",
        "rev(abs(coef(lm(y ~ X))[-1]) > 1)",
        "abs(coef(lm(y ~ X))) > 1",
        "Matrix::sparseVector(TRUE, c(2, 4), 4)",
        "list(selected = Matrix::sparseVector(i = c(2, 4), length = 4))",
        "list(coef = Matrix::sparseVector(c(3, -2), c(2, 4), 4))",
    ],
)
def test_a_selection(fit, code, names):
    assert np.flatnonzero(fit(code, names).selected).tolist() == [1, 3]


@pytest.mark.parametrize("names", [NAMES, None])
@pytest.mark.parametrize(
    "code",
    [
        "coef(lm(y ~ X))",
        "sort(coef(lm(y ~ X)))",
        "coef(lm(y ~ X[, c(4, 2)]))",
        "coef(lm(y ~ X[, c(4, 2, 1)]))",
        "list(coef = coef(lm(y ~ ., data.frame(X)[, 4:1])))",
        "list(coef = coef(lm(y ~ ., as.data.frame(X)[, c(4, 2)])))",
        "list(coef = coef(glmnet::glmnet(X, y, lambda = 0, thresh = 1e-20)))",
        "data.frame(coef = rev(coef(lm(y ~ X))))",
        "coef(lm(reformulate(make.names(colnames(X)), 'y'), data.frame(X)))",
        "{ b <- rev(coef(lm(y ~ X))); data.frame(term = names(b), coef = unname(b)) }",
    ],
)
def test_coefficients_go_by_their_names(fit, code, names):
    found = fit(code, names)
    assert np.allclose(found.coef, BETA) and found.intercept == pytest.approx(7)


@pytest.mark.parametrize("names", [NAMES, None])
@pytest.mark.parametrize(
    "code",
    [
        "list(selected = 2, coef = coef(lm(y ~ X[, 2])))",
        "list(selected = 1:4 == 2, coef = coef(lm(y ~ X[, 2, drop = FALSE])))",
        "coef(lm(y ~ ., data.frame(y, X[, 2, drop = FALSE])))",
    ],
)
def test_a_refit_of_one_variable(fit, code, names):
    slope, intercept = np.polyfit(X[:, 1], Y, 1)
    found = fit(code, names)
    assert np.allclose(found.coef, [0, slope, 0, 0]) and found.intercept == pytest.approx(intercept)


def test_an_intercept_without_a_name(fit):
    found = fit("c(7.5, coef(lm(y ~ X))[-1])")
    assert np.allclose(found.coef, BETA) and found.intercept == 7.5


def test_a_methods_own_numbering_is_read_in_order(fit):
    code = "{ colnames(X) <- paste0('x', 1:4); coef(lm(y ~ ., data.frame(X))) }"
    assert np.allclose(fit(code, ("x0", "x1", "x2", "x3")).coef, BETA)
    assert np.allclose(fit("sort(coef(lm(y ~ X)))", ("x0", "x1", "x2", "x3")).coef, BETA)


@pytest.mark.parametrize(
    ("body", "selected"),
    [
        ("cat('')", None),
        ("for (j in 1:2) j", None),
        ("if (FALSE) 1", []),
        ("for (j in 1:2) return(NULL)", []),
        ("chosen <- c()", []),
        ("list(selected = NULL)", []),
    ],
)
def test_a_forgotten_result_is_no_selection(tmp_path, body, selected):
    (tmp_path / "f.R").write_text(f"f <- function(X, y) {{ {body} }}")
    mask = RMethod(tmp_path / "f.R", "f").fit(X, Y).as_fit().selected
    assert (mask if mask is None else np.flatnonzero(mask).tolist()) == selected


def test_a_function_that_reads_no_names_is_called_once(tmp_path):
    (tmp_path / "f.R").write_text(
        "f <- function(X, y, log) {\n"
        "  colnames(X) <- 1:4; names(y) <- y; cat('x', file = log, append = TRUE); NULL\n"
        "}"
    )
    RMethod(tmp_path / "f.R", "f", log=str(tmp_path / "log")).fit(X, Y)
    assert (tmp_path / "log").read_text() == "x"


def test_a_metric_reads_a_tables_column_by_position(tmp_path):
    (tmp_path / "m.R").write_text(
        "f <- function(X, y) list(selected = 1, tab = data.frame(est = c(a = 5, b = 6, c = 7)))"
    )
    plugins = """
        def picked(sample, fit):
            est = fit.extras["tab"]["est"]
            found = [est[1], est[-1], est[est > 5][0], abs(est)[[2, 0]][1], est["a"]]
            return found == [6, 7, 6, 5, 5]
        """
    methods = {"r": {"_target_": "sievelab.RMethod", "file": "m.R", "function": "f"}}
    metrics = [{"picked": {"_target_": "own.picked"}}]
    study = write_study(tmp_path, plugins, methods=methods, grid={"method": "r"}, metrics=metrics)
    assert (run_here(study).picked == 1).all()


def test_a_variable_that_is_left_out_is_untested(fit):
    found = fit('list(coef = c(dose = 2), pvalues = c(dose = 0.01), sets = list(c("age", "2nd")))')
    assert found.coef.tolist() == [0, 0, 0, 2] and found.pvalues.tolist() == [1, 1, 1, 0.01]
    assert found.sets[0].tolist() == [0, 2]
    assert fit("c(dose = 2, age = 1)").coef.tolist() == [1, 0, 0, 2]
    assert fit("list(coef = c(age = 1)[0])").coef.tolist() == [0] * 4
    assert not fit("character()").selected.any()


def test_names_that_are_no_columns_leave_the_order_alone(fit):
    assert fit("c(w = 1, x = 2, y = 3, z = 4)").coef.tolist() == [1, 2, 3, 4]
    assert fit("list(coef = coef(lm(y ~ X))[3])", beta=None).coef == pytest.approx(3)
    assert fit('list(coef = coef(lm(y ~ X))[paste0("X", 1:4)])', None).coef == pytest.approx(BETA)
    with_ones = np.column_stack([np.ones(30), X[:, 1:]])
    assert fit("coef(lm(y ~ X[, -1]))", None, X=with_ones).coef == pytest.approx([7, 3, 0, -2])
    assert not fit("{ colnames(X); NULL }", None).selected.any()
    with pytest.warns(SievelabWarning, match="read by position"):
        assert fit("c(V2 = 1, V1 = 2, V3 = 3, V4 = 4)").coef.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("code", "names", "message"),
    [
        ('"agee"', NAMES, "Did you mean 'age'"),
        ('c("age", NA)', NAMES, "'NA'"),
        ('"age"', None, "columns have no names"),
        ('"a"', "aabc", "2 columns"),
        ("c(dose = 0.5, other = 1)", NAMES, "'other'"),
        ("c(dose = 0.5, dose = 1)", NAMES, "2 values for 'dose'"),
        ("coef(lm(y ~ unname(X)[, 3:4]))", None, "4 coefficients"),
        ("coef(lm(y ~ ., as.data.frame(unname(X)[, 3:4])))", None, "4 coefficients"),
        ("logical()", NAMES, "length 0 for 4 variables"),
        ("list(selected = NULL > 1)", None, "length 0 for 4 variables"),
        ("coef(lm(y ~ X[, 2]))", NAMES, "in a list with `selected`"),
        ("coef(lm(y ~ X[, 2, drop = FALSE]))", None, "in a list with `selected`"),
        ("cbind(data.frame(coef = 1:4 / 8)[4:1, , drop = FALSE], j = 1:4)", None, "'j' is in"),
        ("function() 1", NAMES, "a function, an environment or an S4 object"),
        ("list(selected = new.env())", NAMES, "a function, an environment or an S4 object"),
    ],
)
def test_a_result_that_cannot_be_placed_is_refused(fit, code, names, message):
    with pytest.raises(ValueError, match=message):
        fit(code, names)


def test_names_reach_the_validation_set_and_come_from_a_frame(fit, tmp_path):
    assert fit("colnames(validation$X)[4]", validation=(X, Y)).selected.tolist() == [0, 0, 0, 1]
    (tmp_path / "f.R").write_text('f <- function(X, y) grep("z", colnames(X), value = TRUE)')
    method = RMethod(tmp_path / "f.R", "f").fit(pd.DataFrame(X, columns=NAMES), Y)
    assert method.get_feature_names_out().tolist() == ["bmi z"]


def test_no_selection_is_not_an_empty_one(tmp_path):
    (tmp_path / "m.R").write_text(
        "tests <- function(X, y) list(pvalues = rep(0.001, ncol(X)))\n"
        "model <- function(X, y) lm(y ~ X)\n"
        "nothing <- function(X, y) integer()\n"
    )
    methods = {
        name: {"_target_": "sievelab.RMethod", "file": "m.R", "function": name}
        for name in ("tests", "model", "nothing")
    }
    methods["python"] = {"_target_": "own.tests"}
    plugins = "def tests(X, y): return {'pvalues': np.zeros(X.shape[1])}"
    grid = {"design": "ind", "method": list(methods)}
    metrics = ["n_selected", "set_sensitivity"]
    cube = run_here(write_study(tmp_path, plugins, methods=methods, grid=grid, metrics=metrics))
    silent = cube.sel({"method": ["tests", "model", "python"]})
    for metric in metrics:
        assert (
            silent[metric].isnull().all() and (cube[metric].sel({"method": "nothing"}) == 0).all()
        )
    assert all(
        "n_selected: the method gives no" in note for note in silent.metric_notes.values.flat
    )
