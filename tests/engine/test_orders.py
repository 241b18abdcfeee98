import pickle
import sys

import pytest

from sievelab.engine.orders import Order, Span
from sievelab.engine.scheduling.pacing import Size
from sievelab.engine.scheduling.schedule import Schedule
from sievelab.engine.worker import sealed
from tests.helpers.studies import deliver, ledger_of, run_here, write_study


@pytest.mark.parametrize(("budget", "count"), [(None, 5), (600, 5), (0, 1)])
def test_an_order_past_its_budget_hands_back_the_rest(tmp_path, budget, count):
    ledger = ledger_of(write_study(tmp_path))
    order = Order([Span(0, [0, 1], range(3)), Span(1, [1], [0, 3])], budget=budget)
    _, delivery = deliver(ledger, order)
    assert delivery.count == count
    assert list(Order(order.after(count)).tasks()) == list(order.tasks())[count:]


def test_a_step_that_imports_is_not_timed(tmp_path):
    plugins = """
        import sys, types

        def top(X, y):
            sys.modules["late_import"] = sys.modules.get("late_import", types.ModuleType("late"))
            return [0]
    """
    ledger = ledger_of(write_study(tmp_path, plugins))
    deliver(ledger, Order([Span(0, [1], [0])]))
    try:
        _, delivery = deliver(ledger, Order([Span(0, [0, 1], range(3))]))
    finally:
        del sys.modules["late_import"]
    assert [delivery.laps[0, job][0] for job in (0, 1)] == [2, 3]


def test_dense_arrays_cross_the_network_in_neither_direction(tmp_path):
    plugins = "def top(X, y): return 1.0 * (np.arange(X.shape[1]) < 10)"
    grid = {"design": "ind", "n": 2, "p": 100_000, "method": "top"}
    study = write_study(tmp_path, plugins, grid=grid, replicates=1, metrics=["fdp"])
    _, delivery = deliver(ledger_of(study), Order([Span(0, [0], [0])]))
    assert "coefficient" in delivery.records.batch.rows and len(pickle.dumps(delivery)) < 5000
    run_here(study)
    adding = Schedule(ledger_of(study, ["metrics=[fdp,sensitivity]"])).take(Size(1))
    assert len(pickle.dumps(adding)) > 500_000 and len(sealed("run", adding, False)) < 5000
