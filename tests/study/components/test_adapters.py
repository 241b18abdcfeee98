"""Plug-ins in the forms that people write them."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Lasso
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sievelab
from sievelab.api import prepare
from sievelab.core.fit import Fit
from sievelab.core.outcome import read_fit
from sievelab.study.components.adapters import make_method
from sievelab.study.components.component import resolve_component
from sievelab.study.execute.replicate import draw_sample
from tests.helpers.studies import assert_same_cube, run_here, write_study

MASK = np.array([False, True, False, True])


@pytest.mark.parametrize(
    "returned",
    [MASK, [3, 1], {1, 3}, np.where(MASK), MASK * 1, MASK * 0.5, pd.Series(MASK), Fit([1, 3])],
)
def test_each_form_of_a_selection(returned):
    fit = read_fit(returned, 4)
    assert np.array_equal(fit.selected, MASK) and not fit.selected.flags.writeable
    assert MASK.flags.writeable


def test_a_fits_arrays_are_checked():
    assert read_fit(Fit(MASK, coef=np.ones((4, 1))), 4).coef.shape == (4,)
    with pytest.raises(ValueError, match="3 values for 4 variables"):
        read_fit(Fit(MASK, pvalues=np.ones(3)), 4)


def test_a_pipeline_selects_what_its_steps_do():
    X = np.random.default_rng(0).normal(size=(30, 4))
    search = GridSearchCV(Lasso(), {"alpha": [0.2, 0.3]}, cv=2)
    fitted = make_pipeline(StandardScaler(), search).fit(X, X @ MASK)
    assert np.array_equal(read_fit(fitted, 4).selected, MASK)
    forest = make_pipeline(StandardScaler(), RandomForestRegressor(2)).fit(X, X @ MASK)
    with pytest.raises(ValueError, match="does not say which variables"):
        read_fit(forest, 4)


FORMS = """
    import pandas as pd, sievelab

    def keywords(rng, **factors):
        X = rng.normal(size=(factors["n"], factors["p"]))
        beta = np.full(factors["p"], factors["amp"])
        beta[0] /= 4
        return sievelab.Sample(X, X @ beta, beta, names=pd.Index(list("abcdef")))

    def seeded(n, p, seed):
        X = np.random.default_rng(seed).normal(size=(n, p))
        return X, X[:, 0], np.eye(p)[0]

    def first(X, y=None, *, k):
        return np.arange(X.shape[1])[:k]

    class Guess:
        def __init__(self, rng=None):
            self.rng = rng

        def fit(self, X, y):
            self.coef_ = np.random.default_rng(self.rng).normal(size=X.shape[1])
"""


def test_signatures_of_designs_and_methods(tmp_path):
    study = write_study(
        tmp_path,
        FORMS,
        grid={"design": ["keywords", "seeded"], "amp": [2, 2.5], "method": ["first", "guess"]},
        designs={name: f"own.{name}" for name in ("keywords", "seeded")},
        methods={"first": {"_target_": "own.first", "k": 2.0}, "guess": "own.Guess"},
        replicates=1,
    )
    plan = prepare(study)
    samples = [draw_sample(plan, cell, 0) for cell in plan.cells]
    assert [each.beta[0] for each in samples] == [0.5, 0.625, 1]
    assert {each.X.shape for each in samples} == {(20, 6)}
    cube = run_here(study)
    assert (cube.n_selected.sel({"method": "first"}) == 2).all()
    assert list(cube.variable_name.values[0]) == list("abcdef")
    run_here(study, out=tmp_path / "again")
    assert_same_cube(tmp_path / "cube.zarr", tmp_path / "again")
    replay = sievelab.Replay(tmp_path / "again", {"design": "keywords", "amp": 2, "replicate": 0})
    assert all(each.matches for each in replay.run())


def test_scikit_learns_one_point_zero_is_not_one(tmp_path):
    tree = {"_target_": "sklearn.tree.DecisionTreeRegressor", "max_features": 1.0, "max_depth": 2.0}
    method = {"_target_": "sklearn.feature_selection.SelectFromModel", "estimator": tree}
    study = write_study(tmp_path, methods={"top": method}, grid={"design": "ind"}, replicates=1)
    run_here(study)
    replay = sievelab.Replay(tmp_path / "cube.zarr", {"replicate": 0, "method": "top"})
    assert repr(replay.plan.cells[0].jobs[0].method.prototype.estimator.max_features) == "1.0"
    assert replay.run()[0].matches
    with pytest.raises(sievelab.InputError, match="recompute=top"):
        run_here(study, ["methods.top.estimator.max_features=1"])


def test_a_method_that_ignores_an_axis_of_its_arguments_name_is_named(tmp_path, caplog):
    methods = {"swept": {"_target_": "own.top", "k": "${grid.k}"}}
    prepare(write_study(tmp_path, methods=methods, grid={"k": [1, 3], "method": ["swept", "top"]}))
    assert "'top' keeps its own k" in caplog.text and "swept" not in caplog.text


def test_all_is_no_name_for_a_method(tmp_path):
    with pytest.raises(sievelab.InputError, match="Rename it"):
        prepare(write_study(tmp_path, methods={"all": "own.top"}, grid={"method": "all"}))


def test_a_target_may_be_the_class_itself():
    by_name, itself = (
        resolve_component("method", "m", {"m": {"_target_": target, "alpha": 0.5}})
        for target in ("sklearn.linear_model._coordinate_descent.Lasso", Lasso)
    )
    assert itself.record({}) == by_name.record({})
    assert make_method(itself.entry_at({})).prototype.get_params() == Lasso(0.5).get_params()


def test_a_tables_columns_name_a_selection_but_do_not_label_the_cube(tmp_path):
    def table(rng):
        X = pd.DataFrame(rng.normal(size=(9, 3)), columns=rng.permutation(["age", "bmi", "dose"]))
        return X, X.bmi, 1.0 * (X.columns == "bmi")

    study = sievelab.Study(designs=[table], methods={"named": lambda X, y: ["bmi"]}, replicates=5)
    cube = run_here(study, out=tmp_path / "cube")
    assert (cube.sensitivity == 1).all() and (cube.n_selected == 1).all()
    assert (cube.variable_name == "").all()


def test_a_selector_that_gives_no_selection_is_refused():
    X = np.random.default_rng(0).normal(size=(12, 4))
    with pytest.raises(ValueError, match="gave no selection"):
        sievelab.StabilitySelection(lambda X, y: {"pvalues": np.ones(4)}).fit(X, X[:, 0])
