"""What each built-in method and design gives on fixed inputs, as a few numbers an array.

`python -m tests.helpers.digests` records those of the result versions that have none.
"""

import argparse
import json
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import sievelab
from sievelab.core.outcome import read_fit
from sievelab.study.components.targets import build, locate, parameters
from sievelab.study.config import catalog

FOLDER = Path(__file__).parents[1] / "released" / "digests"
GROUPS = ("method", "design")
# Relative to an array's size. Processors differ by less, and a change of method by more.
TOLERANCE = 1e-6
# Rounding moves the step at which these stop iterating, or the course of their Markov chains.
LOOSER = {"logistic_clean": 1e-3, "ipss": 1e-3, "signal_sets": 1e-2}
FAMILIES = ("binomial", "poisson", "cox")
FACTORS = {"n": 104, "p": 50, "s": 4, "rho": 0.6, "snr": 3, "effect": 0.8}


def digest_of(group, name, wanted=lambda case: True):
    """By case and output, the summary of an array. `wanted` picks among a method's cases."""
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        outputs = dict(_fits(name, wanted) if group == "method" else _draws(name))
    return {label: summary(values) for label, values in outputs.items() if values is not None}


def summary(values):
    """A mask's indices. Of numbers: the count, their length, and two projections of them."""
    values = np.asarray(values)
    if values.dtype == bool:
        return {"at": np.flatnonzero(values).tolist()}
    numbers = np.nan_to_num(values.astype(float).ravel(), nan=-0.7, posinf=9.1, neginf=-9.1)
    weights = np.random.RandomState(0).normal(size=(2, numbers.size))
    sizes = [np.linalg.norm(numbers), *(weights @ numbers)]
    return {"shape": list(values.shape), "sizes": [float(f"{size:.10g}") for size in sizes]}


def differences(recorded, found, tolerance=TOLERANCE):
    """The recorded outputs that are gone or have changed. A further output is no change."""
    return [key for key in recorded if not _agree(recorded[key], found.get(key, {}), tolerance)]


def _agree(recorded, found, tolerance):
    if "sizes" not in recorded or recorded["shape"] != found.get("shape"):
        return recorded == found
    allowed = tolerance * max(recorded["sizes"][0], 1)
    return np.allclose(recorded["sizes"], found["sizes"], rtol=0, atol=allowed)


def _data(n, p, family):
    """Correlated columns of unequal scales; effects from clear to borderline. Never change it."""
    random = np.random.RandomState(n + p)  # its stream is frozen, unlike a Generator's
    X = random.normal(size=(n, p))
    for column in range(1, p):
        X[:, column] = 0.55 * X[:, column - 1] + 0.85 * X[:, column]
    X[:, -1] = X[:, 3] + 0.4 * X[:, -1]
    signal = X[:, :24:3] @ [2, -1.6, 1.4, 1.2, -1, 0.8, 0.4, -0.25]
    if family == "gaussian":
        y = 3 + signal + random.normal(size=n)
    elif family == "binomial":
        y = signal + random.logistic(size=n) > 0
    elif family == "poisson":
        y = random.poisson(np.exp(signal / 4))
    else:
        y = np.column_stack([random.exponential(np.exp(-signal / 2)), random.rand(n) < 0.8])
    return X * random.uniform(0.5, 2, p) + random.normal(size=p), y.astype(float)


def _cases(method):
    """By name: n, p, and the arguments that replace the method's own where it has them."""
    family = getattr(method, "family", "gaussian") or "gaussian"
    rows = 3 if family == "binomial" else 1
    cases = {"tall": (160 * rows, 24, {}), "wide": (90 * rows, 100, {})}
    # At their defaults, some select nothing on data this small.
    for key, value in [("level", 0.3), ("c0", 0.8), *(("family", name) for name in FAMILIES)]:
        if key in method.get_params():
            cases[f"{key}={value}"] = (160 * rows, 30, {key: value})
    if "level" in method.get_params():
        cases["near_copies"] = (160 * rows, 30, {})
    if "validation" in parameters(method.fit):
        cases["validation"] = (160 * rows, 24, {})
    return cases


