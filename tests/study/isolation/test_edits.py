"""Parts that edit whatever they can reach give the cube of parts that edit nothing."""

import random
import tempfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import sievelab
from sievelab.api import prepare
from sievelab.core.entry import Status
from sievelab.cube.location import Location
from sievelab.engine.ledger import Ledger
from sievelab.study.execute.replicate import run_replicate
from tests.helpers.studies import missing_tasks, run_here, save, write_study

# Every part first reads all that it can reach into its result, and then makes the chosen edits.
PARTS = """
    import argparse, collections, dataclasses, functools, importlib, sys, warnings
    import pandas as pd, scipy.sparse, sievelab

    EDITS = {edits!r}
    LIST, COUNT, LARGE = [1.0, 2.0], 0, np.ones(200_000)
    TABLE = pd.DataFrame({{"a": [1.0, 2.0], "b": ["x", "y"]}})
    BUFFER, CURVE = np.zeros(4), np.zeros(2)
    SPARSE, TALLY = scipy.sparse.eye(3).tocsr(), collections.Counter(a=1)

    @functools.cache
    def cached():
        return np.ones(3)

    def counter():
        count = 0
        def step(by):
            nonlocal count
            count += by
            return count
        return step

    @dataclasses.dataclass(slots=True)
    class Slotted:
        value: float = 1.0

        def __neg__(self):
            CONFIG.k += 1

    class Settings:
        shift = 1.0

    CONFIG = argparse.Namespace(k=1)
    STEP, SLOTTED = counter(), Slotted()

    def touch(who, memory=[1.0]):
        global COUNT
        import helper
        named = importlib.import_module("named")
        seen = sum(LIST) + COUNT + LARGE[7] + TABLE.a.sum() + len(TABLE.columns) + cached().sum()
        seen += STEP(0) + SLOTTED.value + Settings.shift + sum(memory) + SPARSE.sum()
        seen += TALLY.total() + sum(helper.STATE.values()) + (np.geterr()["divide"] == "warn")
        seen += named.STATE["k"] + vars(sys.modules[__name__])["CONFIG"].k
        warnings.warn(f"from the {{who}}")
        def asked(edit):
            return (who, edit) in EDITS
        if asked("list"): LIST.append(3.0)
        if asked("global"): COUNT += 1
        if asked("large"): LARGE[7] *= 2
        if asked("table"): TABLE.loc[0, "a"] += 1; TABLE["c"] = 1
        if asked("cache"): cached()[0] += 1
        if asked("closure"): STEP(1)
        if asked("slot"): SLOTTED.value += 1; -SLOTTED
        if asked("class"): Settings.shift += 1
        if asked("default"): memory.append(1.0)
        if asked("sparse"): SPARSE.data *= 2
        if asked("counter"): TALLY["b"] += 1
        if asked("helper"): helper.STATE["k"] += 1; named.STATE["k"] += 1
        if asked("settings"): np.seterr(divide="ignore"); warnings.simplefilter("ignore")
        return seen

    class Design:
        def __init__(self, n, effects):
            self.n, self.effects, self.scale = n, effects, np.ones(1)

        def draw(self, rng):
            X, beta = rng.normal(size=(self.n, 4)), np.array(self.effects) * self.scale
            y = X @ beta + touch("design") * rng.normal(size=self.n) / 20
            if ("design", "argument") in EDITS:
                rng.shuffle(self.effects)
                self.scale *= 2
                self.n += 1
            frame = pd.DataFrame({{"y": y}})
            return dict(X=X, y=y, beta=beta, frame=frame, notes=[1.0], weights=np.ones(3))

    def method(X, y, frame, notes, weights, offsets):
        BUFFER[:] = X.T @ y + touch("method") + frame.y.sum() + sum([*notes, *weights, *offsets])
        if ("method", "argument") in EDITS:
            X[:], y[:], weights[:], frame["y"] = 0, 0, 0, 0
            notes.clear()
            offsets.append(1.0)
        return dict(coef=BUFFER, steps=[1.0])

    @sievelab.metric("curve", along="step")
    def measure(sample, fit, offsets):
        extras = sample.extras
        CURVE[0] = touch("metric") + sample.y.sum() + fit.coef.sum() + sum(offsets)
        CURVE[1] = extras["frame"].y.sum() + sum([*extras["notes"], *extras["weights"]])
        CURVE[1] += len(extras) + sum(fit.extras.get("steps", []))
        if ("metric", "argument") in EDITS:
            for array in (sample.y, fit.coef, extras["weights"]):
                array.setflags(write=True)
                array += 1
            extras["frame"].loc[0, "y"] = 9
            extras["notes"].append(1.0)
            extras["more"] = offsets.append(1.0)
            fit.extras.get("steps", []).append(1.0)
            object.__setattr__(sample, "y", sample.y * 2)
        return CURVE
"""
KINDS = (
    "argument list global large table cache closure slot class default sparse counter helper "
    "settings"
)
EDITS = [(who, kind) for who in ("design", "method", "metric") for kind in KINDS.split()]
METHODS, METRICS = ["first", "second", "univariate"], ["early", "late"]


def editing_study(folder, edits, methods=METHODS, metrics=METRICS):
    folder.mkdir(exist_ok=True)
    for name in ("helper.py", "named.py"):
        (folder / name).write_text("STATE = {'k': 1}\n")
    return write_study(
        folder,
        PARTS.format(edits=sorted(edits)),
        replicates=3,
        grid={"design": "mine", "method": list(methods)},
        designs={"mine": {"_target_": "own.Design", "effects": [1, 2, 0, 0]}},
        methods={
            "first": {"_target_": "own.method", "offsets": [1]},
            "second": {"_target_": "own.method", "offsets": [2]},
        },
        metrics=[{name: {"_target_": "own.measure", "offsets": [1]}} for name in metrics],
    )


