"""The design and the method of estimation.yaml."""

import numpy as np


def skewed_values(rng, n):
    return {"y": rng.gamma(shape=4, size=n), "beta": {"mu": 4}}


def trimmed_mean(y, share):
    """With Tukey and McLaughlin's standard error, from the winsorised values."""
    cut = int(share * len(y))
    kept = np.sort(y)[cut : len(y) - cut]
    spread = np.clip(y, kept[0], kept[-1]).std(ddof=1)
    return {"coef": kept.mean(), "se": spread * np.sqrt(len(y)) / len(kept), "df": len(kept) - 1}
