import numpy as np
import pytest

from sievelab import InputError
from sievelab.designs.orthonormal import Orthonormal
from sievelab.designs.signed import Signed


def test_signed_has_equal_effects_of_both_signs_and_unit_noise():
    n, s = 2000, 100
    sample = Signed(n=n, p=150, s=s, effect=0.25).draw(np.random.default_rng(0))
    effects = sample.beta[sample.support]
    assert np.array_equal(np.abs(effects), np.full(s, 0.25))
    assert abs(np.sign(effects).mean()) < 4 / np.sqrt(s)
    assert sample.support[s:].any()
    noise = sample.y - sample.X @ sample.beta
    assert noise.var() == pytest.approx(sample.sigma**2, abs=4 * np.sqrt(2 / n))


def test_each_half_is_orthonormal_and_the_effect_is_in_standard_errors():
    sample = Orthonormal(n=32, p=10, s=3, effect=2).draw(np.random.default_rng(0))
    for half in np.split(sample.X, 2):
        np.testing.assert_allclose(half.T @ half, 16 * np.eye(10), atol=1e-12)
        np.testing.assert_allclose(half.mean(axis=0), 0, atol=1e-12)
    assert np.array_equal(np.abs(sample.beta[sample.support]), [0.5] * 3)


@pytest.mark.parametrize(
    ("design", "change", "message"),
    [
        (Signed, {"effect": 0}, "effect must be a positive"),
        (Signed, {"effect": "big"}, "effect must be a positive"),
        (Signed, {"s": 11}, "Lower s or raise p"),
        (Orthonormal, {"n": 20}, "even n of at least 22"),
        (Orthonormal, {"n": 41}, "even n of at least 22"),
    ],
)
def test_bad_factors_are_refused(design, change, message):
    with pytest.raises(InputError, match=message):
        design(**{"n": 40, "p": 10, "s": 2, "effect": 1, **change})
