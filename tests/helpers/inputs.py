"""Small data sets, and the inputs that have broken other selection code."""

import numpy as np


def regression(n=60, p=20, s=3, noise=0.5, rho=0.0, seed=0):
    """Equicorrelated Gaussian columns; the first s have coefficients 2, -2, 2, ..."""
    rng = np.random.default_rng(seed)
    X = np.sqrt(1 - rho) * rng.normal(size=(n, p)) + np.sqrt(rho) * rng.normal(size=(n, 1))
    return X, X[:, :s] @ (2.0 * (-1) ** np.arange(s)) + noise * rng.normal(size=n)


def awkward_inputs(n=60, p=12):
    """Name -> (X, y). A method must fit each, but may refuse `fewer_rows_than_folds`."""
    X, y = regression(n, p)
    rng = np.random.default_rng(1)

    def with_last_column(values):
        return np.column_stack([X[:, :-1], np.broadcast_to(values, n)])

    def read_only(array):
        array = array.copy()
        array.flags.writeable = False
        return array

    genotypes = rng.binomial(2, 0.15, size=(n, p)).astype(float)
    genotypes[:, -1], genotypes[:, -2] = genotypes[:, 0], 2 - genotypes[:, 1]
    only_first_row = (np.arange(n) == 0).astype(float)
    return {
        "constant_response": (X, np.full(n, 0.1)),
        "response_constant_in_a_fold": (X, only_first_row),
        "constant_column": (with_last_column(0.1), y),
        "zero_column": (with_last_column(0.0), y),
        "column_constant_in_a_fold": (with_last_column(only_first_row), y + 9 * only_first_row),
        "all_columns_constant": (np.full((n, p), 0.7), y),
        "duplicate_columns": (with_last_column(X[:, 0]), y),
        "nearly_duplicate_columns": (with_last_column(X[:, 0] + 1e-7 * rng.normal(size=n)), y),
        "dependent_columns": (with_last_column((X[:, 0] - X[:, 1]) / 2), y),
        "single_column": (X[:, :1], y),
        "noiseless_response": regression(n, p, noise=0.0),
        "fewer_rows_than_folds": (X[:4], y[:4]),
        "more_columns_than_rows": regression(n, 2 * n),
        "variable_leaves_and_returns": regression(n, n - 5, rho=0.9, noise=2.0),
        "tied_genotypes": (genotypes, genotypes[:, :3].sum(axis=1) + rng.integers(2, size=n)),
        "scales_from_1e-8_to_1e8": (X * np.logspace(-8, 8, p), y),
        "large_offsets": (X + 1e6, y - 1e6),
        "float32": (X.astype(np.float32), y.astype(np.float32)),
        "integer": (np.rint(3 * X).astype(int), np.rint(3 * y).astype(int)),
        "read_only": (read_only(X), read_only(y)),
        "fortran_order": (np.asfortranarray(X), y),
    }


AWKWARD = awkward_inputs()
