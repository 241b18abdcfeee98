"""A batch changes no entry, whatever the parts do."""

import contextlib
import functools
import gc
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
from sievelab.study.execute.replicate import Task, run_replicate
from sievelab.study.execute.shortcut import Shortcut
from sievelab.study.execute.surroundings import FOR_REPLICATES
from sievelab.study.isolation.fresh import PlainData

# Ways for a part to leave a trace.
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
    "errors": "np.seterr(divide='ignore')",
    "filters": "warnings.simplefilter('ignore')",
    "warning": "warnings.warn('seen')",
    "failure": "raise ValueError('no')",
    "toggle": "PAIR.reverse()",
    "global generators": "np.random.seed(0); random.gauss(0, 1)",
    "raise": "LIST.clear(); raise ValueError('no')",
}
# No guard undoes these. They lead a part to new objects, which must be guarded from then on.
LASTING = {
    "new defaults": "defaults.__defaults__ = ([2],)",
    "new code": "swapped.__code__ = sys.modules[__name__].other_code.__code__",
    "new class": "CONFIG.__class__ = sys.modules[__name__].Other",
}
PARTS = """
    import dataclasses, random, sys, warnings
    import numpy as np

    LIST, MORE, TABLE, EMPTY, SET, COUNT = [1], [5], {"inner": [], "last": 1}, {}, {1}, 0
    ARRAY, VIEW, HIDDEN, PAIR = np.zeros(4), np.zeros(4)[2:], [], [1, 2]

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
        seen += [PAIR, warnings.filters[0]]
        return repr([seen, np.geterr(), np.random.normal(), random.gauss(0, 1)])

    def touch(memory=[]):
        global COUNT, LATER
        seen, edit = look(memory), next(sys.modules["script"].edits)
        if edit == "new objects":
            for log in (defaults(), swapped(), CONFIG.log):
                log.append(1)
        # EDITS
        return seen

    def design(rng):
        script = sys.modules["script"]  # which is out of a checkpoint's reach
        script.edits = iter(script.of_replicate)
        return {"y": rng.normal(size=3), "drawn": touch(), "notes": np.ones(2)}

    def method(y, drawn, notes):
        return {"coef": y, "seen": [drawn, touch(), repr(notes), {"w": np.ones(2)}]}

    def metric(sample, fit):
        seen = repr([touch(), sample, fit.coef, fit.coef.flags.writeable, fit.extras])
        for array in (sample.y, fit.coef, sample.extras["notes"], fit.extras["seen"][-1]["w"]):
            array.setflags(write=True)
            array += 1
        sample.extras["more"] = fit.extras["seen"].pop()
        fit.extras["seen"].append(sample.extras.pop("drawn"))
        return hash(seen) % 2**50
"""
_BRANCHES = "\n        ".join(
    f"if edit == {name!r}: {code}" for name, code in (EDITS | LASTING).items()
)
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


def texts_of(result):
    entries = result.entries.values()
    return [repr(replace(entry, outputs={**entry.outputs, "seconds": 0})) for entry in entries]


def in_batch(plan, tasks, before=lambda task: None):
    """Each task's entries, and how many took the shortcut. Drafts are completed last."""
    shortcut, found = Shortcut(plan, begin=lambda task, job: None), []
    with FOR_REPLICATES:
        for task in tasks:
            before(task)
            found.append(shortcut.run(task) or run_replicate(plan, task))
        results = [each.completed() if hasattr(each, "completed") else each for each in found]
    return [*map(texts_of, results)], sum(hasattr(each, "completed") for each in found)


def in_full(plan, tasks, before=lambda task: None):
    with mock.patch.object(PlainData, "of", lambda *_: None):
        return [(before(task), texts_of(run_replicate(plan, task)))[1] for task in tasks]


