"""The writer, fed a schema and entries with no study behind them. Plain arrays are the oracle."""

import asyncio

import numpy as np
import pytest
import xarray as xr
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from zarr.abc.store import RangeByteRequest

import sievelab
from sievelab.core.entry import Entry, Status, Unchanged
from sievelab.cube.chunking import SHARD_WIDTH
from sievelab.cube.layout import BOOKKEEPING, Layout, Output
from sievelab.cube.location import DurableStore, Location
from sievelab.cube.schema import Place, Schema
from sievelab.cube.writing.saves import carry_on
from sievelab.cube.writing.writer import CubeWriter

pytestmark = pytest.mark.system

OUTPUTS = BOOKKEEPING | {
    "score": Output("float64", attrs={"kind": "mean"}),
    "curve": Output("float64", "step", {"kind": "curve"}),
}


def schema(cells, methods, replicates, width=0):
    levels = {"design": ["d"], "x": [*range(cells)], "method": [f"m{j}" for j in range(methods)]}
    places = {
        (0, i, j): Place(1 + 1000 * i + j, 1 + i, replicates) for i, j in np.ndindex(cells, methods)
    }
    attrs = {"seed": 0, "designs": {}, "methods": {}, "metrics": {}}
    return Schema(Layout(levels, replicates, {"step": width}, OUTPUTS), places, attrs)


def files_of(path):
    return {file: file.stat().st_ino for file in path.rglob("*") if file.is_file()}


def plain(path):
    return xr.open_zarr(path, consolidated=False, chunks=None)


ENTRIES = st.tuples(
    st.integers(0, 4),
    st.integers(0, 9),
    st.sampled_from([0, 1, 99, 100, 204]),
    st.sampled_from([None, 0, 1, 511, 512, 513, 700]),
)


