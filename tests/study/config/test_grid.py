"""Which positions of a grid run, and how many may."""

import itertools

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sievelab.api import prepare
from sievelab.core.errors import InputError
from sievelab.cube.limits import check_grid_size
from sievelab.study.config.grid import Grid
from tests.helpers.studies import write_study

LEVELS = st.sampled_from([0, False, 1, True, 1.0, "1", 2, 2.5, None, "null", "a"])
NAMES = st.sampled_from(["a", "b", "c"])
AXES = {"design": NAMES, "n": LEVELS, "k": LEVELS, "method": NAMES}
BY_AXIS = {
    axis: st.lists(pool, min_size=1, max_size=4, unique_by=repr) for axis, pool in AXES.items()
}


def filtered_product(levels, parts):
    """The definition: a part covers the levels that it names, and those that no part names."""
    named = {axis: [x for part in parts for x in part.get(axis, [])] for axis in levels}
    for combination in itertools.product(*levels.values()):
        position = dict(zip(levels, combination, strict=True))
        if not parts or any(
            all(position[a] in listed or position[a] not in named[a] for a, listed in part.items())
            for part in parts
        ):
            yield position


@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(
    st.fixed_dictionaries(BY_AXIS),
    st.lists(st.fixed_dictionaries({}, optional=BY_AXIS), max_size=5),
)
@example(
    {"design": ["a"], "n": [True, 2, 1], "k": [0], "method": ["a"]},
    [{"n": [1.0]}, {"n": [2], "k": [1]}, {"k": [0], "n": [3]}],
)
@example(
    {"design": ["a"], "n": [1], "k": [0], "method": ["a"]},
    [{"n": [1], "k": [2]}, {"n": [2], "k": [0]}],
)
def test_positions_are_those_of_the_filtered_product_in_its_order(levels, parts):
    levels = {axis: levels[axis] for axis in AXES}
    grid, expected = Grid(levels, parts), list(filtered_product(levels, parts))
    assert repr(list(grid.positions())) == repr(expected)  # `==` would take True for 1
    assert grid.count_positions() == len(expected)


def write_triples(folder, count, **keys):
    """A study of listed cells that have no level of n, p or s in common."""
    cells = [{"n": 20 + step, "p": 300 + step, "s": 1 + step} for step in range(count)]
    grid = {axis: [cell[axis] for cell in cells] for axis in ("n", "p", "s")}
    return write_study(folder, grid=grid, cells=cells, **keys)


def test_only_listed_cells_count_towards_the_limits(tmp_path):
    plan = prepare(write_triples(tmp_path, 37, replicates=500))
    assert len(plan.cells) == 2 * 37
    assert plan.grid.count_positions() == 2 * 37 * 2


def test_true_and_one_are_two_cells(tmp_path):
    grid = {"k": [1, True], "design": "ind", "method": "top"}
    (cell,) = prepare(write_study(tmp_path, grid=grid)).cells
    assert [repr(job.factors["k"]) for job in cell.jobs] == ["1", "True"]


def test_parts_that_overlap_count_once(tmp_path):
    study = write_study(tmp_path, cells=[{"n": 20}] * 30, replicates=1_000_000)
    assert prepare(study).grid.count_positions() == 4


@pytest.mark.parametrize(
    ("count", "overrides", "words"),
    [
        (37, ["replicates=1000000"], "148,000,000 entries"),
        (10, ["grid.n=range(100,9100)"], "360,000 cells times methods"),
        (37, ["cells=[]"], "202,612 cells times methods"),
        (140, [], "140 of s times 2 of method. make 10,976,000 combinations.*fewer distinct"),
        (2, [f"grid.{axis}=range(1,9001)" for axis in ("n", "p", "s", "snr")], "combinations"),
    ],
)
def test_a_huge_study_is_refused_without_going_through_it(
    tmp_path, monkeypatch, count, overrides, words
):
    monkeypatch.delattr(Grid, "positions")
    with pytest.raises(InputError, match=words):
        prepare(write_triples(tmp_path, count), overrides)


def test_the_full_product_has_a_limit_of_its_own():
    levels = {"n": list(range(10_000)), "p": list(range(1000)), "method": ["a"]}
    check_grid_size(levels, 500, planned=200_000)
    check_grid_size(levels, 500, planned=0)
    with pytest.raises(InputError, match="10,000,000 cells times methods"):
        check_grid_size(levels, 1)
    with pytest.raises(InputError, match="20,000,000 combinations"):
        check_grid_size(levels | {"method": ["a", "b"]}, 1, planned=1)