def values_of(cube):
    kept = ["status", "coefficient", "true_coefficient", "warning", "metric_notes", *METRICS]
    return cube[kept].sel({"method": METHODS}).load()


def with_coefficients(cube):
    """`univariate` gives none, so the metric fails on it, and alike in every run."""
    return values_of(cube).sel({"method": METHODS[:2]})


def run_in_disorder(study, overrides, shuffler):
    """Compute in a random order, save in random batches, and stop part of the way."""
    plan = prepare(study, overrides)
    writer = Ledger(Location.of(plan.config.out), plan)
    tasks = missing_tasks(writer)
    shuffler.shuffle(tasks)
    del tasks[: shuffler.randint(0, 1)]
    while tasks:
        size = shuffler.randint(1, 3)
        save(writer, [run_replicate(plan, task) for task in tasks[:size]])
        del tasks[:size]


@pytest.mark.system
@settings(max_examples=3, phases=[Phase.generate])
@given(
    st.sets(st.sampled_from(EDITS)).map(lambda spared: set(EDITS) - spared),
    st.permutations(METHODS),
    st.permutations(METRICS),
    st.integers(0, 2**32),
)
def test_any_order_batches_and_resumes_give_the_same_cube(edits, methods, metrics, seed):
    with tempfile.TemporaryDirectory() as name:
        clean = values_of(run_here(editing_study(Path(name, "clean"), edits)))
        folder, shuffler = Path(name, "piecemeal"), random.Random(seed)
        study = editing_study(folder, edits, methods, metrics)
        run_in_disorder(study, [f"grid.method={methods[0]}", "replicates=2"], shuffler)
        run_in_disorder(study, [], shuffler)
        xr.testing.assert_equal(values_of(run_here(study)), clean)
        assert (clean.status == Status.DONE).all()
        assert clean.late.sel({"method": METHODS[:2]}).notnull().all()


def test_edits_reach_no_other_method_or_metric_and_no_later_replicate(tmp_path):
    innocent = with_coefficients(run_here(editing_study(tmp_path / "innocent", [])))
    by_metrics = [edit for edit in EDITS if edit[0] == "metric"]
    own_arguments = [("design", "argument"), ("method", "argument")]
    edited = run_here(editing_study(tmp_path / "edited", by_metrics + own_arguments))
    xr.testing.assert_equal(with_coefficients(edited), innocent)
    assert (innocent.true_coefficient == [1, 2, 0, 0]).all()
    # Both methods fill one buffer, and their offsets differ by 1.
    assert np.allclose(innocent.coefficient.diff("method"), 1)
    by_methods = [edit for edit in EDITS if edit[0] == "method"]
    edited = with_coefficients(run_here(editing_study(tmp_path / "methods", by_methods)))
    xr.testing.assert_equal(edited.coefficient, innocent.coefficient)


def test_a_design_that_shuffles_its_argument_resumes_and_replays(tmp_path):
    def shuffled(rng, effects):
        rng.shuffle(effects)
        X = rng.normal(size=(20, 5))
        return X, X @ effects, effects

    effects = np.arange(1.0, 6)
    designs = {"shuffled": {"_target_": shuffled, "effects": effects}}
    study = sievelab.Study(designs=designs, methods=["univariate"], replicates=6)
    whole = run_here(study, out=tmp_path / "whole")
    run_here(study, ["replicates=2"], tmp_path / "resumed")
    resumed = run_here(study, out=tmp_path / "resumed")
    xr.testing.assert_equal(whole.drop_vars("seconds"), resumed.drop_vars("seconds"))
    truths = whole.true_coefficient.squeeze().values
    assert len(np.unique(truths, axis=0)) > 1 and effects.tolist() == [1, 2, 3, 4, 5]
    replayed = sievelab.Replay(tmp_path / "whole", {"replicate": 4}).sample()
    assert replayed.beta.tolist() == truths[4].tolist() != effects.tolist()


def test_a_metric_cannot_change_a_stage_or_a_test_set_that_methods_share(tmp_path):
    def vandal(sample, fit):
        for array in (*sample.extras["test_set"](), *vars(fit.estimator).values()):
            if isinstance(array, np.ndarray) and array.flags.writeable:
                array[...] = 0
        return 0

    def cube(name, *metrics):
        grid = {"n": 60, "p": 20, "s": 3, "snr": 8}
        methods = ["lasso", "lasso_ols", "lasso_ridge"]
        study = sievelab.Study(grid=grid, designs=["ind"], methods=methods, metrics=metrics)
        return run_here(study, ["replicates=2"], tmp_path / name)[["coefficient", "deviance"]]

    plain = cube("plain", "deviance")
    assert plain.deviance.notnull().all()
    xr.testing.assert_equal(cube("edited", vandal, "deviance"), plain)


def test_a_second_fit_does_not_overwrite_the_first(tmp_path):
    buffer = np.zeros(6, dtype=bool)

    def half(X, y, rng):
        buffer[:] = rng.permutation(6) < 3
        return buffer

    grid = {"n": 20, "p": 6, "s": 2, "snr": 4}
    study = sievelab.Study(grid=grid, designs=["ind"], methods=[half], metrics=["agreement"])
    # Two random halves of 6 have a mean Jaccard index of 0.365, with an sd of 0.22.
    agreement = run_here(study, ["replicates=50"], tmp_path / "cube").agreement
    assert float(agreement.mean()) == pytest.approx(0.365, abs=4 * 0.22 / 50**0.5)
