"""Small studies for tests, and ways to run and compare them."""

import textwrap

import xarray as xr
import yaml

import sievelab
from sievelab.api import prepare
from sievelab.cube.location import Location
from sievelab.cube.writing.saves import carry_on
from sievelab.engine.ledger import Ledger
from sievelab.engine.orders import Stopwatch, carry_out, computing_here
from sievelab.engine.scheduling.pacing import Size
from sievelab.engine.scheduling.schedule import Schedule

PLUGINS = """
import numpy as np

def top(X, y, k=2):
    return np.argsort(-np.abs(X.T @ y))[:k]

def coin(X, y, rng):
    return rng.random(X.shape[1]) < 0.5
"""

# A study that cannot end until the test makes a file named `open` beside it.
GATED = {
    "plugins": """
        import pathlib, time

        def gated(X, y):
            if not pathlib.Path(__file__).with_name("open").exists():
                time.sleep(0.25)
            return top(X, y)
        """,
    "replicates": 400,
    "grid": {"method": ["gated", "coin"]},
    "methods": {"gated": {"_target_": "own.gated"}},
}


def write_study(folder, plugins="", **keys):
    """A quick study of two plug-in methods; `grid` and `methods` are merged into its own."""
    grid = {"design": ["ind", "block"], "n": 20, "p": 6, "s": 2, "rho": 0.5, "snr": 4}
    methods = {name: {"_target_": f"own.{name}"} for name in ("top", "coin")}
    study = {"replicates": 4, "report": False, "out": str(folder / "cube.zarr")} | keys
    study["grid"] = grid | {"method": ["top", "coin"]} | keys.get("grid", {})
    study["methods"] = methods | keys.get("methods", {})
    folder.mkdir(exist_ok=True)
    (folder / "own.py").write_text(PLUGINS + textwrap.dedent(plugins))
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    return folder / "study.yaml"


def ledger_of(study, overrides=()):
    plan = prepare(study, overrides)
    return Ledger(Location.of(plan.config.out), plan)


def missing_tasks(ledger):
    """All that a run would compute, but for what precision stopping may want later."""
    schedule = Schedule(ledger)
    orders = iter(lambda: schedule.take(Size(10_000)), None)
    return [task for order in orders for task in order.tasks()]


def deliver(ledger, order):
    """Carry out an order in this thread."""
    stopwatch = Stopwatch()
    compute = computing_here(ledger.plan, order, stopwatch)
    return order, carry_out(order, ledger.encoding, stopwatch, compute)


def save(ledger, results):
    ledger.write([ledger.encoding.records_of(results)])


def run_here(study, overrides=(), out=None):
    """Run a study into a real cube in this process, without a cluster or a report."""
    writer = ledger_of(study, [*overrides, *([f"out={out}"] if out else [])])
    plan, schedule = writer.plan, Schedule(writer)
    while order := schedule.take(Size(10_000)):
        writer.write([schedule.finish([deliver(writer, order)])])
    writer.write([], schedule.take_stops())
    writer.writer.finish(carry_on)
    return sievelab.open_cube(plan.config.out)


def assert_same_cube(first, second, but_for_files=False):
    """Both are identical to plain xarray, attributes included, timings aside."""
    cubes = [xr.open_zarr(path, consolidated=False, chunks=None) for path in (first, second)]
    for cube in cubes if but_for_files else ():
        for record in cube.attrs["methods"].values():
            del record["files"]
    xr.testing.assert_identical(*(cube.drop_vars("seconds").load() for cube in cubes))
