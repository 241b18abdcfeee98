"""The `two_stage_inference` study as a plain script: scikit-learn, NumPy, SciPy and joblib.

`python benchmarks/speed/plain.py REPLICATES` prints the mean FDP and sensitivity as CSV. Like
sievelab it draws each data set once and shares the screen; it keeps no cube and draws no figure.
"""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy import linalg, stats
from sklearn.linear_model import LassoCV, RidgeCV
from sklearn.model_selection import KFold

DESIGNS = ("ind", "block", "group", "toeplitz_neg")
N, P, S, RHO, SNR, BLOCK, B = 250, 500, 25, 0.5, 4, 25, 1000


def draw(design, rng):
    within = {
        "ind": np.eye(BLOCK),
        "toeplitz_neg": linalg.toeplitz((-RHO) ** np.arange(BLOCK)),
    }.get(design, RHO + (1 - RHO) * np.eye(BLOCK))
    X = (rng.standard_normal((N * P // BLOCK, BLOCK)) @ linalg.cholesky(within)).reshape(N, P)
    if design in ("ind", "block"):
        support = rng.choice(P, S, replace=False)
    else:
        support = BLOCK * rng.integers(P // BLOCK) + np.arange(S)
    beta = np.zeros(P)
    beta[support] = rng.uniform(0.1, 1, S)
    blocks = beta.reshape(-1, BLOCK)
    sigma = np.sqrt(np.sum(blocks @ within * blocks)) / SNR
    return X, X @ beta + sigma * rng.standard_normal(N), beta != 0


def permutation_counts(X, y, penalty, permutations):
    """#{F_b >= F} for each column, by Appendix B, with all permutations in one matrix."""
    inverse = np.linalg.inv(X.T @ X + np.diag(penalty))
    rss = np.sum((y - X @ (inverse @ (X.T @ y))) ** 2)
    counts = np.empty(X.shape[1], dtype=int)
    for j in range(X.shape[1]):
        rest = np.arange(X.shape[1]) != j
        reduced = (inverse - np.outer(inverse[j], inverse[j]) / inverse[j, j])[np.ix_(rest, rest)]
        maker = np.eye(len(y)) - X[:, rest] @ reduced @ X[:, rest].T
        residual, Z = maker @ y, X[:, j][permutations]
        MZ = Z @ maker
        coef = Z @ residual / (np.einsum("bi,bi->b", Z, MZ) + penalty[j])
        gain = 2 * coef * (MZ @ residual) - coef**2 * np.einsum("bi,bi->b", MZ, MZ)
        counts[j] = np.sum(residual @ residual - gain <= rss)
    return counts


def standard_tests(X, y, penalty):
    """P-values of the standard F and t tests; with no penalty, those of least squares."""
    inverse = np.linalg.inv(X.T @ X + np.diag(penalty))
    influence = inverse @ X.T
    coef = influence @ y
    rss, d2 = np.sum((y - X @ coef) ** 2), len(y) - 1 - np.sum(influence * X.T)
    squares = np.sum(influence**2, axis=1)
    reduced = y - X @ coef + (coef / inverse.diagonal())[:, None] * influence
    d1 = squares / inverse.diagonal()
    f = (np.sum(reduced**2, axis=1) - rss) / d1 / (rss / d2)
    return stats.f.sf(f, d1, d2), 2 * stats.t.sf(np.abs(coef) / np.sqrt(rss / d2 * squares), d2)


def replicate(design, seed):
    """Method -> (FDP, sensitivity)."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([DESIGNS.index(design), seed])
    X, y, truth = draw(design, rng)
    first, second = np.split(rng.permutation(N), 2)
    scale = X[first].std(axis=0)
    X1, X2 = ((X[rows] - X[rows].mean(axis=0)) / scale for rows in (first, second))
    y1, y2 = y[first], y[second] - y[second].mean()
    lasso = LassoCV(eps=0.01, cv=KFold(10, shuffle=True, random_state=seed)).fit(X1, y1)
    kept = np.argsort(-np.abs(lasso.coef_))[: np.count_nonzero(lasso.coef_)]
    tests = {"univariate": (np.arange(P), stats.pearsonr(X, y[:, None]).pvalue)}
    if kept.size:
        adaptive = len(y1) * lasso.alpha_ / np.abs(lasso.coef_[kept])
        ridge = RidgeCV(len(y1) * np.geomspace(1e-4, 1e3, 36)).fit(X1[:, kept], y1).alpha_
        permutations = rng.permuted(np.tile(np.arange(len(y2)), (B, 1)), axis=1)
        for name, penalty in (("ar_clean", adaptive), ("ridge_clean", np.full(kept.size, ridge))):
            counts = permutation_counts(X2[:, kept], y2, penalty, permutations)
            tests[name] = kept, (1 + counts) / (B + 1)
        f, t = standard_tests(X2[:, kept], y2, adaptive)
        few = kept[: len(y2) - 2]
        tests.update(ar_clean_f=(kept, f), ar_clean_t=(kept, t))
        tests["ols_clean"] = few, standard_tests(X2[:, few], y2, np.zeros(few.size))[1]
    selected = {m: v[stats.false_discovery_control(p) <= 0.05] for m, (v, p) in tests.items()}
    return {
        method: (np.sum(~truth[chosen]) / max(chosen.size, 1), np.sum(truth[chosen]) / S)
        for method, chosen in {**selected, "lasso_screen": kept}.items()
    }


def main(replicates):
    print("design,method,fdp,sensitivity")
    with Parallel(n_jobs=2) as parallel:
        for design in DESIGNS:
            results = parallel(delayed(replicate)(design, seed) for seed in range(replicates))
            for method in sorted(set().union(*results)):
                means = np.mean([result.get(method, (0, 0)) for result in results], axis=0)
                print(design, method, *means, sep=",")


if __name__ == "__main__":
    main(int(sys.argv[1]))
