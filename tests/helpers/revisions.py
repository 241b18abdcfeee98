"""A study to revise, whose methods note each call in a file."""

import copy
from collections import Counter

import yaml

from tests.helpers.studies import assert_same_cube, run_here

PARTS = """
import pathlib
import warnings

import numpy as np

import sievelab


def note(name, *given):
    with pathlib.Path(__file__).with_name("calls.log").open("a") as file:
        print(name, *given, file=file)


def linear(rng, p, noise=1.0):
    X, beta = rng.normal(size=(20, p)), 1.0 * (np.arange(p) < 2)
    return sievelab.Sample(X, X @ beta + noise * rng.normal(size=20), beta)


def named(rng):
    X, beta = rng.normal(size=(20, 3)), np.array([1.0, 0, 0])
    return sievelab.Sample(X, X @ beta + rng.normal(size=20), beta, names=("a", "b", "c"))


def top(X, y, k=2):
    note("top", y[0], k)
    scores = np.abs(y @ X)
    return sievelab.Fit(selected=scores >= np.sort(scores)[-k], statistics=scores)


def coin(X, y, rng):
    note("coin", y[0])
    if rng.random() < 0.3:
        raise ArithmeticError("It did not converge.")
    warnings.warn("The step was halved.")
    return rng.random(X.shape[1]) < 0.5


class Projecting:
    def __init__(self, k=1):
        self.k, self.weight = k, np.random.rand()

    def fit(self, X, y):
        self.coef_ = self.k * self.weight * (y @ X)


def first_score(sample, fit):
    return None if fit.statistics is None else fit.statistics[0]


@sievelab.metric("ratio")
def found(sample, fit):
    return (fit.selected & sample.support).sum(), sample.support.sum()


@sievelab.metric("curve", along="rank")
def running(sample, fit):
    return np.cumsum(fit.selected)[1:] / 3
"""
STUDY = {
    "replicates": 3,
    "report": False,
    "grid": {"design": ["linear", "named"], "p": [3, 5], "method": ["top", "coin"]},
    "designs": {name: {"_target_": f"revised.{name}"} for name in ("linear", "named")},
    "methods": {name: {"_target_": f"revised.{name}"} for name in ("top", "coin")},
    "metrics": [
        "fdp",
        *({name: {"_target_": f"revised.{name}"}} for name in ("first_score", "found", "running")),
    ],
}
FITS = 3 * 3  # of each method: three cells, since `named` does not take p


class Revised:
    """`study` may be changed in place. Each run writes it to its file first."""

    def __init__(self, folder):
        self.folder, self.cube, self.study = folder, folder / "cube.zarr", copy.deepcopy(STUDY)
        (folder / "revised.py").write_text(PARTS)

    @property
    def file(self):
        (self.folder / "study.yaml").write_text(yaml.safe_dump(self.study, sort_keys=False))
        return self.folder / "study.yaml"

    def run(self, *overrides, out="cube.zarr"):
        """Gives the count of each method's calls. One that a warning has repeated counts once."""
        calls = self.folder / "calls.log"
        calls.write_text("")
        run_here(self.file, overrides, self.folder / out)
        return dict(Counter(line.split()[0] for line in set(calls.read_text().splitlines())))

    def assert_as_clean(self, *overrides, cube="cube.zarr"):
        self.run(*overrides, "recompute=all", out="clean.zarr")
        assert_same_cube(self.folder / cube, self.folder / "clean.zarr")

    def rename_method(self, old, new):
        self.study["methods"][new] = self.study["methods"].pop(old, {"base": old})
        names = self.study["grid"]["method"]
        names[names.index(old)] = new
