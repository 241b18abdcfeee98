"""The writer is cut off at each of its writes in turn.

Each time a reader sees a valid cube, and a resume equals a clean run.
"""

import errno
import io
import itertools
import json
import multiprocessing
import os
import shutil
import signal
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sievelab
from sievelab.api import prepare
from sievelab.core.entry import FINISHED, LENGTHS, NOTES, Status
from sievelab.cube import location
from sievelab.cube.journal.edit import ATTRIBUTE
from sievelab.cube.journal.files import FOLDER
from sievelab.cube.writing.saves import carry_on
from sievelab.cube.writing.writer import CubeWriter
from sievelab.engine.ledger import Ledger
from sievelab.engine.schedule import Schedule
from sievelab.study.execute import outputs
from sievelab.study.execute.replicate import run_replicate
from tests.helpers.archives import unpack
from tests.helpers.kills import (
    assert_right_entries,
    files_of,
    is_finished,
    open_plainly,
    padded,
    put_files,
    states_during,
)

RELEASED = Path(__file__).parents[1] / "released"
# Arrays that stay blank here. Leaving them out halves the writes, and the cost of each check.
USED = {name: outputs._PER_VARIABLE[name] for name in ("selected", "statistic", "true_coefficient")}
UNUSED = outputs._PER_VARIABLE.keys() - USED
PARTS = """
import os, warnings
import numpy as np
import sievelab

def named(rng, p, shift=0):
    X, beta = rng.normal(size=(9, p)), 2.0 * (np.arange(p) < 2)
    return sievelab.Sample(X, X @ beta + shift, beta, names=tuple("abcdefgh"[:p]))

def noisy(rng, p, noise):
    X, beta = rng.normal(size=(9, p)), 2.0 * (np.arange(p) < 2)
    return sievelab.Sample(X, X @ beta + noise * rng.normal(size=9), beta)

def top(X, y, k=2):
    scores = np.abs(y @ X)
    return sievelab.Fit(selected=scores >= np.sort(scores)[-k], statistics=k * scores)

def shaky(X, y, rng):
    if rng.random() < 0.4 and "MENDED" not in os.environ:
        raise ArithmeticError("It did not converge.")
    warnings.warn("The step was halved.")
    return rng.random(X.shape[1]) < 0.5

def score(sample, fit, scale=1):
    return scale * (sample.y[0] + fit.selected.sum())

def size(sample, fit):
    return fit.selected.sum()

@sievelab.metric("curve", along="rank")
def running(sample, fit, scale=1):
    return scale * (1.0 + np.cumsum(fit.selected))
"""
STUDY = """
replicates: 3
report: false
grid: {design: [named, noisy], p: 3, noise: 1, method: [top, shaky]}
designs: {named: {_target_: killed.named}, noisy: {_target_: killed.noisy}}
methods: {top: {_target_: killed.top}, shaky: {_target_: killed.shaky}}
"""


def metrics(*names, scale=1):
    arguments = {name: "" if name == "size" else f",scale:{scale}" for name in names}
    entries = [f"{{{name}:{{_target_:killed.{name}{arguments[name]}}}}}" for name in names]
    return f"metrics=[{','.join(entries)}]"


@dataclass(frozen=True)
class Phase:
    """A run that is cut off, and what it starts from.

    Attributes
    ----------
    earlier : the settings of the run before, if there is one; the later run has them too
    later : the settings of the run that is cut off
    recompute, discarded : what it names, and the labels of the entries that it is to discard
    awaited : the metrics that it adds to entries which are done
    archive : a released cube to start from, with its study
    """

    earlier: tuple | None = ()
    later: tuple = ()
    recompute: str = ""
    discarded: dict | None = None
    awaited: tuple = ()
    archive: str = ""
    tasks_a_save: int = 100
    environment: dict = field(default_factory=dict)


