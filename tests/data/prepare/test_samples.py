"""Several files of phenotypes."""

import numpy as np
import pandas as pd
import pytest

from sievelab import InputError
from tests.helpers.files import load, people, write, write_plink

FRAME = people()
MAIN, TRAITS, VISITS = FRAME[["id", "dose"]], FRAME[["id", "y"]], FRAME[["id", "visits"]]


def test_each_file_is_joined_by_its_own_ids(tmp_path):
    traits = write(tmp_path, TRAITS[2:].sample(frac=1, random_state=0), "traits.csv")
    visits = write(tmp_path, VISITS[:-3][::-1].rename(columns={"id": "IID"}), "visits.csv")
    data = load(MAIN, [traits, visits], covariates=["visits"])
    expected = FRAME[["dose", "visits", "y"]][2:-3].to_numpy()
    assert np.column_stack([data.X, data.covariates, data.y]).tolist() == expected.tolist()
    assert "Dropped 3 samples found in the DataFrame but not in visits.csv" in " ".join(data.notes)


def test_genotypes_with_a_file_of_covariates(tmp_path):
    counts = np.random.default_rng(0).integers(3, size=(40, 4))
    frame = FRAME.assign(FID=[f"F{i}" for i in range(40)], IID=[f"I{i}" for i in range(40)])
    files = [frame[["FID", "IID", "y"]], frame[["FID", "IID", "dose"]][::-1]]
    data = load(write_plink(tmp_path, counts), files, covariates=["dose", "sex"])
    assert (data.X.tolist(), data.y.tolist()) == (counts.tolist(), FRAME.y.tolist())
    assert data.covariates.T.tolist() == [FRAME.dose.tolist(), [1, 2] * 20]


@pytest.mark.parametrize("name, other", [("visits", 99), ("visits", np.nan), ("city", "Bonn")])
def test_a_column_in_two_files_must_agree_if_it_is_used(name, other):
    first, second = FRAME[["id", "y", name]], FRAME[["id", name]][::-1].copy()
    alone = load(MAIN, first, covariates=[name]).covariates.tolist()
    assert load(MAIN, [first, second], covariates=[name]).covariates.tolist() == alone
    second.loc[5, name] = other
    assert load(MAIN, [first, second]).y.tolist() == FRAME.y.tolist()
    with pytest.raises(InputError, match=rf"phenotypes 1.*phenotypes 2.*'{name}', and they differ"):
        load(MAIN, [first, second], covariates=[name])


def test_files_with_different_samples_are_refused():
    with pytest.raises(InputError, match="0 samples in common"):
        load(MAIN, [TRAITS[:20], TRAITS[20:]])


def test_each_workbook_gets_its_sheet(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        TRAITS.to_excel(book, sheet_name="traits", index=False)
        VISITS.to_excel(book, sheet_name="visits", index=False)
    files = [path, write(tmp_path, FRAME[["id", "city"]]), path]
    data = load(MAIN, files, covariates=["visits"], phenotype_sheet=["traits", "visits"])
    assert data.covariates[:, 0].tolist() == FRAME.visits.tolist()
    with pytest.raises(InputError, match="2 sheets for 1 workbook"):
        load(MAIN, path, phenotype_sheet=["traits", "visits"])
    with pytest.raises(InputError, match="Choose one with --phenotype-sheet"):
        load(MAIN, path)
