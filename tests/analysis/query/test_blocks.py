"""Queries read what is planned, each chunk about once, and do not depend on the chunks' shape."""

import itertools
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

import sievelab
from sievelab.analysis.figures.rank_curves import top_rates
from sievelab.analysis.query import blocks, entries, per_variable
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.failures import closing_notes
from sievelab.analysis.query.snapshot import snapshot
from sievelab.analysis.tables.study import study_tables_text
from sievelab.core.entry import Status
from tests.helpers.cubes import made_up_cube, mark

pytestmark = pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")
SPANNING = {"design": 2, "n": 1, "rho": 2, "method": 2, "replicate": 5, "variable": 4}


class Counted(BackendArray):
    """An array that counts how often each of its chunks is read."""

    def __init__(self, values, extents, reads):
        self.values, self.extents, self.reads = values, extents, reads
        self.shape, self.dtype = values.shape, values.dtype

    def __getitem__(self, key):
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self.read)

    def read(self, key):
        spans = zip(self.shape, key, self.extents, strict=True)
        numbers = [np.unique(np.arange(size)[part] // n).tolist() for size, part, n in spans]
        self.reads.update(itertools.product(*numbers))
        return np.array(self.values[key])


def chunked(cube, extents):
    """The cube as if it were stored in these chunks, and the reads of each variable's."""
    stored, reads = cube.copy(), {name: Counter() for name in cube.data_vars}
    for name, array in cube.items():
        own = {dim: extents.get(dim, 1) for dim in array.dims}
        data = indexing.LazilyIndexedArray(Counted(array.values, own.values(), reads[name]))
        stored[name] = xr.Variable(array.dims, data, array.attrs, {"preferred_chunks": own})
    return stored, reads


def troubled_cube():
    """With copies, and fits that are failed, pending, not planned, warned or short of a metric."""
    cube = made_up_cube()
    cube = cube.assign_coords(cell_id=cube.cell_id + 1)
    cube["metric_notes"] = cube.warning.copy()
    cube["fit_details"] = xr.full_like(cube.warning, '{"data": 1.5, "whole_data": [0.5, 2]}')
    mark(cube, Status.FAILED, "ValueError: no", design="block", replicate=[1, 7])
    mark(cube, Status.PENDING, n=100, method="weak", replicate=[10, 11])
    mark(cube, Status.NOT_PLANNED, design="block", n=50, rho=0.8)
    cube.cell_id.loc[{"design": "block", "n": 50, "rho": 0.8}] = 0
    for number, place in enumerate([{"design": "block", "n": 50}, {"design": "ind", "n": 100}]):
        place |= {"replicate": [3 + 5 * number]}
        cube.warning.loc[place] = f"Slow after {number} steps\nOdd"
        cube.metric_notes.loc[place], cube.fdp.loc[place] = "fdp: failed with KeyError", np.nan
    return cube


QUERIES = {
    "summary": sievelab.summarize,
    "pooled": lambda cube: sievelab.summarize(cube, pool="rho", without_warned="Odd"),
    "compare": lambda cube: sievelab.compare(cube, "weak"),
    "export": sievelab.export,
    "status": lambda cube: sievelab.status(cube, max_failures=None),
    "notes": closing_notes,
    "tables": study_tables_text,
}


def assert_same(found, expected):
    if isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(found, expected, check_exact=True)
        assert found.attrs == expected.attrs
    else:
        assert found == expected


@pytest.mark.parametrize("query", QUERIES.values(), ids=QUERIES)
def test_chunks_change_no_answer_and_are_not_read_for_each_row(query, monkeypatch):
    cube = troubled_cube()
    expected = query(cube)
    monkeypatch.setattr(blocks, "_MOST_NUMBERS", 1)
    monkeypatch.setattr(blocks, "_MOST_TEXTS", 1)
    monkeypatch.setattr(entries, "_FEW_POSITIONS", 1)
    monkeypatch.setattr(entries, "_BATCH_ENTRIES", 60)
    stored, reads = chunked(cube, SPANNING)
    assert_same(query(stored), expected)
    assert set(reads["status"].values()) == {1}
    assert max(count for own in reads.values() for count in own.values()) <= 3


@pytest.mark.parametrize("query", QUERIES.values(), ids=QUERIES)
def test_only_the_chunks_of_listed_cells_are_read(query):
    small = troubled_cube()
    fills = {name: "" for name in small if small[name].dtype == object}
    wide = small.drop_dims(["variable", "step"]).reindex(
        n=range(50, 101), rho=np.arange(10) / 10, fill_value=fills | {"status": 0, "cell_id": 0}
    )
    wide = wide.assign_coords(data_id=wide.data_id.fillna(0).astype(int))
    stored, reads = chunked(wide, {"rho": 5, "method": 3, "replicate": 12})
    assert_same(query(stored), query(small.drop_dims(["variable", "step"])))
    assert {chunk[1] for own in reads.values() for chunk in own} == {0, 50}


def test_a_cube_without_ids_or_with_entries_dropped_keeps_its_planned_rows(monkeypatch):
    monkeypatch.setattr(entries, "_FEW_POSITIONS", 1)
    stored, _ = chunked(troubled_cube().drop_dims(["variable", "step"]), SPANNING)
    expected = sievelab.summarize(stored.sel(n=[100]))[["mean", "mcse", "n"]]
    for cube in (stored.where(stored.n == 100), stored.sel(n=100).drop_vars("cell_id")):
        np.testing.assert_array_equal(sievelab.summarize(cube)[["mean", "mcse", "n"]], expected)


@pytest.mark.parametrize("place", [{}, {"n": 0, "replicate": 2}, {"method": 1, "rho": [1, 0]}])
def test_a_snapshot_is_the_cube_and_reads_no_scalar_again(place):
    cube = troubled_cube().isel(place)
    stored, reads = chunked(cube, SPANNING)
    held = snapshot(stored)
    reads["status"].clear()
    reads["fdp"].clear()
    xr.testing.assert_identical(held.status, cube.status)
    xr.testing.assert_identical(held.fdp, cube.fdp.where(cube.status != Status.NOT_PLANNED))
    assert not reads["status"] and not reads["fdp"]


@pytest.mark.parametrize("lengths", ["p_value: 10\nselected: 10", ""])
def test_per_variable_outputs_are_read_in_pieces_without_their_padding(lengths, monkeypatch):
    cube = troubled_cube().sel({"method": ["ar_clean", "weak"]})
    expected, ranks = sievelab.summarize(cube, level=0.2), np.array([1, 4, 10, 40])
    rates = top_rates(Entries(cube), 9, np.minimum(ranks, 10), 10)
    padded = cube.assign_coords(variable=range(10)).reindex(
        variable=range(40), fill_value={"selected": -1, "screened": -1}
    )
    padded["stored_lengths"] = xr.full_like(cube.warning, lengths)
    monkeypatch.setattr(per_variable, "_NARROW", 1)
    monkeypatch.setattr(per_variable, "_PIECE_VALUES", 20)
    stored, reads = chunked(padded, SPANNING)
    assert_same(sievelab.summarize(stored, level=0.2), expected)
    width = per_variable.own_widths(Entries(stored))[9]
    np.testing.assert_array_equal(top_rates(Entries(stored), 9, ranks, width), rates)
    assert max(chunk[-1] for chunk in reads["p_value"]) == (2 if lengths else 9)


def test_a_long_curve_is_averaged_a_few_steps_at_a_time(monkeypatch):
    cube, rows = troubled_cube(), np.array([0, 6, 12])
    expected = Entries(cube).mean_curve("path", rows)
    monkeypatch.setattr(entries, "_CURVE_VALUES", 3 * 36)
    assert Entries(cube).mean_curve("path", rows) == expected
