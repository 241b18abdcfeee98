import inspect

import numpy as np
import pytest

from sievelab.core.errors import NotApplicableError
from sievelab.core.fit import Fit
from sievelab.core.sample import Sample
from sievelab.metrics import agreement, estimation, linkage, selection, sets, support

SAMPLE = Sample(np.eye(3), np.ones(3), np.array([1.0, 0, 0]))
NEED_NO_SELECTION = {"out_of_reach", "n_screened", "coefficient_error", "exact_error"}
METRICS = [
    function
    for module in (agreement, estimation, linkage, selection, sets, support)
    for name, function in inspect.getmembers(module, inspect.isfunction)
    if function.__module__ == module.__name__ and name[0] != "_" and name not in NEED_NO_SELECTION
]


@pytest.mark.parametrize("measure", METRICS, ids=lambda measure: measure.__name__)
def test_a_fit_without_a_selection_is_not_scored(measure):
    fit = Fit(coef=np.full(3, np.nan), screened=np.ones(3, bool), refit=lambda seed: Fit())
    if measure.__module__ == sets.__name__:
        with pytest.raises(NotApplicableError, match="no selection"):
            measure(SAMPLE, fit)
    else:
        assert measure(SAMPLE, fit) is None
