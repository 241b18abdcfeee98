"""However a run is cut up, ordered and interrupted, it gives the cube of a plain loop."""

import itertools
import random
import tempfile
from pathlib import Path

import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from sievelab.cube.writing.saves import carry_on
from sievelab.engine.scheduling.schedule import Schedule
from sievelab.study.execute.replicate import Task, run_replicate
from tests.helpers.studies import assert_same_cube, ledger_of, write_study
from tests.helpers.timings import deliver_timed

PLUGINS = """
def fragile(X, y, rng):
    assert y[0] < 1, "too large"
    return rng.normal(size=X.shape[1]) * (rng.random(X.shape[1]) < 0.5)

def first(sample, fit):
    return sample.y[0] + np.random.random()
"""
METHODS = ["top", "coin", "fragile"]
RULE = [
    "precision.metric=n_selected",
    "precision.se=0.35",
    "precision.batch=3",
    "precision.floor=4",
]


def write_varied_study(folder):
    """`rho` does not reach the design `ind`, whose cell therefore has two copies."""
    return write_study(
        folder,
        PLUGINS,
        replicates=18,
        grid={"method": METHODS, "rho": [0.5, 0.8]},
        methods={"fragile": "own.fragile"},
        metrics=["n_selected", {"first": "own.first"}],
    )


def run_plainly(study, overrides):
    """Replicate by replicate, with the stopping rule written out, and no schedule."""
    ledger = ledger_of(study, overrides)
    entries, stops = [], []
    for number, cell in enumerate(ledger.plan.cells):
        every_job = range(len(cell.jobs))
        results = [run_replicate(ledger.plan, Task(number, row, every_job)) for row in range(18)]
        for job in every_job:
            found, cell_id = [result.entries[job] for result in results], cell.jobs[job].cell_id
            count = next((n for n in range(3, 18, 3) if overrides and is_precise(found[:n])), 18)
            entries += [(cell_id, row, found[row]) for row in range(count)]
            stops.append((cell_id, count))
    ledger.writer.save(entries, stops)
    ledger.writer.finish(carry_on)


def is_precise(entries):
    values = [entry.outputs["n_selected"] for entry in entries if entry.outputs]
    squares = sum((value - sum(values) / len(values)) ** 2 for value in values)
    return len(values) >= 4 and squares / (len(values) * (len(values) - 1)) <= 0.35**2


def run_at_random(study, overrides, chance, threads, seconds_of, most_deliveries=None):
    """Orders end in any order and at any point of their batch, and some are handed out twice."""
    ledger = ledger_of(study, overrides)
    schedule, out = Schedule(ledger), []
    for _ in itertools.islice(itertools.count(), most_deliveries):
        if not schedule.remaining:
            break
        out += schedule.orders(threads, out)
        chance.shuffle(out)
        ended = []
        for order in [out.pop() for _ in range(chance.randint(1, len(out)))]:
            count = len(order) if order.budget is None else chance.randint(1, len(order))
            ended.append(deliver_timed(ledger, order, seconds_of, count))
        if out and not out[0].spans[0].stored and chance.random() < 0.3:
            schedule.give_back(out[0].spans)
        ledger.write([schedule.finish(ended)], schedule.take_stops())
    ledger.write([], schedule.take_stops())
    ledger.writer.finish(carry_on)


@pytest.fixture(scope="module")
def plain_cubes(tmp_path_factory):
    cubes = {}
    for stops_early in (False, True):
        study = write_varied_study(tmp_path_factory.mktemp("plain"))
        run_plainly(study, RULE * stops_early)
        cubes[stops_early] = study
    return cubes


@pytest.mark.system
@settings(max_examples=8, phases=[Phase.explicit, Phase.generate])
@given(
    stops_early=st.booleans(),
    per_task=st.sampled_from(["auto", "auto", 1, 5]),
    threads=st.sampled_from([1, 3, 200]),
    seconds=st.lists(st.sampled_from([1e-4, 0.02, 100.0]), min_size=4, max_size=4),
    before=st.sampled_from([[], ["metrics=[n_selected]"], ["grid.method=coin"]]),
    seed=st.integers(0, 1000),
)
@example(
    stops_early=True,
    per_task="auto",
    threads=200,
    seconds=[1e-4, 100.0, 1e-4, 0.02],
    before=["metrics=[n_selected]"],
    seed=0,
)
@example(
    stops_early=False,
    per_task="auto",
    threads=3,
    seconds=[1e-4, 1e-4, 100.0, 100.0],
    before=["grid.method=coin"],
    seed=1,
)
def test_batching_parting_and_order_never_change_a_cube(
    plain_cubes, stops_early, per_task, threads, seconds, before, seed
):
    def seconds_of(cell, job):
        return seconds[METHODS.index(job.name)] + seconds[-1] * (cell.name == "ind") / 100

    chance, study = random.Random(seed), plain_cubes[stops_early]
    with tempfile.TemporaryDirectory() as folder:
        cube = Path(folder, "cube.zarr")
        overrides = [*RULE * stops_early, f"replicates_per_task={per_task}", f"out={cube}"]
        run_at_random(study, overrides, chance, threads, seconds_of, most_deliveries=0)
        run_at_random(
            study, [*overrides, *before], chance, threads, seconds_of, chance.randint(1, 6)
        )
        run_at_random(study, overrides, chance, threads, seconds_of)
        assert_same_cube(cube, study.with_name("cube.zarr"))
