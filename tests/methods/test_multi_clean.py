import pytest

from sievelab import MultiClean
from tests.helpers.contract import assert_estimator_contract, assert_handles_awkward_input
from tests.helpers.inputs import AWKWARD


def test_estimator_contract():
    assert_estimator_contract(MultiClean(n_folds=3, n_repeats=1, random_state=0))


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_input(name):
    assert_handles_awkward_input(MultiClean(random_state=0), name)
