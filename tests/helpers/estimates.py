"""Cubes of estimates in memory, and Table 6 of Morris et al. (2019) written out plainly."""

import numpy as np
import xarray as xr
from scipy import stats


def estimates_cube(estimands=("a",), config=None, **arrays):
    """Each array broadcasts to (cells, methods, replicates, estimands)."""
    dims = ("design", "k", "method", "replicate", "variable")
    full = dict(zip(arrays, np.broadcast_arrays(*arrays.values()), strict=True))
    n_cells, n_methods, n_replicates, _ = full["coefficient"].shape
    ids = 1 + np.arange(n_cells * n_methods).reshape(1, n_cells, n_methods)
    return xr.Dataset(
        {name: (dims, values[None].astype(float)) for name, values in full.items()}
        | {"status": (dims[:-1], np.ones((*ids.shape, n_replicates), np.uint8))}
        | {"seconds": (dims[:-1], np.ones((*ids.shape, n_replicates)))},
        {"design": ["d"], "k": range(n_cells), "method": [f"m{j}" for j in range(n_methods)]}
        | {"replicate": range(n_replicates), "variable": range(len(estimands))}
        | {"cell_id": (dims[:3], ids), "data_id": (dims[:2], ids[..., 0])}
        | {"variable_name": (("design", "variable"), np.array([estimands], object))},
        {"axes": ["design", "k"], "config": config or {}},
    )


def normal_estimates(cells=2, replicates=60, seed=0, **keys):
    """Two methods and two estimands. The second method's variance is 0.64 times the first's."""
    rng = np.random.default_rng(seed)
    first, other = rng.normal(size=(2, cells, 1, replicates, 2))
    errors = np.concatenate([first, 0.8 * (0.8 * first + 0.6 * other) + 0.25], axis=1)
    truth = np.array([2.0, -1.0])
    se = np.sqrt(rng.chisquare(20, errors.shape) / 20)
    return estimates_cube(
        ("a", "b"),
        coefficient=truth + errors,
        coefficient_se=se,
        coefficient_df=20,
        true_coefficient=truth,
        **keys,
    )


def table_six(estimate, se, truth, df=np.inf, baseline=None, confidence=0.95):
    """Each measure and its standard error. `baseline` has NaN where it is left out."""
    used = ~np.isnan(estimate) & ~np.isnan(se)
    b, s, n = estimate[used], se[used], used.sum()
    margin = stats.t.ppf((1 + confidence) / 2, df) * s
    empirical, model = b.std(ddof=1), np.sqrt(np.mean(s**2))
    squares = (b - truth) ** 2

    def share(hits):
        return hits.mean(), np.sqrt(hits.mean() * (1 - hits.mean()) / n)

    spread = (s**2).var(ddof=1) / (4 * n * model**4)
    found = {
        "bias": (b.mean() - truth, empirical / np.sqrt(n)),
        "relative_bias": (b.mean() / truth - 1, empirical / np.sqrt(n) / abs(truth)),
        "empirical_se": (empirical, empirical / np.sqrt(2 * (n - 1))),
        "mse": (squares.mean(), squares.std(ddof=1) / np.sqrt(n)),
        "model_se": (model, model * np.sqrt(spread)),
        "model_se_error": (
            model / empirical - 1,
            model / empirical * np.sqrt(spread + 1 / (2 * (n - 1))),
        ),
        "coverage": share(abs(b - truth) <= margin),
        "bias_eliminated_coverage": share(abs(b - b.mean()) <= margin),
        "rejection_rate": share(abs(b) > margin),
    }
    if baseline is not None:
        both = used & ~np.isnan(baseline)
        ratio = np.nanvar(baseline, ddof=1) / empirical**2
        unshared = max(1 - np.corrcoef(estimate[both], baseline[both])[0, 1] ** 2, 0)
        found["relative_precision"] = ratio - 1, 2 * ratio * np.sqrt(unshared / (n - 1))
    return found


def assert_is_table_six(rows, expected):
    assert sorted(rows["metric"]) == sorted(expected)
    for row in rows.itertuples():
        found = row.mean, row.mcse
        np.testing.assert_allclose(found, expected[row.metric], 1e-9, 1e-8, err_msg=row.metric)
