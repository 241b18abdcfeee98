"""Methods that differ only in their level share their work, and give what each would alone."""

import warnings

import numpy as np
import pytest

import sievelab
from sievelab.core.outcome import read_fit
from sievelab.core.stages import sharing_stages
from tests.helpers.inputs import regression

OUTPUTS = "selected", "coef", "intercept", "pvalues", "adjusted_pvalues", "statistics", "frequency"
AR = {"cleaner": "adaptive_ridge", "n_splits": 2}


def fitted(name, X, y, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = read_fit(getattr(sievelab, name)(**settings).fit(X, y), X.shape[1])
    return [getattr(fit, each) for each in OUTPUTS], {str(each.message) for each in caught}


@pytest.mark.parametrize(
    ("name", "settings", "change", "is_shared"),
    [
        ("MultiClean", {}, {"max_neighbours": 1}, True),
        ("MultiSplit", {"n_splits": 2}, AR, True),
        ("MultiSplit", AR | {"n_permutations": 99}, {"n_permutations": 49}, True),
        ("MultiSplit", AR, {"error_rate": "fwer"}, False),
        ("MirrorStatistics", {"n_splits": 3}, {"early_stop": False}, True),
        *(
            pytest.param(name, {}, {}, True, marks=pytest.mark.system)
            for name in ("Knockoffs", "DistilledCRT", "DesparsifiedLasso")
        ),
        pytest.param("IPSS", {}, {"selector": "adaptive_lasso"}, True, marks=pytest.mark.system),
    ],
)
def test_another_level_reuses_the_stages(name, settings, change, is_shared):
    X, y = regression(60, 12, s=6)
    X = X + X[:, :1]
    first = settings | {"level": 0.02, "random_state": 1}
    variants = [first, first | {"level": 0.4}, first | {"random_state": 2}, first | change]
    alone, sizes = [fitted(name, X, y, **each) for each in variants], []
    with sharing_stages(X, y) as stages:
        for variant, expected in zip(variants, alone, strict=True):
            np.testing.assert_equal(fitted(name, X, y, **variant), expected)
            sizes.append(len(stages.done))
    assert sizes[0] > 0 and (sizes[1] == sizes[0]) == is_shared and sizes[2] > sizes[1]