def _fits(name, wanted):
    for case, (n, p, options) in _cases(sievelab.builtin_method(name)).items():
        if not wanted(case):
            continue
        method = sievelab.builtin_method(name, **options)
        if "random_state" in method.get_params():
            method = sievelab.builtin_method(name, random_state=1, **options)
        X, y = _data(n + 40, p, getattr(method, "family", None) or "gaussian")
        if case == "near_copies":  # Tests take another course for these.
            X[:, -4:-1] = X[:, [0, 6, 15]] + [0.03, 0.08, 0.1] * X[:, -4:-1]
        held_out = {"validation": (X[n:], y[n:])} if case == "validation" else {}
        try:
            fit = read_fit(method.fit(X[:n], y[:n], **held_out), p)
        except sievelab.NotApplicableError:
            continue
        yield f"{case} intercept", fit.intercept or None
        for output, values in fit.arrays().items():
            # Small p-values differ in their exponents.
            is_tail = output.endswith("pvalues")
            yield f"{case} {output}", np.log(np.maximum(values, 1e-12)) if is_tail else values


def _draws(name):
    entry = catalog.entries("design")[name]
    known = parameters(locate(entry["_target_"]))
    cases = {"plain": {}, "options": {"n_validation": 9, "snr_scale": "amplitude", "n_test": 20}}
    cases |= {family: {"family": family, "n_test": 20} for family in FAMILIES}
    with tempfile.TemporaryDirectory() as folder:
        if entry.get("needs"):
            entry["matrix"]["path"] = f"{folder}/matrix.csv"
            matrix, names = _data(120, 100, "gaussian")[0], ",".join(f"x{j}" for j in range(100))
            np.savetxt(entry["matrix"]["path"], matrix, "%.4f", ",", header=names, comments="")
        written = {key: value for key, value in entry.items() if key not in catalog.ABOUT_KEYS}
        for case, options in cases.items():
            taken = {key: value for key, value in (FACTORS | options).items() if key in known}
            if options and not taken.keys() & options.keys():
                continue
            try:
                sample = build(taken | written).draw(np.random.default_rng(1))
            except sievelab.InputError:
                if case not in FAMILIES:  # Some designs have only the Gaussian one.
                    raise
                continue
            outputs = {"y": sample.y} if case in FAMILIES else _parts_of(sample)
            yield from ((f"{case} {output}", values) for output, values in outputs.items())


def _parts_of(sample):
    parts = {name: getattr(sample, name) for name in ("X", "y", "beta", "sigma")}
    if sample.variance_of:
        parts["variance"] = sample.variance_of(np.cos(np.arange(sample.X.shape[1])))
    if sample.validation:
        parts["validation"] = np.column_stack(sample.validation)
    if "test_set" in sample.extras:
        parts["test set"] = np.column_stack(sample.extras["test_set"]())
    return parts


def file_of(group, name):
    """Where the digest of an entry's present result version is kept."""
    return FOLDER / group / f"{name}.{catalog.entries(group)[name]['result_version']}.json"


def record(group, name):
    """Write the digest of a result version that has none."""
    file = file_of(group, name)
    if file.exists():
        sys.exit(
            f"{file.name} is recorded already, and is never replaced. If the results are meant "
            f"to change, raise result_version in conf/{group}/{name}.yaml first."
        )
    digest = digest_of(group, name)
    lines = [f"{json.dumps(label)}: {json.dumps(numbers)}" for label, numbers in digest.items()]
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    print(f"Recorded {file}")


def main(words=None):
    every = [f"{group}/{name}" for group in GROUPS for name in catalog.files(group)]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("entries", nargs="*", help="such as method/lasso; default: all without one")
    asked = parser.parse_args(words).entries
    if unknown := [entry for entry in asked if entry not in every]:
        parser.error(f"There is no conf/{unknown[0]}.yaml. Name an entry as in method/lasso.")
    for entry in asked or [entry for entry in every if not file_of(*entry.split("/")).exists()]:
        record(*entry.split("/"))


if __name__ == "__main__":
    main()
