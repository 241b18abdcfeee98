"""A batch changes no entry, whatever the parts do."""

import functools
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import ModuleType
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

import sievelab
from sievelab.api import prepare
from sievelab.study.components.adapters import make_method
from sievelab.study.execute.batch import batch_of
from sievelab.study.execute.replicate import Task, run_replicate
from sievelab.study.isolation.checkpoint import Checkpoint
from sievelab.study.isolation.fresh import PlainData

# Edits to what a batch remembers. The last few are never undone, and lead a part to new objects.
EDITS = {
    "append": "LIST.append(1)",
    "equal item": "LIST[0] = 1.0",
    "moved item": "LIST.append(MORE.pop(0)) if MORE else None",
    "nested": "TABLE['inner'].append(1)",
    "renamed key": "TABLE['other'] = TABLE.pop([*TABLE][-1])",
    "first key": "EMPTY['a'] = 1",
    "set": "SET.add(2)",
    "global": "COUNT += 1",
    "new global": "LATER = 1",
    "array": "ARRAY[0] += 1",
    "negative zero": "ARRAY[1] = -0.0",
    "shape": "ARRAY.resize((4, 1), refcheck=False)",
    "flag": "VIEW.setflags(write=False)",
    "base": "VIEW.base[0] += 1",
    "closure": "STEP(1)",
    "slot": "SLOTTED.value += 1",
    "attribute": "CONFIG.k += 1",
    "class": "Config.shift += 1",
    "default": "memory.append(1)",
    "function's attribute": "look.calls = 1",
    "settings": "np.seterr(divide='ignore'); warnings.simplefilter('ignore')",
    "global generators": "np.random.seed(0); random.gauss(0, 1)",
    "raise": "LIST.clear(); raise ValueError('no')",
    "new defaults": "defaults.__defaults__ = ([2],)",
    "new code": "swapped.__code__ = sys.modules[__name__].other_code.__code__",
    "new class": "CONFIG.__class__ = sys.modules[__name__].Other",
}
PARTS = """
    import dataclasses, queue, random, sys, warnings
    import numpy as np

    LIST, MORE, TABLE, EMPTY, SET, COUNT = [1], [5], {"inner": [], "last": 1}, {}, {1}, 0
    ARRAY, VIEW, HIDDEN = np.zeros(4), np.zeros(4)[2:], []
    SCRIPT = queue.SimpleQueue()  # which is out of a checkpoint's reach

    def counter(count=0):
        def step(by):
            nonlocal count
            count += by
            return count
        return step

    @dataclasses.dataclass(slots=True)
    class Slotted:
        value: int = 1

    class Config:
        shift, log = 1, []
        def __init__(self):
            self.k = 1

    class Other(Config):
        log = []

    def defaults(log=[]):
        return log

    def swapped():
        return []

    def other_code():
        return HIDDEN

    STEP, SLOTTED, CONFIG = counter(), Slotted(), Config()

    def look(memory):
        seen = [LIST, MORE, TABLE, EMPTY, SET, COUNT, ARRAY.tolist(), VIEW.base.tolist(), STEP(0)]
        seen += [VIEW.flags.writeable, SLOTTED, vars(CONFIG), Config.shift, memory, vars(look)]
        seen += [defaults(), swapped(), CONFIG.log, "LATER" in vars(sys.modules[__name__])]
        warnings.warn("seen")
        return repr([seen, np.geterr(), np.random.normal(), random.gauss(0, 1)])

    def touch(memory=[]):
        global COUNT, LATER
        seen, edit = look(memory), SCRIPT.get_nowait()
        if edit == "new objects":
            for log in (defaults(), swapped(), CONFIG.log):
                log.append(1)
        # EDITS
        return seen

    def design(rng):
        return {"y": rng.normal(size=3), "drawn": touch(), "notes": [{"w": np.ones(2)}]}

    def method(y, drawn, notes):
        return {"coef": y, "seen": [drawn, touch(), repr(notes)]}

    def metric(sample, fit):
        seen = repr([touch(), sample, fit.coef, fit.coef.flags.writeable, fit.extras])
        for array in (sample.y, fit.coef, sample.extras["notes"][0]["w"]):
            array.setflags(write=True)
            array += 1
        sample.extras["notes"][0]["more"] = fit.extras["seen"].pop()
        sample.extras["notes"].append(sample.extras.pop("drawn"))
        return hash(seen) % 2**50
"""
_BRANCHES = "\n        ".join(f"if edit == {name!r}: {code}" for name, code in EDITS.items())
CODE = compile(textwrap.dedent(PARTS.replace("# EDITS", _BRANCHES)), "parts", "exec")
CALLS_A_REPLICATE = 7  # the design, and two methods with two metrics each


@pytest.fixture(scope="module")
def blank_plan():
    methods = {name: lambda y, drawn, notes: {} for name in ("first", "second")}
    metrics = {name: lambda sample, fit: 0 for name in ("early", "late")}
    designs = {"d": lambda rng: {"y": [1], "drawn": 1, "notes": 1}}
    return prepare(sievelab.Study(designs=designs, methods=methods, metrics=metrics))


