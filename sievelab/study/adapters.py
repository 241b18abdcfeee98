"""One way to call every form of design, method and metric."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sievelab.arrays import Floats
from sievelab.designs.sample import Sample
from sievelab.errors import InputError
from sievelab.methods.outcome import Fit, read_fit
from sievelab.metrics.base import MetricForm, form_of
from sievelab.study.grid import DATA_AXES
from sievelab.study.targets import build, is_builtin, keyword_arguments, locate, parameters

_INTEGER_SEEDS = ("random_state", "seed")
_SEED_NAMES = ("rng", *_INTEGER_SEEDS)


@dataclass(frozen=True)
class Design:
    """A design with its factors set. `n` and `p` are None where they are not known in advance."""

    function: Callable[..., Any]
    n: int | None
    p: int | None
    builtin: bool

    def draw(self, rng: np.random.Generator) -> Sample:
        """One data set, as read-only float64 arrays."""
        drawn = self.function(rng)
        if isinstance(drawn, tuple) and len(drawn) == 3:
            drawn = Sample(*drawn)
        if not isinstance(drawn, Sample):
            raise ValueError("A design must return a sievelab.Sample or (X, y, beta).")
        X, y = _read_only(drawn.X), _read_only(drawn.y)
        beta = None if drawn.beta is None else _read_only(drawn.beta)
        if X.ndim != 2 or y.shape != X.shape[:1] or not (beta is None or beta.shape == X.shape[1:]):
            shapes = f"{X.shape}, {y.shape} and {np.shape(beta)}"  # type: ignore[arg-type]
            raise ValueError(f"X, y and beta need shapes (n, p), (n,) and (p,), not {shapes}.")
        names = None if drawn.names is None else tuple(map(str, drawn.names))
        if names is not None and len(names) != X.shape[1]:
            raise ValueError(f"There are {len(names)} names for {X.shape[1]} columns.")
        return Sample(X, y, beta, drawn.sigma, drawn.variance_of, names)


@dataclass(frozen=True)
class Method:
    """An unfitted estimator or a function, and the names under which it takes a seed."""

    prototype: Any
    seed_names: tuple[str, ...]
    builtin: bool

    def fit(self, X: Floats, y: Floats, seed: int) -> Fit:
        """Fit a fresh copy."""
        if not self.builtin:
            X, y = X.copy(), y.copy()  # so that a plug-in may change them in place
        seeds = {
            name: seed if name.endswith(_INTEGER_SEEDS) else np.random.default_rng(seed)
            for name in self.seed_names
        }
        estimator = copy.deepcopy(self.prototype)
        if not hasattr(estimator, "fit"):
            return read_fit(estimator(X, y, **seeds), X.shape[1])
        for name, value in seeds.items():
            if "__" in name:
                estimator.set_params(**{name: value})
            else:
                setattr(estimator, name, value)
        estimator.fit(X, y)
        return read_fit(estimator, X.shape[1])

    def setting(self, name: str) -> Any:
        """The value of one parameter, or None."""
        return getattr(self.prototype, name, getattr(self.prototype, "keywords", {}).get(name))


@dataclass(frozen=True)
class Metric:
    """A metric function and its form."""

    function: Callable[[Sample, Fit], Any]
    form: MetricForm


def make_design(entry: dict[str, Any]) -> Design:
    """Build a design from its `_target_` entry, which checks its factors."""
    target = locate(entry["_target_"])
    is_class = inspect.isclass(target)
    missing = [name for name in _required(target) if name not in entry]
    streams = [] if is_class else _seed_parameters(target, entry)
    if not (is_class or streams) and missing[:1] == list(parameters(target))[:1]:
        streams = [name for name in missing[:1] if name not in DATA_AXES]
    for name in missing:
        if name not in streams:
            raise InputError(f"It needs the factor '{name}'. Add grid.{name} to the study.")
    if not is_class:
        keywords = keyword_arguments(target, entry)
        function = partial(_with_streams, target, streams, keywords)
        sizes = [keywords.get(name) for name in "np"]
    else:
        design = build(entry)
        if not hasattr(design, "draw"):
            raise InputError(f"{entry['_target_']} needs a method draw(self, rng).")
        function, sizes = design.draw, [getattr(design, name, None) for name in "np"]
    n, p = (int(x) if isinstance(x, int | np.integer) else None for x in sizes)
    return Design(function, n, p, is_builtin(entry["_target_"]))


def make_method(entry: dict[str, Any]) -> Method:
    """Build a method from its `_target_` entry."""
    target = locate(entry["_target_"])
    builtin = is_builtin(entry["_target_"])
    unfilled = [name for name in _required(target) if name not in entry]
    if not inspect.isclass(target) and "_args_" not in entry and unfilled:
        seeds = _seed_parameters(target, entry)
        for name in [each for each in unfilled if each not in list(parameters(target))[:2]]:
            if name not in seeds:
                raise InputError(f"It needs the argument '{name}'. Add it to the method's entry.")
        return Method(partial(target, **keyword_arguments(target, entry)), tuple(seeds), builtin)
    estimator = build(entry)
    if not hasattr(estimator, "fit"):
        raise InputError(f"{entry['_target_']} is neither an estimator nor a function f(X, y).")
    settings = estimator.get_params() if hasattr(estimator, "get_params") else vars(estimator)
    seeds = [k for k, v in settings.items() if k.split("__")[-1] in _SEED_NAMES and v is None]
    return Method(estimator, tuple(seeds), builtin)


def make_metric(entry: dict[str, Any]) -> Metric:
    """Build a metric from its `_target_` entry."""
    target = locate(entry["_target_"])
    if inspect.isclass(target):
        return Metric(build(entry), form_of(target))
    if (
        len([name for name in _required(target) if name not in entry]) > 2
        or len(parameters(target)) < 2
    ):
        raise InputError(f"{entry['_target_']} must take two arguments: (sample, fit).")
    return Metric(partial(target, **keyword_arguments(target, entry)), form_of(target))


def _seed_parameters(function: Callable[..., Any], entry: dict[str, Any]) -> list[str]:
    return [
        name for name in _SEED_NAMES if name in parameters(function) and entry.get(name) is None
    ]


def _with_streams(
    function: Callable[..., Any],
    names: list[str],
    keywords: dict[str, Any],
    rng: np.random.Generator,
) -> Any:
    streams = {name: int(rng.integers(2**32)) if name in _INTEGER_SEEDS else rng for name in names}
    return function(**keywords | streams)


def _required(function: Callable[..., Any]) -> list[str]:
    return [
        name
        for name, each in parameters(function).items()
        if each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def _read_only(values: Any) -> Floats:
    view = np.asarray(values, dtype=np.float64).view()
    view.flags.writeable = False
    return view
