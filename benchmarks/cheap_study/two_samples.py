"""Student's test of two normal samples, as a user would write it."""

import numpy as np
from scipy.special import stdtr

import sievelab


def normal(rng, size, shift):
    return {"first": rng.normal(size=size), "second": rng.normal(shift, size=size)}


def student(first, second):
    n = len(first)
    t = (first.mean() - second.mean()) / np.sqrt((first.var(ddof=1) + second.var(ddof=1)) / n)
    return {"pvalues": 2 * stdtr(2 * n - 2, -abs(t))}


@sievelab.metric("proportion")
def rejects(sample, fit):
    return fit.pvalues < 0.05
