import shlex

import pytest

from sievelab.engine.orders import Order, Span, Step
from sievelab.engine.scheduling.schedule import Schedule
from sievelab.engine.stragglers import Stragglers
from sievelab.study.execute.replicate import DRAW
from tests.helpers.studies import ledger_of, write_study
from tests.helpers.timings import deliver_timed


@pytest.fixture(scope="module")
def timed(tmp_path_factory):
    """In the first cell `top` has taken 0.01 s and `coin` 100 s. The second has no time yet."""
    ledger = ledger_of(write_study(tmp_path_factory.mktemp("study")))
    schedule, seconds = Schedule(ledger), {"top": 0.01, "coin": 100.0}
    order = Order([Span(0, [0, 1], [0])])
    schedule.finish([deliver_timed(ledger, order, lambda cell, job: seconds[job.name])])
    return ledger.plan, schedule.timings


@pytest.mark.parametrize(
    ("cell", "job", "seconds", "is_loading", "named"),
    [
        (0, 0, 9, False, None),
        (0, 0, 11, False, "in the method top for 0:00:11. Others take 0.01 s"),
        (0, 0, 25, True, None),
        (0, 1, 900, False, None),
        (0, 1, 1100, False, "in the method coin for 0:18:20"),
        (0, DRAW, 11, False, "in the design for"),
        (1, 0, 25, False, None),
        (1, 0, 31, False, "of block n=20"),
    ],
)
def test_only_a_step_far_longer_than_its_kin_is_named(
    timed, caplog, cell, job, seconds, is_loading, named
):
    stragglers = Stragglers(*timed)
    overdue = stragglers.look([Step(cell, job, 3, seconds, is_loading)])
    assert bool(overdue) == bool(caplog.text) == bool(stragglers.longest) == bool(named)
    assert not named or named in caplog.text


def test_it_is_named_again_only_much_later_and_its_command_replays_it(timed, caplog, command):
    now = [0.0]
    stragglers = Stragglers(*timed, lambda: now[0])
    for now[0] in range(11, 100):
        stragglers.look([Step(0, 0, 3, now[0], False)])
    assert len(caplog.messages) == 2 and "0:00:44" in caplog.messages[1]
    code, out, _ = command(*shlex.split(caplog.messages[0].splitlines()[-1])[1:])
    assert code == 0 and "replicate=3" in out and "top" in out and "coin" not in out


def test_a_silent_worker_is_named_by_its_task(timed, caplog):
    order = Order([Span(0, [0, 1], [2])], seconds=5)
    Stragglers(*timed).look([], [(order, 40)])
    assert not caplog.text
    Stragglers(*timed).look([], [(order, 60)])
    assert "silent for 0:01:00, in top or coin, at or soon after replicate 2" in caplog.text
