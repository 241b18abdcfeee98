"""AcSel at one c0 in situation 3, against SciPy's sampler with scikit-learn's LARS."""

import numpy as np
from scipy import linalg, stats
from sklearn.linear_model import lars_path

from benchmarks.speed.harness import Options, Row, cpu_seconds
from sievelab import AcSel
from sievelab.designs.situations import Equicorrelated

C0, N_DRAWS = 0.6, 100


def lasso_by_aicc(X, y):
    n = len(y)
    coefs = lars_path(X, y, method="lasso")[2]
    support = np.abs(coefs) > 1e-12
    df = support.sum(axis=0)
    usable = df <= n - 3
    df, rss = df[usable], np.sum((y[:, None] - X @ coefs[:, usable]) ** 2, axis=0)
    return support[:, usable][:, np.argmin(n * np.log(rss / n) + 2 * n * df / (n - df - 1))]


def peer_frequency(X, y, rng):
    """Each column's draws come from one call, and κ from the closed form: both favour the peer."""
    helmert, X = linalg.helmert(len(y)), X - X.mean(axis=0)
    X /= np.linalg.norm(X, axis=0)
    correlations, copies = X.T @ X, np.repeat(X[None], N_DRAWS, axis=0)
    signs = np.sign(correlations) * (np.abs(correlations) >= C0)
    sums, sizes = signs @ (helmert @ X).T, np.abs(signs).sum(axis=1)
    for j in np.flatnonzero(sizes > 1):
        norm = np.linalg.norm(sums[j])
        length = norm / sizes[j]
        kappa = length * (len(helmert) - length**2) / (1 - length**2)
        draws = stats.vonmises_fisher.rvs(sums[j] / norm, kappa, N_DRAWS, rng)
        copies[:, :, j] = draws @ helmert
    return np.mean([lasso_by_aicc(copy, y - y.mean()) for copy in copies], axis=0)


def measure(options: Options) -> tuple[float, float]:
    sample = Equicorrelated(n=25, p=500, s=5, snr=5, rho=0.5).draw(np.random.default_rng(0))
    X, y = sample.X, sample.y
    acsel, found = AcSel(c0=C0, c0_step=None, n_draws=N_DRAWS, random_state=0), []
    ours = cpu_seconds(lambda: acsel.fit(X, y), options.repeats)
    peer = cpu_seconds(
        lambda: found.append(peer_frequency(X, y, np.random.default_rng(0))), options.repeats
    )
    pooled = (acsel.selection_frequency_ + found[0]) / 2
    error = np.sqrt(2 * pooled * (1 - pooled) / N_DRAWS)
    if np.any(np.abs(acsel.selection_frequency_ - found[0]) > 4.5 * error):
        raise RuntimeError("The two sides' selection frequencies differ beyond sampling error.")
    return ours, peer


ROWS = [
    Row(
        name="acsel",
        work="AcSel, 25 × 500, one c0, 100 draws",
        against="SciPy's sampler with scikit-learn's LARS",
        must=10,
        aim=50,
        measure=measure,
        position=50,
    )
]
