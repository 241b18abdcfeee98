"""Cubes in memory with one metric along one axis, and many independent copies of each curve."""

import numpy as np
import xarray as xr
from scipy import stats


def cube_of(values, levels, kind="mean", paired=True):
    """`values` has the shape (trials, levels, replicates)."""
    dims = ("design", "trial", "x", "method", "replicate")
    values = np.asarray(values, float)[None, :, :, None, :]
    ids = 1 + np.arange(values[..., 0].size).reshape(values.shape[:-1])
    record = {"arguments": {"trial": "${grid.trial}", "x": "${grid.x}"}, "paired": ["x"] * paired}
    return xr.Dataset(
        {"status": (dims, np.ones(values.shape, np.uint8)), "y": (dims, values, {"kind": kind})},
        {"design": ["d"], "trial": range(values.shape[1]), "x": levels, "method": ["m"]}
        | {"replicate": range(values.shape[-1])}
        | {"cell_id": (dims[:-1], ids), "data_id": (dims[:-2], ids[..., 0])},
        {"axes": list(dims[:-2]), "designs": {"d": record}},
    )


def correlated_noise(trials, levels, replicates, correlation, seed=0):
    rng = np.random.default_rng(seed)
    shared, own = (
        rng.normal(size=(trials, 1, replicates)),
        rng.normal(size=(trials, levels, replicates)),
    )
    return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own


def t_test_power(n):
    """Two groups of n, an effect of 0.5, and a two-sided level of 5%."""
    freedom, shift = 2 * np.asarray(n) - 2, 0.5 * np.sqrt(np.asarray(n) / 2)
    return stats.ncf.sf(stats.f.ppf(0.95, 1, freedom), 1, freedom, shift**2)


def assert_covers(table, truth):
    """With 2,000 intervals, 93 to 97% is four standard errors either way."""
    assert len(table) >= 2000
    assert 0.93 <= ((table["low"] <= truth) & (truth <= table["high"])).mean() <= 0.97
