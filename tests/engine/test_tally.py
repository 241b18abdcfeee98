"""The running means of the live page."""

from importlib.resources import files

import numpy as np
import pytest

from sievelab.api import prepare
from sievelab.cube.location import Location
from sievelab.engine.ledger import Ledger
from sievelab.engine.scheduling.pacing import Size
from sievelab.engine.scheduling.schedule import Schedule
from sievelab.engine.tally import Tally
from tests.helpers.browser import chromium_page
from tests.helpers.studies import deliver, run_here, write_study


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


@pytest.mark.system
def test_the_page_shows_a_mean_as_far_as_its_error():
    texts = {(0.2093, 0.0007): "0.2093", (1234.56, 0.02): "1234.56", (0.5, 0.1): "0.500"}
    with chromium_page(offline=True) as (page, _):
        page.set_content(files("sievelab.engine").joinpath("dashboard.html").read_text("utf-8"))
        for estimate, text in (texts | {(0, 0): "0.00", (25, 0): "25.0"}).items():
            assert page.evaluate("(estimate) => meanText(...estimate)", list(estimate)) == text
