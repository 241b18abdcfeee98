import numpy as np
import pandas as pd
import pytest

from sievelab import InputError
from sievelab.data.dataset import load_dataset
from sievelab.data.options import ReadOptions
from tests.helpers.files import cautions

X = np.random.default_rng(0).normal(size=20)


def load(y, covariate=X**2, **options):
    frame = pd.DataFrame({"x": X, "c": covariate, "y": y})
    return load_dataset(frame, "y", covariates=["c"], options=ReadOptions(**options))


@pytest.mark.parametrize(
    "event, reference",
    [
        ("case", "control"),
        ("Affected", "Unaffected"),
        ("AD", "healthy"),
        ("cancer", "normal"),
        ("Responder", "responder_no"),
        ("diabetic", "nondiabetic"),
        ("KO", "WT"),
    ],
)
def test_a_reference_group_that_becomes_one_gets_a_warning(event, reference):
    default, chosen = load([event, reference] * 10), load([event, reference] * 10, positive=event)
    assert default.y.tolist() == [0, 1] * 10 and f"--positive '{event}'" in cautions(default)
    assert chosen.y.tolist() == [1, 0] * 10 and not cautions(chosen)


@pytest.mark.parametrize("labels", [("no", "yes"), ("control", "treated"), ("F", "M")])
def test_labels_in_the_usual_order_get_none(labels):
    assert not cautions(load(labels * 10))


def test_numbers_are_labels_too():
    assert load([5, 7] * 10, positive=5).y.tolist() == [1, 0] * 10


@pytest.mark.parametrize("y, message", [(["a", "b"] * 10, "one of 'a', 'b'"), (X, "has 20 values")])
def test_a_positive_label_that_does_not_fit(y, message):
    with pytest.raises(InputError, match=message):
        load(y, positive="case")


@pytest.mark.parametrize("codes", [[-9], [-99], [-999], [9999], [999], [-99, -999], [-999, 9999]])
@pytest.mark.parametrize("values", [X, 40 + X])
def test_a_code_far_from_the_other_values_is_pointed_out(values, codes):
    coded = [*codes, *values[len(codes) :]]
    for data in (load(coded), load(X**3, covariate=coded)):
        assert all(f"--na={code}." in cautions(data) for code in codes)
    assert len(load(coded, na=codes).y) == 20 - len(codes)


@pytest.mark.parametrize("code", [-9, 99, -999, 9999])
def test_the_same_number_among_its_like_is_not(code):
    assert not cautions(load(np.linspace(0, code, 20)))