def follow(script, blank_plan, compute):
    """Compute replicates of new parts that make these edits, one a call, after two without."""
    calls = [None] * 2 * CALLS_A_REPLICATE + script + [None] * 2 * CALLS_A_REPLICATE
    tasks = [Task(0, number, [0, 1]) for number in range(len(calls) // CALLS_A_REPLICATE)]
    parts, holder = ModuleType("scripted_parts"), ModuleType("script")

    def before(task):
        holder.of_replicate = calls[task.replicate * CALLS_A_REPLICATE :]

    sys.modules.update(scripted_parts=parts, script=holder)
    try:
        parts.__file__ = __file__
        exec(CODE, vars(parts))
        return compute(plan_with(parts, blank_plan), tasks, before)
    finally:
        del sys.modules["scripted_parts"], sys.modules["script"]


def test_parts_that_change_nothing_take_the_shortcut(blank_plan):
    found, shortened = follow([], blank_plan, in_batch)
    assert found == follow([], blank_plan, in_full)
    assert shortened == len(found) - 1
    assert all("DONE" in entry and "notes={}" in entry for entry in found[-1])


@pytest.mark.parametrize("caller", [0, 1, 2, 6], ids=["design", "method", "metric", "last metric"])
def test_an_edit_by_any_part_is_treated_alike_in_a_batch(blank_plan, caller):
    for edit in EDITS:
        script = [edit if call == caller else None for call in range(CALLS_A_REPLICATE)]
        found, shortened = follow(script, blank_plan, in_batch)
        assert found == follow(script, blank_plan, in_full), edit
        assert shortened, edit


@pytest.mark.parametrize("edit", LASTING)
def test_what_a_lasting_edit_leads_to_is_guarded_in_later_replicates(blank_plan, edit):
    script = [None, edit, *[None] * 5, *["new objects"] * CALLS_A_REPLICATE]
    assert follow(script, blank_plan, in_batch)[0][3:] == follow(script, blank_plan, in_full)[3:]


@pytest.mark.parametrize("callers", [(0, 1), (1, 2), (2, 3), (1, 4)])
def test_an_edit_that_a_later_call_reverses_is_still_seen(blank_plan, callers):
    script = ["toggle" if call in callers else None for call in range(CALLS_A_REPLICATE)]
    assert follow(script, blank_plan, in_batch)[0] == follow(script, blank_plan, in_full)


@settings(max_examples=15, phases=[Phase.generate])
@given(st.lists(st.sampled_from([*EDITS, *[None] * 60]), min_size=21, max_size=21))
def test_any_run_of_edits_is_treated_alike_in_a_batch(blank_plan, script):
    assert follow(script, blank_plan, in_batch)[0] == follow(script, blank_plan, in_full)


def test_collecting_what_a_dataclass_with_slots_replaced_is_no_edit(blank_plan):
    def collecting_midway(plan, tasks, before):
        return in_batch(
            plan, tasks, lambda task: (before(task), task.replicate == 2 and gc.collect())
        )

    gc.disable()
    try:
        found, shortened = follow([], blank_plan, collecting_midway)
    finally:
        gc.enable()
    assert shortened == len(found) - 1


def plan_of(method, design=lambda rng: {"y": [1]}):
    return prepare(sievelab.Study(designs={"d": design}, methods={"m": method}))


TASKS = [Task(0, number, [0]) for number in range(6)]


@pytest.mark.parametrize("keeps", ["generator", "cache", "large array", "table"])
def test_what_cannot_be_checked_is_guarded_in_full(keeps):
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

    plan = plan_of(method)
    assert in_batch(plan, TASKS) == (in_full(plan, TASKS), 0)


def refit_or_zero(sample, fit):
    with contextlib.suppress(BaseException):
        return fit.refit(1).coef[0]
    return 0


def sum_of(X, y):
    return X.T @ y


@pytest.mark.parametrize(
    ("metric", "takes_shortcut"),
    [
        ("fdp", True),
        (lambda sample, fit: sample.variance_of(fit.coef) + np.random.normal(), True),
        (lambda sample, fit: fit.pvalues, True),
        (lambda sample, fit: fit.pvalues[0], True),
        (refit_or_zero, False),
        (lambda sample, fit: np.add(y := sample.extras["test_set"]()[1], 1, out=y)[0], False),
    ],
    ids=["built-in", "own", "no value", "failing", "refitting", "editing the test set"],
)
def test_a_built_in_design_gives_the_same_with_any_metric(metric, takes_shortcut):
    grid = {"design": "ind", "n": 10, "p": 4, "s": 1, "snr": 4}
    plan = prepare(sievelab.Study(grid=grid, methods=[sum_of], metrics={"a": metric, "b": metric}))
    assert in_batch(plan, TASKS) == (in_full(plan, TASKS), 5 * takes_shortcut)


def test_the_checksums_are_of_the_data_as_drawn_into_a_buffer_that_is_used_again(monkeypatch):
    monkeypatch.setattr(np, "scratch", np.zeros(20), raising=False)  # a library's own state
    plan = plan_of(lambda y: y[:1], lambda rng: {"y": rng.standard_normal(out=np.scratch)})
    assert in_batch(plan, TASKS) == (in_full(plan, TASKS), 5)


def test_threads_with_a_batch_each_take_turns_within_them():
    meeting = threading.Barrier(2, timeout=30)

    def method(y):
        time.sleep(0.001)
        return {"coef": [np.random.normal()]}

    plan = plan_of(method)
    compute = functools.partial(in_batch, plan, before=lambda task: meeting.wait())
    with ThreadPoolExecutor(2) as threads:
        (first, shortened), (second, _) = threads.map(compute, [TASKS[:3], TASKS[3:]])
    assert (first + second, shortened) == (in_full(plan, TASKS), 2)


def test_a_lifted_limit_on_threads_does_not_reach_the_next_replicate():
    def method(y):
        threads = max(pool["num_threads"] for pool in threadpool_info())
        threadpool_limits(2)
        return {"coef": [threads]}

    before = threadpool_info()
    found, _ = in_batch(plan_of(method), TASKS)
    assert all("array([1.])" in entry for (entry,) in found)
    assert threadpool_info() == before
