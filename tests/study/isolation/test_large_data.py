"""Large data is shared by all replicates, and copied only for a part that edits it."""

import contextlib
import functools
import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.linalg

import sievelab
from sievelab.api import prepare
from sievelab.core.entry import Status
from sievelab.study.execute.replicate import Task, run_replicate
from sievelab.study.isolation.checkpoint import Checkpoint

SIZE = 2_000_000


class Population:
    def __init__(self, data):
        self.data = data

    def draw(self, rng):
        return rows_of(rng, self.data)


def rows_of(rng, data):
    X = np.asarray(data[:10]) + rng.normal(size=(10, 4))
    return X, X[:, 0], np.eye(4)[0]


def with_prior(X, y, data):
    return np.asarray(data[:1])[0]


def entries(plan, replicate):
    return list(run_replicate(plan, Task(0, replicate, [0])).entries.values())


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame])
@pytest.mark.parametrize("holder", ["argument", "attribute", "cache"])
def test_large_data_is_not_copied_for_a_replicate(form, holder):
    if form is pd.DataFrame and pd.__version__ < "3":
        pytest.skip("pandas 2 has no copy-on-write")
    data = form(np.ones((SIZE // 4, 4)))
    load = functools.cache(lambda: form(np.ones((SIZE // 4, 4))))
    design = {
        "argument": {"_target_": rows_of, "data": data},
        "attribute": Population(data),
        "cache": lambda rng: rows_of(rng, load()),
    }[holder]
    methods = {"prior": lambda X, y: with_prior(X, y, data)}
    plan = prepare(sievelab.Study(designs={"large": design}, methods=methods))
    entries(plan, 0)
    tracemalloc.start()
    (entry,) = entries(plan, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert entry.status == Status.DONE and entry.values["n_selected"] == 4
    assert peak < 8 * SIZE / 10


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame])
def test_a_part_may_edit_large_data_and_the_next_replicate_starts_afresh(form):
    def doubling(rng, data):
        data *= 2
        return np.ones((5, 4)), np.ones(5), np.asarray(data[:1])[0]

    def tripling(X, y, data):
        data *= 3
        return with_prior(X, y, data)

    data = form(np.ones((SIZE // 4, 4)))
    designs = {"d": {"_target_": doubling, "data": data}}
    methods = {"m": {"_target_": tripling, "data": data.copy()}}
    plan = prepare(sievelab.Study(designs=designs, methods=methods))
    for replicate in range(3):
        (entry,) = entries(plan, replicate)
        assert entry.values["true_coefficient"].tolist() == [2] * 4
        assert entry.values["coefficient"].tolist() == [3] * 4
    assert (np.asarray(data) == 1).all()
    assert form is pd.DataFrame or data.flags.writeable


def unlocking(rng, data):
    data.setflags(write=True)
    data *= 2
    return rows_of(rng, data)


def overwriting(rng, data):
    scipy.linalg.blas.dscal(2.0, data.ravel())  # compiled code that ignores the flag
    return rows_of(rng, data)


@pytest.mark.parametrize("design", [unlocking, overwriting])
def test_getting_round_the_lock_on_large_data_is_a_clear_failure_from_then_on(design):
    designs = {"d": {"_target_": design, "data": np.ones((SIZE // 4, 4))}}
    plan = prepare(sievelab.Study(designs=designs, methods=["univariate"]))
    for replicate in range(2):
        (entry,) = entries(plan, replicate)
        assert entry.status == Status.FAILED and "Edit array.copy()" in entry.values["error"]


def test_a_metric_may_edit_a_large_extra_without_a_fault():
    def centre(sample, fit):
        with contextlib.suppress(ValueError):
            sample.extras["big"] += 1
            return sample.extras["big"][0]

    designs, methods = {"d": lambda rng: {"big": np.ones(SIZE)}}, {"m": lambda big: {}}
    study = sievelab.Study(designs=designs, methods=methods, metrics={"a": centre, "b": centre})
    (entry,) = entries(prepare(study), 0)
    assert (entry.values["a"], entry.values["b"]) == (2, 2)


def test_a_fits_seconds_are_the_methods_own(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr("sievelab.core.stages.working_seconds", lambda: next(ticks))
    enter = Checkpoint.__enter__
    monkeypatch.setattr(Checkpoint, "__enter__", lambda self: (next(ticks), enter(self))[1])
    study = sievelab.Study(designs=[Population(np.ones((10, 4)))], methods={"m": lambda X, y: [0]})
    assert entries(prepare(study), 0)[0].values["seconds"] == 1
