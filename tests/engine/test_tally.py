"""The running means and counts."""

import numpy as np
import pytest

import sievelab
from sievelab.api import prepare
from sievelab.cube.location import Location
from sievelab.engine.ledger import Ledger
from sievelab.engine.scheduling.pacing import Size
from sievelab.engine.scheduling.schedule import Schedule
from sievelab.engine.tally import Tally
from tests.helpers.studies import deliver, ledger_of, run_here, write_study


def test_a_small_error_survives_beside_a_large_mean_also_after_a_resume(tmp_path):
    study = write_study(
        tmp_path,
        "def large(sample, fit): return 1e9 + sample.y[0]",
        grid={"design": "ind", "method": "top"},
        metrics=[{"large": {"_target_": "own.large"}}],
    )
    run_here(study, ["replicates=2"])
    plan = prepare(study, ["replicates=7"])
    writer = Ledger(Location.of(plan.config.out), plan)
    tally = Tally(writer, schedule := Schedule(writer))
    while order := schedule.take(Size(3)):
        tally.add(schedule.finish([deliver(writer, order)]))
    values = run_here(study, ["replicates=7"]).large.values.ravel()
    (shown,) = tally.snapshot()["cells"][0]["methods"][0]["means"]
    assert shown == pytest.approx([values.mean(), np.std(values, ddof=1) / 7**0.5, 7], rel=1e-5)


def test_warned_fits_are_counted_with_those_of_earlier_runs(tmp_path):
    plugins = """
        import warnings

        def wary(X, y):
            if y[0] > 0:
                warnings.warn("Careful")
            return top(X, y)
        """
    methods = {"wary": {"_target_": "own.wary"}}
    study = write_study(tmp_path, plugins, grid={"method": ["wary", "top"]}, methods=methods)
    earlier = sievelab.status(run_here(study))["warned"]
    writer = ledger_of(study, ["replicates=9"])
    tally = Tally(writer, schedule := Schedule(writer))
    assert tally.warned == earlier > 0
    while order := schedule.take(Size(3)):
        tally.add(schedule.finish([deliver(writer, order)]))
    assert tally.warned == sievelab.status(run_here(study, ["replicates=9"]))["warned"] > earlier