SCALARS = (metrics("score"), "per_variable=false")
CURVES = (metrics("score", "running"),)
PRECISION = ("precision.metric=size", "precision.se=0.01", "precision.batch=2", "precision.floor=2")
STOPPING = (metrics("size"), "per_variable=false", "replicates=6", *PRECISION)
ONE_CELL = (*SCALARS, "replicates=1", "grid.design=noisy")
MANY_CELLS = (f"grid.noise={','.join(map(str, range(1, 23)))}",)
PHASES = {
    "creation_and_saves": Phase(None, (*CURVES, "grid.p=3,5", "replicates=2"), tasks_a_save=1),
    "precision_stops": Phase(None, STOPPING, tasks_a_save=3),
    "retry_failed": Phase(CURVES, ("retry_failed=true",), environment={"MENDED": "1"}),
    "added_curve": Phase((metrics("score"),), CURVES, awaited=("running",)),
    "growth": Phase(CURVES, ("replicates=4", "grid.p=3,5", "grid.noise=1,2")),
    "recompute_method": Phase(CURVES, ("methods.top.k=1",), "top", {"method": "top"}),
    "recompute_design": Phase(SCALARS, ("designs.named.shift=1",), "named", {"design": "named"}),
    "recompute_metric": Phase(
        CURVES, (metrics("score", "running", scale=2),), "score,running", None, ("score", "running")
    ),
    "recompute_all": Phase(SCALARS, ("seed=1",), "all", {}),
    "recutting": Phase(ONE_CELL, MANY_CELLS),
    "migration": Phase(archive="every_state.tar.xz"),
}
EARLY_MIGRATION = Phase(archive="plugin_study.tar.xz")  # which lacks `stored_lengths`


def save_all(plan, cube, tasks_a_save, fold_after=()):
    """Run a plan, with fits that take one second each, and leave its last saves in the journal."""
    ledger = Ledger(location.Location.of(cube), plan)
    schedule, saves = Schedule(ledger), itertools.count(1)
    while tasks := schedule.take(tasks_a_save):
        results = [run_replicate(plan, task) for task in tasks]
        for result in results:
            for job, entry in result.entries.items():
                if "seconds" in entry.outputs:
                    result.entries[job] = replace(entry, outputs={**entry.outputs, "seconds": 1.0})
            schedule.finish(result)
        ledger.write(results, schedule.take_stops())
        if next(saves) in fold_after:
            ledger.writer.fold(carry_on)
    ledger.write([], schedule.take_stops())
    return ledger.writer


def run(plan, cube, tasks_a_save=100, fold_after=()):
    save_all(plan, cube, tasks_a_save, fold_after).finish(carry_on)


class KnownStateError(Exception):
    """A resume has come to a state from which another has ended well."""


