import pytest

from tests.helpers.files import cautions, load, people, write

FRAME = people()[["dose", "y"]]


@pytest.mark.parametrize("label", ["femal", "x"])
@pytest.mark.parametrize("covariates", [[], ["sex"]])
def test_a_label_that_one_row_has_gets_a_caution(tmp_path, label, covariates):
    path = write(tmp_path, FRAME.assign(sex=["male", label, *["female", "male"] * 19]))
    said = cautions(load(path, covariates=covariates))
    assert f"only one row has the label '{label}' in 'sex' (line 3)" in said


def test_so_does_a_response_with_one_case():
    assert "'yes' in 'y' (row 1)" in cautions(load(FRAME.assign(y=["yes", *["no"] * 39])))


def test_only_the_rows_in_use_count():
    frame = FRAME.assign(site=["c", "c", *["a", "b"] * 19])
    assert not cautions(load(frame))
    assert "'c' in 'site' (row 2)" in cautions(load(frame.assign(y=[None, *FRAME.y[1:]])))
