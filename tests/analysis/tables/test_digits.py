"""No row's digits are set by another row's error."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sievelab.analysis.spec import TableSpec
from sievelab.analysis.stats.summary import Result, Results
from sievelab.analysis.tables.pivot import pivot
from sievelab.analysis.tables.render import render
from sievelab.analysis.tables.study import study_tables
from sievelab.pages.sheets import value
from sievelab.stats.uncertainty import Estimate
from tests.helpers.cubes import made_up_cube

COUNTS = {"done": 9, "failed": 0, "pending": 0, "not_applicable": 0}
NOISY, PRECISE = (412.3, 96.2), (0.2093, 0.0007)


def table_of(*estimates, baseline=None, **spec):
    items = []
    for number, (mean, mcse) in enumerate(estimates):
        estimate = Estimate(mean, mcse, 9, mean - 2 * mcse, mean + 2 * mcse)
        items.append(Result({"method": number, "metric": "mse"}, estimate, np.zeros(1), COUNTS))
    return pivot(Results(["method"], items, COUNTS, [], [], baseline), TableSpec(**spec))


def cells(*estimates, **options):
    return [row[-2] for row in table_of(*estimates, **options).rows]


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (PRECISE, "0.20930 ± 0.00070"),
        ((0.2093, 0), "0.209 ± 0"),
        ((0.2093, 1e-17), "0.209 ± 0"),
        ((0.2093, math.nan), "0.209 ± ?"),
        ((25, 0), "25 ± 0"),
        ((1.2341e-8, 2.1e-10), "1.234e-08 ± 2.1e-10"),
        ((1234.5, 1.2e-9), "1234.5 ± 1.2e-09"),
        ((3.2e40, 3.1e40), "3.2e+40 ± 3.1e+40"),
        ((math.inf, math.nan), "inf ± ?"),
    ],
)
def test_a_cell_keeps_its_digits_beside_noisy_ones(estimate, text):
    assert cells(NOISY, NOISY, estimate) == ["412 ± 96", "412 ± 96", text]


def test_a_small_rate_does_not_vanish_in_percent():
    rates = (0.456, 0.012), (0.00021, 0.00003), (0, 0)
    assert cells(*rates, percent=True) == ["45.6 ± 1.2", "0.0210 ± 0.0030", "0.0 ± 0.0"]
    assert cells(*rates, percent=True, digits=1)[1] == "0.0 ± 0.0"


def test_in_every_format_and_in_differences():
    for format in ("table", "markdown", "latex", "html"):
        assert "0.20930 " in render(table_of(NOISY, PRECISE), format)
    assert cells(NOISY, PRECISE, baseline="a")[1] == "0.20930 ± 0.00070 (0.20790, 0.21070)"


def test_like_errors_share_their_digits_and_chosen_digits_hold():
    shared = ["0.500 ± 0.021", "0.250 ± 0.012", "0.100 ± 0.004", "1.000 ± 0.000"]
    assert cells((0.5, 0.021), (0.25, 0.012), (0.1, 0.004), (1, 0)) == shared
    assert cells(NOISY, PRECISE, digits=1) == ["412.3 ± 96.2", "0.2 ± 0.0"]


SIZES = st.builds(lambda lead, power: lead * 10.0**power, st.floats(1, 9.99), st.integers(-12, 20))


@given(st.lists(st.tuples(SIZES, st.floats(-1e9, 1e9)), min_size=1, max_size=5))
def test_rounding_moves_no_number_by_more_than_half_its_error(drawn):
    estimates = [(mcse * multiple, mcse) for mcse, multiple in drawn]
    for (mean, mcse), text in zip(estimates, cells(*estimates), strict=True):
        assert [*map(float, text.split(" ± "))] == pytest.approx([mean, mcse], abs=0.501 * mcse)


def far_from_zero():
    ranked = {"ranked": True, "rank_by": "loss", "best": "lowest", "error_rate": "none"}
    cube = made_up_cube({"tables": {"ranks": ranked}}).isel(design=[0], n=[0], rho=[0])
    cube["loss"] = (cube.fdp * 0 + 1234.5 + 0.1 * (cube.replicate % 2)).assign_attrs(kind="mean")
    return cube


def test_standings_show_a_large_mean_to_its_error():
    (ranks,), _ = study_tables(far_from_zero())
    assert "1234.550 ± 0.015" in ranks.table.rows[0]


def test_a_page_gets_each_estimate_rounded_to_its_own_error():
    texts = {PRECISE: "0.20930 ± 0.00070", (1.0000000123, 2e-9): "1.0000000123 ± 2e-09"}
    texts |= {(123456, 0): "123456 ± 0", (0.25, 1e-17): "0.25 ± 0"}
    for (mean, mcse), text in texts.items():
        shown, _, drawn, low, high = value(Estimate(mean, mcse, 9, mean - mcse, mean + mcse))
        assert shown == text
        assert [low, drawn, high] == pytest.approx([mean - mcse, mean, mean + mcse], abs=mcse / 100)
