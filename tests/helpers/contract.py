"""What every estimator must do. Pass an unfitted one with a fixed seed and cheap settings."""

import warnings

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from sievelab import InputError, NotApplicableError, SievelabWarning
from sievelab.core.outcome import read_fit
from sievelab.core.stages import sharing_stages
from tests.helpers.inputs import AWKWARD, regression


def assert_estimator_contract(estimator):
    """scikit-learn's checks, column names, a Pipeline, and the same result when sharing stages."""
    X, y = regression(80, 8)
    frame = pd.DataFrame(X, columns=list("abcdefgh"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        check_estimator(estimator)
        alone = read_fit(clone(estimator).fit(X, y), 8)
        pipeline = make_pipeline(clone(estimator), DummyRegressor()).fit(frame, y)
        with sharing_stages(X, y):
            shared = [read_fit(clone(estimator).fit(X, y), 8) for _ in range(2)]
    assert list(pipeline[0].get_feature_names_out()) == list(frame.columns[alone.selected])
    for fit in shared:
        for name in ("selected", "coef", "pvalues", "statistics", "frequency"):
            np.testing.assert_array_equal(getattr(fit, name), getattr(alone, name))


def assert_handles_awkward_input(estimator, name):
    """Fit `AWKWARD[name]`: finite output, no stray warning, no constant selected, input intact."""
    X, y = AWKWARD[name]
    before = X.copy(), y.copy()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", SievelabWarning)
        try:
            fit = read_fit(clone(estimator).fit(X, y), X.shape[1])
        except NotApplicableError:
            assert X.shape[1] >= X.shape[0] - 5
            return None
        except InputError as error:
            assert name == "fewer_rows_than_folds" and "rows" in str(error)
            return None
    np.testing.assert_array_equal(X, before[0])
    np.testing.assert_array_equal(y, before[1])
    assert not fit.selected[np.ptp(X, axis=0) == 0].any()
    assert np.ptp(y) > 0 or not fit.selected.any()
    assert fit.coef is None or np.isfinite([*fit.coef, fit.intercept]).all()
    assert fit.statistics is None or not np.isnan(fit.statistics).any()
    for values in (fit.pvalues, fit.adjusted_pvalues, fit.frequency):
        assert values is None or ((values >= 0) & (values <= 1)).all()
    return fit
