import numpy as np
import pytest

import sievelab
from sievelab import Fit, Sample
from sievelab.metrics.estimand import bias, coverage
from sievelab.metrics.intervals import interval_coverage, interval_width
from tests.helpers.studies import run_here

R = 40


def test_the_measures_and_errors_of_morris_white_and_crowther(tmp_path):
    def normal(rng):
        return {"y": rng.normal(2, size=9), "beta": 2}

    def mean(y):
        return {"coef": y.mean(), "lower": y.mean() - 0.4, "upper": y.mean() + 0.4}

    names = ["bias", "empirical_se", "rmse", "coverage", "interval_width"]
    study = sievelab.Study(
        name="means", replicates=R, designs={"normal": normal}, methods={"a": mean}, metrics=names
    )
    cube = run_here(study, out=tmp_path / "cube.zarr")
    errors = cube.bias.values.ravel()
    sd, mse, share = errors.std(ddof=1), np.mean(errors**2), np.mean(abs(errors) <= 0.4)
    mse_error = np.sqrt(np.sum((errors**2 - mse) ** 2) / (R * (R - 1)))
    expected = [
        (errors.mean(), sd / np.sqrt(R)),
        (sd, sd / np.sqrt(2 * (R - 1))),
        (np.sqrt(mse), mse_error / (2 * np.sqrt(mse))),
        (share, np.sqrt(share * (1 - share) / R)),
        (0.8, 0),
    ]
    np.testing.assert_allclose(sievelab.summarize(cube)[["mean", "mcse"]], expected, atol=1e-12)
    assert sd == pytest.approx(1 / 3, abs=3 * expected[1][1])
    page = sievelab.report(cube).read_text().partition("</main>")[0]
    assert "Error rates" not in page and "skipped" not in page and "could not" not in page


def test_variables_without_an_interval_are_left_out():
    sample = Sample(beta=np.array([1.0, 0, 5]))
    fit = Fit(coef=np.ones(3), lower=np.array([0, np.nan, 0]), upper=np.array([1, np.nan, 3]))
    assert (interval_coverage(sample, fit), interval_width(sample, fit)) == (0.5, 2)
    assert [coverage(sample, fit, index) for index in range(3)] == [True, None, False]
    assert bias(sample, fit, index=2) == -4
    assert interval_coverage(sample, Fit(lower=np.full(3, 0.5))) == pytest.approx(2 / 3)
    assert interval_coverage(sample, Fit()) is interval_width(sample, Fit()) is None
    with pytest.raises(ValueError, match="swapped"):
        interval_width(sample, Fit(lower=fit.upper, upper=fit.lower))
    with pytest.raises(sievelab.InputError, match="from 0 to 2"):
        bias(sample, fit, index=3)