class Trial:
    """A phase in the working folder: the cube before it, and after it when nothing goes wrong."""

    def __init__(self, phase):
        self.phase, self.cube = phase, Path("cube.zarr").resolve()
        if phase.archive:
            unpack(RELEASED / phase.archive, Path.cwd())
            if phase.archive == "every_state.tar.xz":
                drop_unused_arrays(self.cube)
        else:
            Path("killed.py").write_text(PARTS)
            Path("study.yaml").write_text(STUDY)
            if phase.earlier is not None:
                run(prepare("study.yaml", phase.earlier), self.cube)
        self.recovered = []
        self.start, self.before = files_of(self.cube), self.look()

    def look(self):
        try:
            return sievelab.open_cube(self.cube).load()
        except sievelab.InputError as error:
            if "There is no cube at" not in str(error):
                raise
        return None

    @cached_property
    def plan(self):
        return plan_of(self.phase, self.phase.recompute)

    @cached_property
    def plain_plan(self):
        return plan_of(self.phase, "")

    def write(self):
        run(self.plan, self.cube, self.phase.tasks_a_save, fold_after=[1])

    def resume(self):
        run(self.plan, self.cube)

    def record(self):
        """Write without a fault; gives the states on the way."""
        states = states_during(self.write, self.cube)
        self.end, self.clean = files_of(self.cube), self.look()
        assert Status.PENDING not in self.clean["status"] and FOLDER not in self.end
        self.saved = self.kept = np.zeros(self.clean["status"].shape, bool)
        if self.before is not None:
            self.kept = is_finished(self.before, self.clean.sizes)
            if self.phase.discarded is not None:
                kept = self.clean["status"].copy(data=self.kept)
                kept.loc[self.phase.discarded] = False
                self.kept = kept.values
        return states

    def check(self, files):
        """Of a state, which is no earlier than the one that was checked last."""
        put_files(files, self.cube)
        is_old = self.check_reader(self.look())
        self.check_plain_xarray(open_plainly(self.cube), is_old)
        assert files_of(self.cube).items() >= files.items()
        if self.phase.recompute:
            self.check_resume_without_recompute(files, is_old)
        self.check_resume(self.resume, "as begun")

    def check_resume(self, resume, kind):
        """Most resumes begin by bringing the cube to the same bytes. One of them goes on."""

        def ending_if_known(method):
            def wrapped(*arguments):
                result = method(*arguments)
                if (recovered := (kind, files_of(self.cube))) in self.recovered:
                    raise KnownStateError
                self.recovered.append(recovered)
                return result

            return wrapped

        with pytest.MonkeyPatch.context() as patch, suppress(KnownStateError):
            for name in ("_recover", "_start_afresh"):
                patch.setattr(CubeWriter, name, ending_if_known(getattr(CubeWriter, name)))
            resume()
            self.assert_as_clean()

    def check_reader(self, seen):
        """Gives whether the cube is wholly the one before."""
        before, clean = self.before, self.clean
        if seen is None or (before is not None and seen.identical(before)):
            assert (seen is None) == (before is None) and not self.saved.any()
            return True
        if records_of(seen) != records_of(clean):
            # The cube is being cut afresh, which changes no value.
            assert records_of(seen) == records_of(before) and not self.saved.any()
            xr.testing.assert_equal(seen[list(before)], before)
            return True
        assert set(seen.variables) == set(clean.variables) or self.phase.archive
        for name in ("cell_id", "data_id", "replicate"):
            xr.testing.assert_identical(seen[name], clean[name])
        may_be_earlier = self.kept & (not self.phase.awaited)
        assert_right_entries(seen, FINISHED, clean, before, may_be_earlier, self.phase.awaited)
        finished = is_finished(seen, clean.sizes)
        assert finished[self.kept | self.saved].all(), "a result is lost"
        is_due = ~finished & is_finished(clean, clean.sizes)
        assert (seen["status"].values[is_due] == Status.PENDING).all()
        if "variable_name" in seen.coords:
            names = padded(seen["variable_name"], clean.sizes)
            assert ((names == clean["variable_name"].values) | (names == "")).all()
        self.saved = finished & ~self.kept
        return False

    def check_plain_xarray(self, seen, is_old):
        """It knows of no edit, so until one is finished it may see discarded entries, whole."""
        if seen is None or "status" not in seen or Status.DONE not in seen["status"]:
            return
        may_be_earlier = is_old or ATTRIBUTE in seen.attrs or self.kept & (not self.phase.awaited)
        awaited = self.phase.awaited
        if ATTRIBUTE in seen.attrs and awaited:
            # Their arrays are emptied before the notes say so.
            for name in set(awaited) & set(seen):
                if seen[name].notnull().any():
                    np.testing.assert_array_equal(seen[name], self.before[name])
            seen = seen.drop_vars([*awaited, NOTES, LENGTHS], errors="ignore")
        assert_right_entries(seen, [Status.DONE], self.clean, self.before, may_be_earlier, awaited)
        for dim, labels in seen.indexes.items():
            assert list(labels) == list(self.clean.indexes[dim][: len(labels)])

    def check_resume_without_recompute(self, files, is_old):
        if is_old:
            with pytest.raises(sievelab.InputError, match="Add recompute="):
                run(self.plain_plan, self.cube)
            assert files_of(self.cube).items() >= files.items()
        else:
            self.check_resume(lambda: run(self.plain_plan, self.cube), "without recompute")
            put_files(files, self.cube)

    def assert_as_clean(self):
        """Byte for byte, but for the order of the root attributes."""
        files, expected = files_of(self.cube), dict(self.end)
        assert json.loads(files.pop("zarr.json")) == json.loads(expected.pop("zarr.json"))
        assert [x for x in files | expected if files.get(x, 0) != expected.get(x, 0)] == []


class MergeTrial(Trial):
    """Two runs that overlap, and of which each has a metric and a level that the other lacks."""

    def __init__(self):
        super().__init__(Phase(None))
        run(prepare("study.yaml", [metrics("score"), "grid.p=3,5", "replicates=2"]), "first.zarr")
        run(prepare("study.yaml", [*CURVES, "grid.noise=1,2"]), "second.zarr")

    def write(self):
        sievelab.merge(["first.zarr", "second.zarr"], self.cube)

    resume = write


def records_of(cube):
    return [cube.attrs[name] for name in ("config", "seed", "designs", "methods", "metrics")]


def drop_unused_arrays(cube):
    """As if the release had not had them."""
    group = json.loads((cube / "zarr.json").read_text())
    outputs = group["attributes"]["layout"]["outputs"]
    for name in outputs.keys() & UNUSED:
        del outputs[name]
        shutil.rmtree(cube / name)
    (cube / "zarr.json").write_text(json.dumps(group))


def plan_of(phase, recompute):
    settings = [*(phase.earlier or ()), *phase.later]
    return prepare("study.yaml", [*settings, f"recompute={recompute}"] if recompute else settings)


