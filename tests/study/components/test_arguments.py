"""Any data in, any result out: dicts, extras, validation sets and families."""

import numpy as np
import pytest

import sievelab
from sievelab.api import prepare
from sievelab.core.outcome import read_fit
from sievelab.study.components.adapters import make_method
from sievelab.study.components.arguments import Arguments
from sievelab.study.components.samples import linear_response, read_sample
from sievelab.study.components.targets import parameters
from tests.helpers.studies import run_here, write_study


@pytest.mark.parametrize(
    ("function", "offered", "expected"),
    [
        (lambda A, b, k=3: (A, b, k), "X y", ("X", "y", 3)),
        (lambda X, y, w, *, family: (X, y, w, family), "X y w family", ("X", "y", "w", "family")),
        (lambda y, trim=1: (y, trim), "X y", ("y", 1)),
        (lambda values, trim=1: (values, trim), "y", ("y", 1)),
        (lambda x, trim=1: (x, trim), "x y", ("x", 1)),
        (lambda X, response, validation=0: (X, response, validation), "X y", ("X", "y", 0)),
        (lambda *data, **others: (*data, *others), "X y w", ("X", "y")),
    ],
)
def test_arguments_are_filled_by_name_then_by_position(function, offered, expected):
    positional, keywords = Arguments.of(parameters(function)).bind({x: x for x in offered.split()})
    assert function(*positional, **keywords) == expected


def test_a_dict_fills_the_fields_and_the_extras():
    sample = read_sample({"y": [1, 2], "beta": 0.5, "groups": "ab"})
    assert sample.X is None and sample.beta.shape == (1,) and sample.extras == {"groups": "ab"}
    fit = read_fit({"coef": 0.4, "lower": 0.1, "upper": 0.7, "se": 0.15}, 1)
    assert (fit.coef[0], fit.lower[0], fit.upper[0], fit.extras) == (0.4, 0.1, 0.7, {"se": 0.15})
    assert read_fit({}, None).selected is None
    with pytest.raises(ValueError, match="lower has 1 values for 3 variables"):
        read_fit({"lower": 0.1}, 3)


@pytest.mark.parametrize(
    ("drawn", "message"),
    [
        ({"family": "logistic"}, "Unknown family"),
        ({"y": [1, 2], "family": "binomial"}, "must be 0 or 1"),
        ({"y": [1, 2], "family": "cox"}, r"\(n, 2\)"),
        ({"X": np.eye(2), "validation": (np.eye(3), np.ones(3))}, "validation X has shape"),
    ],
)
def test_a_bad_sample_is_explained(drawn, message):
    with pytest.raises(ValueError, match=message):
        read_sample(drawn)


def test_a_linear_method_on_cox_data_is_fitted_to_the_score_residuals():
    rng = np.random.default_rng(0)
    X, event = rng.normal(size=(60, 3)), rng.random(60) < 0.7
    time = np.ceil(5 * rng.exponential(np.exp(-2 * X[:, 0])))
    y = np.column_stack([time, event])
    score = sum(X[i] - X[time >= time[i]].mean(axis=0) for i in np.flatnonzero(event))
    assert np.allclose(X.T @ linear_response(y, "cox"), score)
    sample = read_sample({"X": X, "y": y, "family": "cox"})
    with pytest.warns(sievelab.SievelabWarning, match="martingale") as warned:
        fit = make_method({"_target_": "sievelab.Stepwise"}).fit(sample, 0)
    assert len(warned) == 1 and fit.coef[0] > 0


@pytest.mark.system
def test_a_run_warns_once_of_linear_methods_on_another_family(tmp_path, caplog):
    methods = ["univariate", "stepwise"]
    keys = {"grid": {"design": "rich", "method": methods}, "designs": {"rich": "own.rich"}}
    study = write_study(tmp_path, ANY_DATA, metrics=["empty"], **keys)
    cube = sievelab.run(study, ["cluster.workers=1"])
    assert caplog.text.count("least squares to a binomial response") == 1
    assert {text.count("least squares") for text in cube.warning.values.ravel()} == {1}


ANY_DATA = """
    def rich(rng, n):
        X = rng.normal(size=(n, 3))
        y = X[:, 0] > 0
        return dict(X=X, y=y, family="binomial", validation=(X[:5], y[:5]), w=np.ones(n))

    def spoils(X, y, w, validation, family):
        w += 1
        return {"total": w.sum() + len(validation[1]) + (family == "binomial")}

    class Weighted:
        def fit(self, X, y, w=None):
            self.coef_ = np.array([w.sum(), 0, 0])

    def total(sample, fit):
        return fit.extras["total"] if fit.coef is None else fit.coef[0]
"""


def test_methods_get_their_own_copy_of_what_they_name(tmp_path):
    keys = {
        "designs": {"rich": "own.rich"},
        "methods": {"spoils": "own.spoils", "weighted": "own.Weighted"},
        "metrics": [{"total": "own.total"}],
    }
    grid = {"design": "rich", "method": ["spoils", "weighted"]}
    cube = run_here(write_study(tmp_path, ANY_DATA, grid=grid, **keys))
    assert cube.total.squeeze().values.tolist() == [[46] * 4, [20] * 4]
    with pytest.raises(sievelab.InputError, match="needs the argument 'w'"):
        prepare(tmp_path / "study.yaml", ["grid.design=ind"])
