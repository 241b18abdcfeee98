import gzip

import numpy as np
import pandas as pd
import pytest

from sievelab import InputError
from tests.helpers.files import load, people, write

FRAME = people()
NUMBERS = FRAME[["größe", "dose", "y"]]


def said(data):
    return " ".join(data.notes)


@pytest.mark.parametrize(
    "name, values, position",
    [
        ("X", range(1, 41), 0),
        ("X", range(3, 123, 3), 0),
        ("mouse", np.random.default_rng(0).permutation(40), 0),
        ("line", range(40), 2),
        ("Patient ID", np.random.default_rng(0).integers(10**6, size=40), 2),
        ("subjectId", np.repeat(range(20), 2), 1),
        ("name", [f"mouse {i}" for i in range(40)], 1),
        ("code", [f"{i}_{i % 3}" for i in range(40)], 1),
        ("date", [f"{i % 28 + 1:02}.0{i // 28 + 1}.2024" for i in range(40)], 1),
    ],
)
def test_an_id_is_left_out_and_named(tmp_path, name, values, position):
    frame = NUMBERS.copy()
    frame.insert(position, name, list(values))
    data = load(write(tmp_path, frame))
    assert data.names == ("größe", "dose")
    assert f"'{name}'" in said(data)
    assert load(frame, keep=[name]).X.shape[1] > 2


def test_predictors_that_only_resemble_ids_are_used():
    counts = np.random.default_rng(0).choice(10**5, 40, replace=False)
    data = load(NUMBERS.assign(lipid=FRAME.visits, ID1=FRAME.visits, index=0.5, income=counts))
    assert data.names == ("größe", "dose", "lipid", "ID1", "index", "income")
    assert "its own whole number: 'income'" in said(data)


def test_categories():
    frame = NUMBERS.assign(
        snp=["AA", "Aa", "aa", "AA"] * 10,
        drug=["None", "aspirin"] * 20,
        batch=[3, 1, 2, 2] * 10,
        site=pd.Categorical([7, 9] * 20),
    )
    data = load(frame, categorical=["batch"])
    assert data.names[2:] == ("snp=Aa", "snp=aa", "drug=None", "batch=2", "batch=3", "site=9")
    assert data.X[:2, 2:].tolist() == [[0, 0, 1, 0, 1, 0], [1, 0, 0, 0, 0, 1]]


def test_missing_predictors_are_refused_unless_a_policy_is_chosen(tmp_path):
    frame = FRAME.copy()
    frame.loc[[4, 7], "dose"] = frame.loc[9, "city"] = np.nan
    path = write(tmp_path, frame)
    with pytest.raises(InputError, match=r"line 6, column 'dose' .* one of 3 .*--missing mean"):
        load(path)
    filled = load(path, missing="mean")
    assert filled.X[4, 1] == pytest.approx(frame.dose.mean())
    assert filled.X[9, 4] == pytest.approx((frame.city == "Zürich").sum() / 39)
    assert "Filled 3 missing values" in said(filled)
    assert load(path, missing="drop-rows").y.tolist() == FRAME.y.drop([4, 7, 9]).tolist()
    assert load(path, missing="drop-columns").names == ("größe", "visits")
    with pytest.raises(InputError, match="line 6, column 'dose'"):
        load(path, covariates=["dose"], missing="drop-columns")
    adjusted = load(path, covariates=["dose"], missing="drop-rows")
    assert adjusted.covariates[:, 0].tolist() == FRAME.dose.drop([4, 7, 9]).tolist()


def test_a_gap_does_not_count_in_a_row_that_has_no_response():
    frame = NUMBERS.copy()
    frame.loc[2, ["dose", "y"]] = np.nan
    assert load(frame).X.shape == (39, 2)


def test_a_numeric_code_for_missing_is_pointed_out_and_can_be_declared(tmp_path):
    path = write(tmp_path, NUMBERS.assign(y=[-999.0, *abs(FRAME.y[1:])]))
    assert "--na=-999" in said(load(path))
    assert len(load(path, na=["-999"]).y) == 39


def test_a_response_with_two_labels_becomes_0_and_1():
    data = load(NUMBERS.assign(y=["case", "control"] * 20))
    assert data.y[:2].tolist() == [0, 1]
    assert "1 for 'control'" in said(data)


@pytest.mark.parametrize(
    "frame, arguments, message",
    [
        (FRAME, {"response": "dos"}, "Did you mean 'dose'"),
        (FRAME, {"ignore": ["vists"]}, "Did you mean 'visits'"),
        (FRAME, {"response": "city"}, "must be numeric"),
        (FRAME, {"covariates": ["Y"]}, "both the response and a covariate"),
        (FRAME, {"interactions": ["dose"]}, "at least two"),
        (FRAME, {"interactions": ["dose", "y"]}, "'y' is not a predictor"),
        (FRAME, {"missing": "men"}, "Did you mean 'mean'"),
        (FRAME.assign(y=2.5), {}, "is constant"),
        (FRAME.assign(y=np.nan), {}, "only 0 of 40"),
        (FRAME[["id", "y"]], {}, "no column left"),
    ],
)
def test_bad_requests(frame, arguments, message):
    with pytest.raises(InputError, match=message):
        load(frame, **arguments)


