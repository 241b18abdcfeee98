"""All randomness that a part can be given, or keeps, follows the study's seed."""

import functools
import random
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
import xarray as xr
from sklearn.linear_model import Lasso
from sklearn.model_selection import KFold

import sievelab
from sievelab.api import prepare
from sievelab.study.components.foreign import is_self_contained
from sievelab.study.execute.replicate import Task, run_replicate
from tests.helpers.studies import run_here, write_study

GRID = {"n": 30, "p": 12, "s": 3, "snr": 1}


def legacy(X, y):
    return np.random.random(X.shape[1]) < 0.5


def takes_rng(X, y, rng=None):
    return np.random.default_rng(rng).random(X.shape[1]) < 0.5


def takes_seed(X, y, seed=None):
    return takes_rng(X, y, seed)


def keeping(generator):
    return lambda X, y: np.array([generator.random() < 0.5 for _ in X.T])


def cached_keeper():
    made = functools.cache(np.random.default_rng)
    return lambda X, y: made(1).random(X.shape[1]) < 0.5


@numba.njit
def compiled_draws(count):
    return np.random.random(count)


def stable(selector):
    return sievelab.StabilitySelection(selector, n_subsamples=4)


@pytest.mark.parametrize(
    "method",
    [
        sievelab.LassoCV(cv=KFold(3, shuffle=True)),
        stable(legacy),
        stable(takes_rng),
        stable(takes_seed),
        stable(sievelab.LassoCV(cv=KFold(3, shuffle=True))),
        sievelab.AcSel(legacy, n_draws=2, c0=0.5, n_jobs=2),
        lambda X, y: sievelab.LassoCV(cv=3).fit(X, y),
        keeping(np.random.default_rng()),
        keeping(np.random.RandomState()),
        keeping(random.Random()),
        cached_keeper(),
        lambda X, y: compiled_draws(X.shape[1]),
    ],
)
def test_a_replicate_is_the_same_whatever_came_before(method):
    plan = prepare(sievelab.Study(grid=GRID, designs=["ind"], methods={"m": method}))

    def outcome(replicate):
        np.random.seed(None)
        random.seed(None)
        values = run_replicate(plan, Task(0, replicate, [0])).entries[0].values
        return [values[x].tolist() for x in ("selected", "coefficient", "frequency") if x in values]

    forwards = [outcome(replicate) for replicate in range(4)]
    assert forwards == [outcome(replicate) for replicate in reversed(range(4))][::-1]
    assert all(forwards) and forwards.count(forwards[0]) < 4


def test_a_design_that_keeps_a_generator_gives_new_data_in_each_replicate(tmp_path, caplog):
    class Keeps:
        def __init__(self):
            self.own = np.random.default_rng()

        def draw(self, rng):
            X = self.own.normal(size=(20, 3))
            return X, X[:, 0], self.own.normal(size=3)

    study = sievelab.Study(designs=[Keeps], methods=["univariate"], replicates=4)
    first, second = (run_here(study, out=tmp_path / name).true_coefficient for name in "ab")
    xr.testing.assert_equal(first, second)
    assert np.unique(first).size == first.size and "seeds it afresh" in caplog.text


def test_what_a_design_makes_once_with_its_own_generator_stays_fixed(tmp_path, caplog):
    class Lazy:
        def __init__(self):
            self.own, self.beta = np.random.default_rng(1), None

        def draw(self, rng):
            if self.beta is None:
                self.beta = self.own.normal(size=3)
            X = rng.normal(size=(20, 3))
            return X, X @ self.beta, self.beta

    study = sievelab.Study(designs=[Lazy], methods=["univariate"], replicates=3)
    truths = run_here(study, out=tmp_path / "cube").true_coefficient
    assert np.allclose(truths, np.random.default_rng(1).normal(size=3))
    assert "the same in every replicate" in caplog.text


def test_a_design_that_spawns_from_a_kept_generator_is_warned_of(caplog):
    kept = np.random.default_rng(1)
    designs = {"d": lambda rng: {"x": kept.spawn(1)[0].normal()}}
    prepare(sievelab.Study(designs=designs, methods={"m": lambda x: {}}))
    assert "depends on the order of replicates" in caplog.text


def test_draws_at_import_and_in_a_constructor_are_the_same_in_every_run(tmp_path):
    plugins = """
        SHIFT = np.random.normal()

        class Drawn:
            def __init__(self, n):
                self.beta = np.append(np.random.normal(size=2), SHIFT)

            def draw(self, rng):
                return rng.normal(size=(9, 3)), rng.normal(size=9), self.beta
    """

    def truth(folder, *overrides):
        keys = {"grid": {"design": "drawn", "n": [5, 6]}, "designs": {"drawn": "own.Drawn"}}
        cube = run_here(write_study(tmp_path / folder, plugins, **keys), overrides)
        return cube.true_coefficient.sel(n=6).values.ravel()[:3].tolist()

    assert truth("a") == truth("b", "grid.n=6")
    assert truth("c", "seed=1")[:2] != truth("a")[:2]


def test_each_metric_starts_from_the_state_after_the_fit():
    def with_sampler(rng):
        return {"more": lambda: rng.normal()}

    def fresh(sample, fit):
        return sample.extras["more"]() - fit.extras["seen"]

    methods, metrics = {"m": lambda more: {"seen": more()}}, {"a": fresh, "b": fresh}
    plan = prepare(sievelab.Study(designs=[with_sampler], methods=methods, metrics=metrics))
    values = run_replicate(plan, Task(0, 0, [0])).entries[0].values
    assert values["a"] == values["b"] != 0


def test_a_generator_that_is_a_methods_argument_starts_as_it_was_given():
    def noise(X, y, source):
        return source.normal(size=X.shape[1])

    methods = {"m": {"_target_": noise, "source": np.random.default_rng(5)}}
    plan = prepare(sievelab.Study(grid=GRID, designs=["ind"], methods=methods))
    for replicate in range(2):
        values = run_replicate(plan, Task(0, replicate, [0])).entries[0].values
        assert np.array_equal(values["coefficient"], np.random.default_rng(5).normal(size=12))


def test_threads_that_draw_from_np_random_do_not_race():
    def slow(X, y):
        return np.array([time.sleep(0.001) or np.random.normal() for _ in X.T])

    plan = prepare(sievelab.Study(grid=GRID, designs=["ind"], methods=[slow]))

    def outcome(replicate):
        return run_replicate(plan, Task(0, replicate, [0])).entries[0].values["coefficient"]

    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(outcome, range(8)))
    assert np.array_equal(together, [outcome(replicate) for replicate in range(8)])


def test_only_sievelabs_own_code_on_plain_data_goes_unguarded():
    assert is_self_contained(sievelab.builtin_method("ar_clean"))
    assert is_self_contained(stable(sievelab.LassoCV(cv=3)))
    for method in (Lasso(), stable(Lasso()), stable(legacy), sievelab.builtin_method("ipss")):
        assert not is_self_contained(method)