@pytest.fixture
def trial_of(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)

    def trial_of(name):
        monkeypatch.setattr(outputs, "_PER_VARIABLE", USED)
        trial = MergeTrial() if name == "merge" else Trial(PHASES[name])
        for variable, value in trial.phase.environment.items():
            monkeypatch.setenv(variable, value)
        return trial

    return trial_of


def check_each(trial, states):
    for number, files in enumerate(states):
        try:
            trial.check(files)
        except Exception as error:
            error.add_note(f"In state {number} of {len(states)}.")
            raise


@pytest.mark.system
@pytest.mark.parametrize("phase", [*PHASES, "merge"])
def test_a_kill_at_every_write(trial_of, phase):
    trial = trial_of(phase)
    states = trial.record()
    assert len(states) > 10
    check_each(trial, states)


@pytest.mark.parametrize("phase", ["recompute_design", "retry_failed"])
def test_a_kill_at_a_few_writes(trial_of, phase):
    trial = trial_of(phase)
    check_each(trial, trial.record()[1::4])


@pytest.mark.system
def test_a_kill_at_a_few_writes_of_an_early_cube_s_migration(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trial = Trial(EARLY_MIGRATION)
    check_each(trial, trial.record()[2::40])


def write_with_fault(phase, moment, fault):
    """With the writer's own threads, and `fault(path)` before each write from this one on."""
    writes, replace_durably = itertools.count(), location.replace_durably

    def faulty(path, parts):
        if next(writes) >= moment:
            fault(path)
        replace_durably(path, parts)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(location, "replace_durably", faulty)
        patch.setattr(outputs, "_PER_VARIABLE", USED)
        run(plan_of(phase, phase.recompute), "cube.zarr", phase.tasks_a_save, fold_after=[1])


def no_space(path):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def die_half_way(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".0123.partial").write_text("{")
    os.kill(os.getpid(), signal.SIGKILL)


def fill_the_disk(phase, moment):
    with pytest.raises(sievelab.RunError, match=r"No space left.*Make room"):
        write_with_fault(phase, moment, no_space)


def kill_a_child(phase, moment):
    child = multiprocessing.get_context("spawn").Process(
        target=write_with_fault, args=(phase, moment, die_half_way)
    )
    child.start()
    child.join()
    assert child.exitcode == -signal.SIGKILL


@pytest.mark.parametrize(
    ("fault", "phase", "moments"),
    [
        (fill_the_disk, "recompute_design", [8]),
        pytest.param(fill_the_disk, "growth", [0, 20, 45], marks=pytest.mark.system),
        pytest.param(kill_a_child, "recompute_method", [4, 16], marks=pytest.mark.system),
        pytest.param(kill_a_child, "migration", [30], marks=pytest.mark.system),
    ],
)
def test_a_real_fault(trial_of, fault, phase, moments):
    trial = trial_of(phase)
    trial.record()
    for moment in moments:
        put_files(trial.start, trial.cube)
        fault(trial.phase, moment)
        trial.check(files_of(trial.cube))


TEARS = {
    "cut_short": lambda content: content[:-1],
    "emptied": lambda content: b"",
    "flipped": lambda content: content[:99] + bytes([content[99] ^ 1]) + content[100:],
}


@pytest.mark.parametrize(
    ("phase", "tears"),
    [
        ("precision_stops", ["flipped"]),
        pytest.param("precision_stops", TEARS, marks=pytest.mark.system),
        pytest.param("creation_and_saves", TEARS, marks=pytest.mark.system),
    ],
)
def test_a_torn_save_loses_only_itself(trial_of, phase, tears, caplog):
    trial = trial_of(phase)
    trial.record()
    put_files(trial.start, trial.cube)
    save_all(trial.plan, trial.cube, tasks_a_save=2)
    whole = files_of(trial.cube)
    saves = sorted(name for name in whole if name.endswith(".npz"))
    assert len(saves) >= len(TEARS)
    for save, tear in zip(saves, tears, strict=False):
        is_lost = np.zeros(trial.clean["status"].shape, bool)
        is_lost[*np.load(io.BytesIO(whole[save]))["index"].T] = True
        put_files(whole | {save: TEARS[tear](whole[save])}, trial.cube)
        seen = trial.look()
        assert f"{save} of {trial.cube} is damaged" in caplog.text
        assert is_lost.any() and (seen["status"].values[is_lost] == Status.PENDING).all()
        others = is_finished(trial.clean, seen.sizes) & ~is_lost
        np.testing.assert_array_equal(is_finished(seen, seen.sizes), others)
        assert_right_entries(seen, FINISHED, trial.clean)
        trial.resume()
        trial.assert_as_clean()
