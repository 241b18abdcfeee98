"""Parquet, Feather and DataFrames: their categories, their index and their folders."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sievelab import InputError
from sievelab.data.matrix import load_matrix
from tests.helpers.files import cautions, load, people, write

FRAME = people(36)[["id", "dose", "y"]]
ARMS = ["high", "placebo", "low"] * 12
SITES = [3, 1, 2] * 12


@pytest.fixture(params=["frame", "parquet", "feather", "folder"])
def saved(request, tmp_path):
    def save(frame, name="t"):
        path = tmp_path / name
        if request.param == "frame":
            return frame
        if request.param == "folder":
            path.mkdir()
            write(path, "", "_SUCCESS")
            write(path, "sum", ".part-2.parquet.crc")
            frame.iloc[:20].to_parquet(path / "part-2.parquet")
            frame.iloc[20:].to_parquet(path / "part-10.parquet")
        else:
            getattr(frame, f"to_{request.param}")(path)
        return path

    return save


def test_numbers_that_are_categories(saved):
    source = saved(FRAME.assign(site=pd.Categorical([None, *SITES[1:]])))
    data = load(source, missing="drop-rows")
    assert data.names == ("dose", "site=2", "site=3")
    assert data.X[:, 1].tolist() == [site == 2 for site in SITES[1:]]
    assert load(source, missing="drop-rows", numeric="site").X[:, 1].tolist() == SITES[1:]


def test_a_category_is_no_code_for_a_missing_value(saved):
    source = saved(FRAME.assign(site=pd.Categorical([2, 10, 99] * 12)))
    assert load(source).names == ("dose", "site=10", "site=99")
    assert not cautions(load(source)) + cautions(load(source, covariates=["site"]))


@pytest.mark.parametrize("ordered", [False, True])
def test_the_first_level_in_use_is_the_baseline(saved, ordered):
    arm = pd.Categorical(ARMS, ["unused", "placebo", "low", "high"], ordered)
    data = load(saved(FRAME.assign(arm=arm)))
    assert data.names == ("dose", "arm=low", "arm=high")
    assert data.X[:3, 1:].tolist() == [[0, 1], [0, 0], [1, 0]]


def test_the_later_level_of_a_response_is_1(saved):
    status = pd.Categorical(["case", "control"] * 18, ["control", "case"])
    data = load(FRAME[["id", "dose"]], saved(FRAME[["id"]].assign(y=status)))
    assert data.y.tolist() == [1, 0] * 18 and not cautions(data)


def test_levels_in_pandas_own_order_are_read_as_plain_labels(saved):
    frame = FRAME.assign(drug=["Zinc", "aspirin", "iron"] * 12)
    matrix = load_matrix(saved(frame.astype({"drug": "category"})), "y")
    assert matrix.names == load_matrix(frame, "y").names == ("dose", "drug=iron", "drug=Zinc")


@pytest.mark.parametrize(
    "column, names",
    [
        (pa.array(SITES).dictionary_encode(), ("g=2", "g=3")),
        (pa.array(["b", "c", "a"] * 12).dictionary_encode(), ("g=b", "g=c")),
        (pa.DictionaryArray.from_arrays([1, 0] * 18, ["sham", "drug"]), ("g=drug",)),
        (pa.DictionaryArray.from_arrays([0, 1] * 18, ["lo", "hi"], ordered=True), ("g=hi",)),
    ],
)
def test_dictionaries_that_pandas_did_not_write(tmp_path, column, names):
    table = pa.table({"y": FRAME.y.to_numpy(), "g": column})
    pq.write_table(table, tmp_path / "t", row_group_size=10)
    assert load(tmp_path / "t").names == names


def test_a_frame_that_is_backed_by_arrow():
    table = pa.Table.from_pandas(FRAME.assign(site=pd.Categorical(SITES, [3, 2, 1])))
    assert load(table.to_pandas(types_mapper=pd.ArrowDtype)).names == ("dose", "site=2", "site=1")


def test_the_levels_of_an_index_can_be_named_and_are_no_candidates(saved):
    source = saved(FRAME.assign(arm=ARMS, visit=SITES).set_index(["arm", "id", "visit"]))
    assert load(source).names == ("dose",)
    assert load(source, keep="visit").names == ("visit", "dose")
    assert load(source, covariates=["arm"]).covariate_names == ("arm=low", "arm=placebo")


@pytest.mark.parametrize("levels", [["FID", "IID"], ["arm", "mouse"]])
def test_a_level_of_an_index_is_joined_to_a_column(saved, levels):
    traits = FRAME[["y"]].set_axis(pd.MultiIndex.from_arrays([ARMS, FRAME.id], names=levels))
    main = FRAME[["id", "dose"]].rename(columns={"id": levels[1]})
    assert load(main, saved(traits[::-1])).y.tolist() == FRAME.y.tolist()


def test_plinks_ids_in_an_index_bring_its_codes(saved):
    frame = FRAME.assign(FID="f", IID=FRAME.id, y=[-9, *FRAME.y[1:]]).set_index(["FID", "IID"])
    assert load(saved(frame)).y.tolist() == FRAME.y[1:].tolist()


def test_two_indexes_are_joined_by_all_their_levels(saved):
    index = pd.MultiIndex.from_product([list("abcdefghijkl"), [1, 2, 3]], names=["subject", "t"])
    frame = FRAME.set_axis(index)
    data = load(saved(frame[["dose"]]), saved(frame[["y"]][::-1], "p"))
    assert data.y.tolist() == FRAME.y.tolist()


def test_the_levels_of_an_index_are_no_samples():
    genes = pd.DataFrame(np.random.default_rng(0).normal(size=(3, 8))).add_prefix("s")
    genes.index = pd.MultiIndex.from_arrays([list("abc"), [5, 7, 6]], names=["probe", "plate"])
    assert load_matrix(genes, transpose=True).values.tolist() == genes.T.to_numpy().tolist()


def test_subfolders_give_columns(tmp_path):
    frame = FRAME.assign(site=[10, 2] * 18, arm=["a/b", "c d", None] * 12)
    frame.to_parquet(tmp_path / "t", partition_cols=["site", "arm"])
    data = load(tmp_path / "t", missing="drop-rows")
    expected = frame.set_index("y").loc[data.y]
    assert data.names == ("dose", "site=10", "arm=c d") and len(data.y) == 24
    columns = [expected.dose, expected.site == 10, expected.arm == "c d"]
    assert data.X.tolist() == np.column_stack(columns).tolist()


def test_an_index_that_partitioning_lost_is_not_made_up(tmp_path):
    frame = FRAME[["dose"]].assign(site=SITES).set_axis(pd.RangeIndex(101, 137, name="id"))
    frame.to_parquet(tmp_path / "t", partition_cols=["site"])
    with pytest.raises(InputError, match="no evident column of sample ids"):
        load(tmp_path / "t", FRAME[["y"]].set_axis(frame.index))


def test_parts_with_levels_of_their_own(tmp_path):
    for number, sites in enumerate(([1, 2], [2, 3])):
        part = FRAME[18 * number :][:18].assign(site=pd.Categorical(sites * 9))
        part.to_parquet(tmp_path / f"{number}.parquet", index=False)
    data = load(tmp_path)
    assert data.names == ("dose", "site=2", "site=3")
    assert data.X[:, 1:].sum(axis=0).tolist() == [18, 9]


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda folder: people().to_parquet(folder / "b"), "not parts of one table.*'city'"),
        (lambda folder: write(folder, FRAME), "data.csv in it is not a Parquet file"),
        (lambda folder: write(folder, "PAR1 cut", "b"), "b is not a readable Parquet"),
        (lambda folder: write(folder, "ARROW1\0\0 cut", "b"), "b is not a readable Arrow"),
        (lambda folder: (folder / "_delta_log").mkdir(), "deleted rows"),
    ],
)
def test_a_folder_that_is_not_one_table(tmp_path, spoil, message):
    FRAME.to_parquet(tmp_path / "a")
    spoil(tmp_path)
    with pytest.raises(InputError, match=message):
        load(tmp_path)


def test_the_memory_limit_counts_every_part(saved):
    with pytest.raises(InputError, match="36 rows by 3 columns"):
        load(saved(FRAME), max_memory=3e-6)