@settings(
    max_examples=4,
    derandomize=True,
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
@given(st.lists(st.lists(ENTRIES, min_size=8, max_size=40), min_size=3, max_size=3))
def test_readers_see_the_last_of_each_entry_before_and_after_a_fold(tmp_path_factory, saves):
    path, rng = tmp_path_factory.mktemp("writer") / "cube.zarr", np.random.default_rng(0)
    writer = CubeWriter(Location.of(path), schema(5, 10, 205), None, carry_on)
    score, curve = np.full((5, 10, 205), np.nan), np.full((5, 10, 205, 700), np.nan)
    for number, save in enumerate(saves):
        entries = []
        for i, j, replicate, length in save:
            score[i, j, replicate] = rng.normal()
            row = Unchanged(int(np.isfinite(curve[i, j, replicate]).sum()))
            if length is not None:
                row = rng.normal(size=length)
                curve[i, j, replicate] = np.append(row, [np.nan] * (700 - length))
            entry = Entry(Status.DONE, {"score": score[i, j, replicate], "curve": row})
            entries.append((1 + 1000 * i + j, replicate, entry))
        writer.save(entries)
        if number == 0:
            writer.fold(carry_on)
    overlaid = sievelab.open_cube(path)[["status", "score", "curve"]].load()
    writer.finish(carry_on)
    for cube in (overlaid, plain(path)):
        np.testing.assert_array_equal(cube.score[0], score)
        np.testing.assert_array_equal(cube.status[0], np.where(np.isnan(score), 4, 1))
        np.testing.assert_array_equal(cube.curve[0], curve[..., : cube.sizes["step"]])
        assert np.isnan(curve[..., cube.sizes["step"] :]).all()


def test_a_row_may_span_shards_and_shrink_again(tmp_path):
    writer = CubeWriter(Location.of(tmp_path / "c"), schema(1, 2, 2), None, carry_on)
    long = np.arange(2 * SHARD_WIDTH + 3.0)
    writer.save([(1, 0, Entry(Status.DONE, {"curve": long})), (2, 1, Entry(1, {"curve": -long}))])
    some = [2 * SHARD_WIDTH + 2, 0, SHARD_WIDTH, 0, SHARD_WIDTH - 1]
    assert sievelab.open_cube(tmp_path / "c").curve[0, 0, 0, 0, some].values.tolist() == some
    writer.fold(carry_on)
    writer.save([(1, 0, Entry(Status.DONE, {"curve": long[:2]}))])
    writer.finish(carry_on)
    stored = plain(tmp_path / "c").curve[0, 0].values
    assert stored[0, 0, :2].tolist() == [0, 1] and np.isnan(stored[0, 0, 2:]).all()
    np.testing.assert_array_equal(stored[1, 1], -long)


def test_a_save_adds_one_file_however_many_cells_it_touches(tmp_path):
    writer = CubeWriter(Location.of(tmp_path / "c"), schema(300, 4, 100), None, carry_on)
    entry = Entry(Status.DONE, {"score": 1.0, "curve": np.ones(5)})
    writer.save([(1, 0, entry)])
    before = files_of(tmp_path / "c")
    writer.save([(cell_id, 1, entry) for cell_id in writer.copies])
    assert len(files_of(tmp_path / "c").items() - before.items()) == 1
    assert int((plain(tmp_path / "c").status == Status.DONE).sum()) == 0
    assert int((sievelab.open_cube(tmp_path / "c").status == Status.DONE).sum()) == 1201
    writer.finish(carry_on)
    assert int((plain(tmp_path / "c").status == Status.DONE).sum()) == 1201
    assert len(files_of(tmp_path / "c")) < 150 and not list(tmp_path.rglob("*journal*"))


def test_a_cube_that_outgrows_its_chunks_is_cut_afresh(tmp_path):
    grown, fresh = (Location.of(tmp_path / name) for name in ("grown", "fresh"))
    entries = [(1, 3, Entry(Status.DONE, {"score": 2.0, "curve": np.ones(5)}, warnings=("w",)))]
    for location, cells in ((grown, 1), (fresh, 200)):
        writer = CubeWriter(location, schema(cells, 4, 100), None, carry_on)
        writer.save(entries)
        writer.finish(carry_on)
    CubeWriter(grown, schema(200, 4, 100), [], carry_on)
    assert len(files_of(tmp_path / "grown")) == len(files_of(tmp_path / "fresh"))
    xr.testing.assert_identical(*(plain(tmp_path / name).load() for name in ("grown", "fresh")))


@pytest.mark.parametrize("name", ["score", "curve", "warning", "status"])
@pytest.mark.parametrize("harm", [lambda file: file.unlink(), lambda file: file.write_text("x")])
def test_a_fold_does_not_paper_over_a_lost_or_damaged_file(tmp_path, name, harm):
    writer = CubeWriter(Location.of(tmp_path / "c"), schema(1, 1, 2), None, carry_on)
    entry = Entry(Status.DONE, {"score": 2.0, "curve": np.ones(5)})
    writer.save([(1, 0, entry)])
    writer.fold(carry_on)
    harm(*(tmp_path / "c" / name).glob("c.*"))
    writer.save([(1, 1, entry)])
    for action in (
        lambda: writer.fold(carry_on),
        lambda: sievelab.open_cube(tmp_path / "c").load(),
    ):
        with pytest.raises(sievelab.InputError, match=f"damaged: a chunk of '{name}'"):
            action()


def test_a_fold_in_the_midst_of_a_read_does_not_give_another_cells_row(tmp_path, monkeypatch):
    writer = CubeWriter(Location.of(tmp_path / "c"), schema(4, 1, 1, width=1), None, carry_on)
    rows = [(1 + 1000 * i, 0, Entry(Status.DONE, {"curve": np.array([i + 1.0])})) for i in range(4)]
    writer.save([rows[0], *rows[2:]])
    writer.fold(carry_on)
    writer.save([rows[1]])
    cube, get, folds = sievelab.open_cube(tmp_path / "c"), DurableStore.get, [writer.fold]

    async def get_after_a_fold(store, key, prototype=None, byte_range=None):
        if folds and isinstance(byte_range, RangeByteRequest):  # the shard's index has been read
            await asyncio.to_thread(folds.pop(), carry_on)
        return await get(store, key, prototype, byte_range)

    monkeypatch.setattr(DurableStore, "get", get_after_a_fold)
    assert cube.curve[0, 3].item() == 4 and not folds