def plan_with(parts, plan):
    """Much quicker than a new plan."""
    (cell,) = plan.cells
    jobs = [
        replace(job, method=make_method({"_target_": "scripted_parts.method"})) for job in cell.jobs
    ]
    cell = replace(cell, design=replace(cell.design, function=parts.design), jobs=jobs)
    metrics = {
        name: replace(metric, function=parts.metric) for name, metric in plan.metrics.items()
    }
    return replace(plan, cells=[cell], metrics=metrics)


def entries_of(plan, task):
    entries = run_replicate(plan, task).entries.values()
    return [repr(replace(entry, outputs={**entry.outputs, "seconds": 0})) for entry in entries]


def follow(script, blank_plan, is_batch):
    """The entries of new parts that make these edits, one a call."""
    parts = sys.modules["scripted_parts"] = ModuleType("scripted_parts")
    try:
        parts.__file__ = __file__
        exec(CODE, vars(parts))
        tasks = [Task(0, number, [0, 1]) for number in range(len(script) // CALLS_A_REPLICATE + 2)]
        for edit in [*script, *[None] * 2 * CALLS_A_REPLICATE]:
            parts.SCRIPT.put(edit)
        plan = plan_with(parts, blank_plan)
        no_shortcut = mock.patch.object(PlainData, "of", lambda *_: None)
        with batch_of(len(tasks)) if is_batch else no_shortcut:
            return [entries_of(plan, task) for task in tasks]
    finally:
        del sys.modules["scripted_parts"]


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_by_any_part_is_treated_alike_in_a_batch(blank_plan, edit):
    script = [None] * CALLS_A_REPLICATE
    for caller in (2, 1, 0):  # a metric, a method, the design
        script += [edit if call == caller else "new objects" for call in range(CALLS_A_REPLICATE)]
    assert follow(script, blank_plan, True) == follow(script, blank_plan, False)


@settings(max_examples=15, phases=[Phase.generate])
@given(st.lists(st.sampled_from([*EDITS, *[None, "new objects"] * 20]), min_size=35, max_size=35))
def test_any_run_of_edits_is_treated_alike_in_a_batch(blank_plan, script):
    assert follow(script, blank_plan, True) == follow(script, blank_plan, False)


def test_a_longer_batch_searches_its_parts_no_more_often(blank_plan):
    def searches(replicates):
        with mock.patch.object(Checkpoint, "add", autospec=True, side_effect=Checkpoint.add) as add:
            found = follow([None] * replicates * CALLS_A_REPLICATE, blank_plan, True)
        assert all("DONE" in entry and "notes={}" in entry for entry in found[-1])
        return add.call_count

    assert searches(0) == searches(5) > 0


def test_what_changes_between_replicates_is_seen_and_guarded():
    held = {"values": [1.0]}

    def method(y):
        held["values"].append(1.0)
        return {"coef": held["values"]}

    plan = prepare(sievelab.Study(designs={"d": lambda rng: {"y": [1]}}, methods=[method]))
    with batch_of(len(tasks := [Task(0, number, [0]) for number in range(3)])):
        for task in tasks:
            held["values"] = [task.replicate]
            entry = run_replicate(plan, task).entries[0]
            assert entry.outputs["coefficient"].tolist() == [task.replicate, 1]
            assert held == {"values": [task.replicate]}


@pytest.mark.parametrize("keeps", ["generator", "cache", "large array", "table"])
def test_what_a_batch_cannot_remember_is_still_guarded(keeps):
    kept = {
        "generator": np.random.default_rng(0),
        "cache": functools.cache(lambda: np.ones(1)),
        "large array": np.ones(200_000),
        "table": pd.Series([1.0]),
    }[keeps]

    def method(y):
        if keeps == "generator":
            return kept.normal(size=1)
        values = kept() if keeps == "cache" else kept
        values += 1
        return np.array(values[:1])

    plan = prepare(sievelab.Study(designs={"d": lambda rng: {"y": [1]}}, methods=[method]))
    with batch_of(len(tasks := [Task(0, number, [0]) for number in range(6)])):
        together = [entries_of(plan, task) for task in tasks]
    assert together == [entries_of(plan, task) for task in tasks]
    if keeps == "generator":
        assert kept.random() == np.random.default_rng(0).random()
    else:
        assert all("array([2.])" in entry for (entry,) in together)


def test_threads_with_a_batch_each_take_turns_within_them():
    calls, meeting = [], threading.Barrier(2, timeout=30)

    def method(y):
        calls.append(1)
        time.sleep(0.001)
        return {"coef": [np.random.normal(), len(calls)]}

    def compute(tasks):
        with batch_of(len(tasks)):
            return [(meeting.wait(), entries_of(plan, task))[1] for task in tasks]

    plan = prepare(sievelab.Study(designs={"d": lambda rng: {"y": [1]}}, methods=[method]))
    tasks = [Task(0, number, [0]) for number in range(8)]
    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(compute, [tasks[:4], tasks[4:]])
    assert first + second == [entries_of(plan, task) for task in tasks]


def test_a_lifted_limit_on_threads_does_not_reach_the_next_replicate():
    def method(y):
        threads = max(pool["num_threads"] for pool in threadpool_info())
        threadpool_limits(2)
        return {"coef": [threads]}

    plan = prepare(sievelab.Study(designs={"d": lambda rng: {"y": [1]}}, methods=[method]))
    with batch_of(len(tasks := [Task(0, number, [0]) for number in range(2)])):
        found = [run_replicate(plan, task).entries[0].outputs["coefficient"] for task in tasks]
    assert found == [1, 1]
