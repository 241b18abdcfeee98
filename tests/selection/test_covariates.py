import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sievelab.selection.covariates import Adjustment


@given(st.integers(0, 1000), st.integers(1, 5))
def test_the_map_is_an_isometry_from_the_residuals_onto_the_centred_vectors(seed, q):
    rng, n = np.random.default_rng(seed), 12
    covariates = rng.normal(3, 1, (n, q))
    redundant = np.column_stack([covariates * 1e8, np.ones(n), covariates.sum(axis=1)])
    matrix = Adjustment(redundant).apply(np.eye(n))
    design = np.column_stack([np.ones(n), covariates])
    np.testing.assert_allclose(
        matrix.T @ matrix, np.eye(n) - design @ np.linalg.pinv(design), atol=1e-9
    )
    # So independent errors become exactly what centring n - q independent errors gives.
    np.testing.assert_allclose(matrix @ matrix.T, np.eye(n - q) - 1 / (n - q), atol=1e-9)


def test_each_new_row_stays_close_to_one_sample():
    matrix = Adjustment(np.random.default_rng(0).normal(size=(200, 2))).apply(np.eye(200))
    assert (abs(matrix).max(axis=1) > 0.9).mean() > 0.98