def test_phenotypes_are_joined_by_id_and_not_by_order(tmp_path):
    traits = FRAME[["y", "visits", "id"]].sample(38, random_state=0)
    traits = pd.concat([traits, pd.DataFrame({"id": ["other"], "y": [1.0], "visits": [1]})])
    traits.to_csv(tmp_path / "traits.csv")
    data = load(FRAME[["id", "dose", "y"]], tmp_path / "traits.csv", covariates=["visits"])
    expected = FRAME[FRAME.id.isin(traits.id)]
    assert data.names == ("dose",)
    assert np.column_stack([data.X, data.covariates, data.y]).tolist() == (
        expected[["dose", "visits", "y"]].to_numpy().tolist()
    )
    assert "Dropped 2 samples" in said(data)
    assert "Dropped 1 sample found only in traits.csv: 'other'" in said(data)


def test_ids_still_match_after_a_spreadsheet_has_dropped_their_zeros(tmp_path):
    left = write(tmp_path, FRAME[["dose"]].assign(id=FRAME.id.str[1:]))
    right = write(tmp_path, FRAME[["y"]].assign(ID=FRAME.id.str[1:].astype(int))[::-1], "p.csv")
    assert load(left, right).y.tolist() == FRAME.y.tolist()


def test_row_numbers_are_not_taken_for_ids_that_are_numbers_too(tmp_path):
    frame = NUMBERS.assign(mouse=np.random.default_rng(0).permutation(40))
    frame[["y", "mouse"]][::-1].reset_index(drop=True).to_csv(tmp_path / "p.csv")
    data = load(frame[["mouse", "dose"]], tmp_path / "p.csv")
    assert (data.names, data.y.tolist()) == (("dose",), FRAME.y.tolist())
    with pytest.raises(InputError, match="never joined by row order"):
        load(frame[["mouse", "dose"]].rename(columns={"mouse": "id"}), tmp_path / "p.csv")


def test_an_index_holds_the_ids():
    frame = NUMBERS.set_axis(pd.Index(np.random.default_rng(0).integers(99, size=40), name="cage"))
    assert load(frame).names == load(frame, id="cage").names == ("größe", "dose")


def test_joins_that_cannot_be_trusted_are_refused(tmp_path):
    left = FRAME[["id", "dose"]]
    with pytest.raises(InputError, match=r"sample id 'S\d+' twice"):
        load(left, pd.concat([FRAME, FRAME[:1]], ignore_index=True))
    with pytest.raises(InputError, match="No sample id is in both"):
        load(left, FRAME.assign(id=FRAME.id + "x"))
    with pytest.raises(InputError, match="never joined by row order"):
        load(left, FRAME[["y"]])
    FRAME[["dose"]].to_csv(tmp_path / "a.csv")
    FRAME[["y"]].to_csv(tmp_path / "b.csv")
    with pytest.raises(InputError, match="never joined by row order"):
        load(tmp_path / "a.csv", tmp_path / "b.csv")


def test_a_transposed_matrix(tmp_path):
    genes = FRAME.set_index("id")[["größe", "dose", "city"]].T.rename_axis("gene")
    genes.insert(0, "about", ["long", "short", "where"])
    path = write(tmp_path, genes.to_csv(sep="\t"))
    data = load(path, FRAME[["id", "y"]][::-1], transpose=True)
    assert data.names == ("größe", "dose", "city=New York", "city=Zürich")
    assert data.X[:, 1].tolist() == FRAME.dose.tolist()
    assert data.y.tolist() == FRAME.y.tolist()
    assert load(path, response="dose", transpose=True, ignore=["city"]).names == ("größe",)


def test_interactions_are_products_of_centred_columns():
    data = load(FRAME, interactions=["d*", "city"])
    assert data.names[5:] == ("dose:city=New York", "dose:city=Zürich")
    in_zurich = FRAME.city == "Zürich"
    expected = (FRAME.dose - FRAME.dose.mean()) * (in_zurich - in_zurich.mean())
    np.testing.assert_allclose(data.X[:, 6], expected)


def test_repeated_names_are_numbered(tmp_path):
    data = load(write(tmp_path, NUMBERS.set_axis(["TP53", "TP53", "y"], axis=1)))
    assert data.names == ("TP53", "TP53 (2)")


def test_input_past_the_limit_is_refused_from_its_start_alone(tmp_path):
    # Reading to the end would fail with another message, since the file is cut short.
    content = ",".join(f"x{j}" for j in range(1000)) + "\n" + ("0.5," * 999 + "1\n") * 4000
    path = write(tmp_path, gzip.compress(content.encode(), compresslevel=0)[:-9])
    with pytest.raises(InputError, match=r"1,000 columns and would need 0.12\d GB.*limit is 0.1"):
        load(path, max_memory=0.1)


def test_interactions_past_the_limit_are_refused():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 3000))).add_prefix("x")
    with pytest.raises(InputError, match=r"4,498,500 columns and would need 28\.8 GB"):
        load(frame, response="x0", interactions=["x*"], max_memory=16)
