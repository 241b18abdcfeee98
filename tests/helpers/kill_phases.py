"""The runs that the tests of kills cut off: a small study, and each way of writing its cube."""

from dataclasses import dataclass, field

from sievelab.api import prepare
from sievelab.study.execute import outputs

# Arrays that stay blank here. Leaving them out halves the writes, and the cost of each check.
USED = {name: outputs._PER_VARIABLE[name] for name in ("selected", "statistic", "true_coefficient")}
UNUSED = outputs._PER_VARIABLE.keys() - USED
PARTS = """
import os, warnings
import numpy as np
import sievelab

def named(rng, p, shift=0):
    X, beta = rng.normal(size=(9, p)), 2.0 * (np.arange(p) < 2)
    return sievelab.Sample(X, X @ beta + shift, beta, names=tuple("abcdefgh"[:p]))

def noisy(rng, p, noise):
    X, beta = rng.normal(size=(9, p)), 2.0 * (np.arange(p) < 2)
    return sievelab.Sample(X, X @ beta + noise * rng.normal(size=9), beta)

def top(X, y, k=2):
    scores = np.abs(y @ X)
    return sievelab.Fit(selected=scores >= np.sort(scores)[-k], statistics=k * scores)

def shaky(X, y, rng):
    if rng.random() < 0.4 and "MENDED" not in os.environ:
        raise ArithmeticError("It did not converge.")
    warnings.warn("The step was halved.")
    return rng.random(X.shape[1]) < 0.5

def score(sample, fit, scale=1):
    return scale * (sample.y[0] + fit.selected.sum())

def size(sample, fit):
    return fit.selected.sum()

@sievelab.metric("curve", along="rank")
def running(sample, fit, scale=1):
    return scale * (1.0 + np.cumsum(fit.selected))
"""
STUDY = """
replicates: 3
report: false
grid: {design: [named, noisy], p: 3, noise: 1, method: [top, shaky]}
designs: {named: {_target_: killed.named}, noisy: {_target_: killed.noisy}}
methods: {top: {_target_: killed.top}, shaky: {_target_: killed.shaky}}
"""


def metrics(*names, scale=1):
    arguments = {name: "" if name == "size" else f",scale:{scale}" for name in names}
    entries = [f"{{{name}:{{_target_:killed.{name}{arguments[name]}}}}}" for name in names]
    return f"metrics=[{','.join(entries)}]"


@dataclass(frozen=True)
class Phase:
    """A run that is cut off, and what it starts from.

    Attributes
    ----------
    earlier : the settings of the run before, if there is one; the later run has them too
    later : the settings of the run that is cut off
    recompute, discarded : what it names, and the labels of the entries that it is to discard
    awaited : the metrics that it adds to entries which are done
    archive : a released cube to start from, with its study
    """

    earlier: tuple | None = ()
    later: tuple = ()
    recompute: str = ""
    discarded: dict | None = None
    awaited: tuple = ()
    archive: str = ""
    tasks_a_save: int = 100
    environment: dict = field(default_factory=dict)


SCALARS = (metrics("score"), "per_variable=false")
CURVES = (metrics("score", "running"),)
PRECISION = ("precision.metric=size", "precision.se=0.01", "precision.batch=2", "precision.floor=2")
STOPPING = (metrics("size"), "per_variable=false", "replicates=6", *PRECISION)
ONE_CELL = (*SCALARS, "replicates=1", "grid.design=noisy")
MANY_CELLS = (f"grid.noise={','.join(map(str, range(1, 23)))}",)
PHASES = {
    "creation_and_saves": Phase(None, (*CURVES, "grid.p=3,5", "replicates=2"), tasks_a_save=1),
    "precision_stops": Phase(None, STOPPING, tasks_a_save=3),
    "retry_failed": Phase(CURVES, ("retry_failed=true",), environment={"MENDED": "1"}),
    "added_curve": Phase((metrics("score"),), CURVES, awaited=("running",)),
    "growth": Phase(CURVES, ("replicates=4", "grid.p=3,5", "grid.noise=1,2")),
    "recompute_method": Phase(CURVES, ("methods.top.k=1",), "top", {"method": "top"}),
    "recompute_design": Phase(SCALARS, ("designs.named.shift=1",), "named", {"design": "named"}),
    "recompute_metric": Phase(
        CURVES, (metrics("score", "running", scale=2),), "score,running", None, ("score", "running")
    ),
    "recompute_all": Phase(SCALARS, ("seed=1",), "all", {}),
    "recutting": Phase(ONE_CELL, MANY_CELLS),
    "migration": Phase(archive="every_state.tar.xz"),
}
EARLY_MIGRATION = Phase(archive="plugin_study.tar.xz")  # which lacks `stored_lengths`


def plan_of(phase, recompute):
    settings = [*(phase.earlier or ()), *phase.later]
    return prepare("study.yaml", [*settings, f"recompute={recompute}"] if recompute else settings)
