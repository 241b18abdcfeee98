"""Known coefficients, planted in a real matrix."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sievelab.core.arrays import Floats, Indices
from sievelab.core.errors import InputError
from sievelab.core.records import LEFT_OUT
from sievelab.data.matrix import Matrix
from sievelab.designs.noise import check_share
from sievelab.designs.response import Model, Simulated


@dataclass(frozen=True, kw_only=True)
class Planted(Simulated):
    """The user's matrix, centred, with a response made from s of its columns and Gaussian noise.

    Each replicate draws the s columns, their effects (a random sign times U(0.1, 1) for each
    standard deviation) and the noise. Σ is the matrix's own covariance.
    """

    matrix: Matrix
    s: int = LEFT_OUT
    snr: float = LEFT_OUT
    snr_scale: str = "variance"

    def __post_init__(self) -> None:
        _check_matrix(self.matrix)
        super().__post_init__()
        self.check_factors(self.n, self.p)

    @property
    def n(self) -> int:
        """The number of rows."""
        return self.matrix.values.shape[0]

    @property
    def p(self) -> int:
        """The number of columns."""
        return self.matrix.values.shape[1]

    def draw_model(self, rng: np.random.Generator) -> Model:
        X = self.matrix.values - self.matrix.values.mean(axis=0)
        return replace(_planted(rng, X, np.arange(self.p), self.s, 0.1), names=self.matrix.names)


@dataclass(frozen=True, kw_only=True)
class PlantedWindow(Simulated):
    """As `Planted`, in n random rows and p adjacent columns of the matrix, drawn afresh each time.

    An effect is a random sign times U(`least_effect`, 1) for each standard deviation.
    """

    matrix: Matrix
    n: int
    p: int
    s: int = LEFT_OUT
    snr: float = LEFT_OUT
    snr_scale: str = "variance"
    least_effect: float = 0.5

    def __post_init__(self) -> None:
        _check_matrix(self.matrix)
        super().__post_init__()
        self.check_factors(self.n, self.p)
        check_share(self.least_effect, "least_effect")
        rows, columns = self.matrix.values.shape
        if self.n > rows or self.p > columns:
            raise InputError(
                f"The matrix has {rows:,} rows by {columns:,} distinct columns, too few for "
                f"n = {self.n} and p = {self.p}. Lower grid.n or grid.p."
            )

    def draw_model(self, rng: np.random.Generator) -> Model:
        rows, columns = self.matrix.values.shape
        start = rng.integers(columns - self.p + 1)
        X = self.matrix.values[rng.choice(rows, self.n, replace=False), start : start + self.p]
        varying = np.flatnonzero(np.ptp(X, axis=0))
        return _planted(rng, X - X.mean(axis=0), varying, self.s, self.least_effect)


def _check_matrix(matrix: object) -> None:
    if not isinstance(matrix, Matrix):
        raise InputError(
            "The design needs matrix: {_target_: sievelab.data.matrix.load_matrix, path: FILE}."
        )


def _planted(rng: np.random.Generator, X: Floats, among: Indices, s: int, least: float) -> Model:
    def effects(rng: np.random.Generator) -> tuple[Floats, Indices]:
        true, beta = rng.choice(among, s, replace=False), np.zeros(X.shape[1])
        sizes = rng.choice([-1.0, 1.0], s) * rng.uniform(least, 1.0, s)
        beta[true] = sizes / X[:, true].std(axis=0)
        return beta, true

    beta, true = effects(rng)
    variance_of = partial(_variance_of, X)
    return Model(X, beta, None, variance_of, true=true, new_beta=lambda rng: effects(rng)[0])


def _variance_of(X: Floats, b: Floats) -> float:
    return float(np.var(X @ b))
