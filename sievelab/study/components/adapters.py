"""One way to call every form of design, method and metric."""

import copy
import inspect
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from sievelab.core.errors import InputError, SievelabWarning
from sievelab.core.fit import Fit
from sievelab.core.metric import MetricForm, form_of
from sievelab.core.outcome import only_predicts, read_fit
from sievelab.core.records import with_fields
from sievelab.core.sample import Sample
from sievelab.core.seeding import INTEGER_SEEDS, SEED_NAMES, seed_arguments
from sievelab.study.components.arguments import Arguments, data_of, offered_by
from sievelab.study.components.foreign import is_self_contained
from sievelab.study.components.samples import count_variables, linear_response, read_sample
from sievelab.study.components.simulating import simulates
from sievelab.study.components.targets import (
    build,
    is_builtin,
    keyword_arguments,
    locate,
    parameters,
)
from sievelab.study.config.grid import DATA_AXES
from sievelab.study.config.held import Held

_ATOMS = frozenset({type(None), bool, int, float, str})
_FIXED_RNG, _REPLICATE = _OF_CELL = ("fixed_rng", "replicate")
# A cell has two fixed streams, so that what __init__ and draw take from them is independent.
FixedRng = Callable[[int], np.random.Generator]
_FOR_DRAWING, _FOR_MAKING = range(2)


@dataclass(frozen=True)
class Design:
    """A design with its factors set. `n` and `p` are None where they are not known in advance.

    Attributes
    ----------
    setup_generators : numbers those of its own generators that no replicate is to seed afresh
    wanted : which of `fixed_rng` and `replicate` its function takes
    fixed_rng : makes a fixed generator of the cell, as it starts
    given_when_made : the fixed generator that its `__init__` got, if any
    kept_defaults : which of the two it seems to want, but does not get since it has a default
    """

    function: Callable[..., Any]
    n: int | None
    p: int | None
    self_contained: bool
    simulates: bool = True
    setup_generators: frozenset[int] = frozenset()
    wanted: tuple[str, ...] = ()
    fixed_rng: FixedRng = np.random.default_rng
    given_when_made: np.random.Generator | None = None
    kept_defaults: tuple[str, ...] = ()

    @property
    def made(self) -> Any:
        """The object that draws, if the design is one."""
        return getattr(self.function, "__self__", None)

    def draw(self, rng: np.random.Generator, replicate: int = 0) -> Sample:
        """One data set, as read-only float64 arrays."""
        given: dict[str, Any] = {}
        for name in self.wanted:
            given[name] = self.fixed_rng(_FOR_DRAWING) if name == _FIXED_RNG else replicate
        return read_sample(self.function(rng, **given))


@dataclass(frozen=True)
class Method:
    """An unfitted estimator or a function, with the names under which it takes a seed and data."""

    prototype: Any
    seed_names: tuple[str, ...]
    builtin: bool
    arguments: Arguments
    self_contained: bool = False
    is_random_when_made: bool = False

    def unfitted(self) -> Any:
        """A fresh copy of the estimator or function."""
        return self.prototype if self._is_bare else copy.deepcopy(self.prototype)

    def fit(self, sample: Sample, seed: int, unfitted: Any = None) -> Fit:
        """Fit a fresh copy, or the one that is given."""
        seen = sample if sample.family == "gaussian" else self._as_seen(sample)
        positional, keywords = self._data_arguments(seen)
        seeds = seed_arguments(self.seed_names, seed) if self.seed_names else {}
        fitted = self.unfitted() if unfitted is None else unfitted
        if hasattr(fitted, "fit"):
            unset = {"family": sample.family} if getattr(fitted, "family", "") is None else {}
            for name, value in (seeds | unset).items():
                if "__" in name:
                    fitted.set_params(**{name: value})
                else:
                    setattr(fitted, name, value)
            fitted.fit(*positional, **keywords)
        else:
            fitted = fitted(*positional, **keywords, **seeds)
        if (sample.beta is None or sample.validation) and only_predicts(fitted):
            fitted = Fit(estimator=fitted)
        p = count_variables(sample)
        fit = read_fit(fitted, p, sample.beta is None, sample.names, sample.X is not None)
        if sample.family != "gaussian" and self.is_linear:  # so that no metric takes it for a GLM
            return with_fields(fit, extras={**fit.extras, "fitted_family": "gaussian"})
        return fit

    @property
    def is_linear(self) -> bool:
        """Whether this is a built-in estimator that knows only the Gaussian family."""
        family = getattr(self.prototype, "family", "gaussian")
        is_told = self.arguments.takes_all or "family" in self.arguments.names
        return self.builtin and not is_told and family == "gaussian"

    def caution(self, sample: Sample) -> str:
        """Why this method may be a mistake on such data; empty if nothing suggests so."""
        if sample.family == "gaussian" or not self.is_linear:
            return ""
        residuals = "the martingale residuals of " if sample.family == "cox" else ""
        return (
            f"A linear method was fitted by least squares to {residuals}a {sample.family} response."
        )

    @cached_property
    def _is_bare(self) -> bool:
        """Whether this is a function with only numbers and texts set, so that a copy is no use."""
        method = self.prototype
        if not (isinstance(method, partial) and inspect.isfunction(method.func)):
            return False
        return not method.args and _ATOMS.issuperset(map(type, method.keywords.values()))

    @cached_property
    def _routes(self) -> dict[tuple[str, ...], tuple[list[str], dict[str, str]]]:
        """For the names that the last sample had, those that go to each argument."""
        return {}

    def _data_arguments(self, sample: Sample) -> tuple[list[Any], dict[str, Any]]:
        offered = offered_by(sample) if self.arguments.takes_all else data_of(sample)
        names = tuple(offered)
        if (route := self._routes.get(names)) is None:
            self._routes.clear()
            route = self._routes[names] = self.arguments.bind({name: name for name in names})
        # A plug-in gets copies, so that it may change them in place.
        positional, keywords = [], {}
        for name in route[0]:
            positional.append(offered[name] if self.builtin else own_copy(offered[name]))
        for argument, name in route[1].items():
            keywords[argument] = offered[name] if self.builtin else own_copy(offered[name])
        return positional, keywords

    def _as_seen(self, sample: Sample) -> Sample:
        if not (caution := self.caution(sample)):
            return sample
        warnings.warn(caution, SievelabWarning, stacklevel=2)
        held = sample.validation
        held = held and (held[0], linear_response(held[1], sample.family))
        return replace(sample, y=linear_response(sample.y, sample.family), validation=held)

    def setting(self, name: str) -> Any:
        """The value of one parameter, also where a function leaves it at its default, or None."""
        if not isinstance(self.prototype, partial):
            return getattr(self.prototype, name, None)
        declared = parameters(self.prototype.func).get(name)
        default = (
            None if declared is None or declared.default is declared.empty else declared.default
        )
        return self.prototype.keywords.get(name, default)


@dataclass(frozen=True)
class Metric:
    """A metric function and its form."""

    function: Callable[[Sample, Fit], Any]
    form: MetricForm
    self_contained: bool = False


def make_design(entry: dict[str, Any], fixed_rng: FixedRng = np.random.default_rng) -> Design:
    """Build a design from its `_target_` entry, which checks its factors."""
    target = locate(entry["_target_"])
    is_class = inspect.isclass(target)
    is_object = not is_class and hasattr(target, "draw")
    wanted = _wanted_of_cell(target, entry)
    streams = _streams_of(target, entry, wanted)
    given_when_made = fixed_rng(_FOR_MAKING) if is_class and wanted else None
    if not (is_class or is_object):
        keywords = keyword_arguments(target, entry)
        function = partial(_with_streams, target, streams, keywords)
        design, sizes = partial(target, **keywords), [keywords.get(name) for name in "np"]
        kept_defaults = _kept_defaults(target, entry)
    else:
        if _REPLICATE in wanted:
            raise InputError("It is made once a cell. Take replicate in draw, not in __init__.")
        made_with = entry | dict.fromkeys(wanted, given_when_made)
        design = _with_arguments(target, entry) if is_object else build(made_with)
        if not hasattr(design, "draw"):
            raise InputError(f"{entry['_target_']} needs a method draw(self, rng).")
        function, sizes = design.draw, [getattr(design, name, None) for name in "np"]
        if hasattr(design, "needs_fixed_rng"):
            wanted, kept_defaults = (_FIXED_RNG,) * design.needs_fixed_rng, ()
        else:
            wanted = _wanted_of_cell(function, list(parameters(function))[:1])
            kept_defaults = _kept_defaults(target, entry) + _kept_defaults(function, ())
    n, p = (int(x) if isinstance(x, int | np.integer) else None for x in sizes)
    return Design(
        function,
        n,
        p,
        is_self_contained(design),
        simulates=is_builtin(entry["_target_"]) or simulates(target),
        wanted=wanted,
        fixed_rng=fixed_rng,
        given_when_made=given_when_made,
        kept_defaults=kept_defaults,
    )


def _wanted_of_cell(function: Callable[..., Any], filled: Collection[str]) -> tuple[str, ...]:
    """An argument of these names that has a value or a default is the user's own."""
    return tuple(name for name in _required(function) if name in _OF_CELL and name not in filled)


def _kept_defaults(function: Callable[..., Any], filled: Collection[str]) -> tuple[str, ...]:
    """Those arguments whose default looks like a mere stand-in."""
    known = parameters(function)
    unfilled = [name for name in _OF_CELL if name in known and name not in filled]
    return tuple(name for name in unfilled if repr(known[name].default) in ("None", "0"))


def _streams_of(target: Any, entry: dict[str, Any], wanted: Collection[str]) -> list[str]:
    """The arguments that take the replicate's randomness. Refuses any other that lacks a value."""
    missing = [name for name in _required(target) if name not in (*entry, *wanted)]
    streams = []
    if not inspect.isclass(target):
        streams = _seed_parameters(target, entry)
        if not streams and missing[:1] == list(parameters(target))[:1]:
            streams = [name for name in missing[:1] if name not in DATA_AXES]
    for name in missing:
        if name not in streams:
            raise InputError(f"It needs the factor '{name}'. Add grid.{name} to the study.")
    return streams


def make_method(entry: dict[str, Any]) -> Method:
    """Build a method from its `_target_` entry."""
    target = locate(entry["_target_"])
    builtin = is_builtin(entry["_target_"])
    unfilled = [name for name in _required(target) if name not in entry]
    is_object = not inspect.isclass(target) and hasattr(target, "fit")
    takes_data = unfilled or (isinstance(entry["_target_"], Held) and parameters(target))
    if not (inspect.isclass(target) or is_object) and "_args_" not in entry and takes_data:
        seeds = _seed_parameters(target, entry)
        arguments = Arguments.of(parameters(target), [*entry, *seeds])
        function = partial(target, **keyword_arguments(target, entry))
        return Method(function, tuple(seeds), builtin, arguments)
    estimator = _with_arguments(target, entry) if is_object else build(entry)
    builtin = builtin or (is_object and is_builtin(type(estimator)))
    estimator = estimator.in_study() if builtin and hasattr(estimator, "in_study") else estimator
    if not hasattr(estimator, "fit"):
        if not getattr(estimator, "takes_whole_sample", False):
            raise InputError(f"{entry['_target_']} is neither an estimator nor a function f(X, y).")
        whole_sample = Arguments((), (), (), takes_more_by_position=False, takes_all=True)
        return Method(estimator, ("seed",), builtin, whole_sample, is_self_contained(estimator))
    settings = estimator.get_params() if hasattr(estimator, "get_params") else vars(estimator)
    seeds = [k for k, v in settings.items() if k.split("__")[-1] in SEED_NAMES and v is None]
    arguments = Arguments.of(parameters(estimator.fit))
    arguments = replace(arguments, takes_all=getattr(estimator, "takes_whole_sample", False))
    return Method(estimator, tuple(seeds), builtin, arguments, is_self_contained(estimator))


def make_metric(entry: dict[str, Any]) -> Metric:
    """Build a metric from its `_target_` entry."""
    target = locate(entry["_target_"])
    if inspect.isclass(target):
        built = build(entry)
        return Metric(built, form_of(built))
    if (
        len([name for name in _required(target) if name not in entry]) > 2
        or len(parameters(target)) < 2
    ):
        raise InputError(f"{entry['_target_']} must take two arguments: (sample, fit).")
    function = partial(target, **keyword_arguments(target, entry))
    form = form_of(target if hasattr(target, "metric_form") else function.func)
    return Metric(function, form, is_self_contained(function))


def _with_arguments(given: Any, entry: dict[str, Any]) -> Any:
    """An object that a Python study gave, with the entry's arguments set on a copy."""
    changed = keyword_arguments(given, entry)
    return copy.deepcopy(given).set_params(**changed) if changed else given


def _seed_parameters(function: Callable[..., Any], entry: dict[str, Any]) -> list[str]:
    return [name for name in SEED_NAMES if name in parameters(function) and entry.get(name) is None]


def _with_streams(
    function: Callable[..., Any],
    names: list[str],
    keywords: dict[str, Any],
    rng: np.random.Generator,
    **of_cell: Any,
) -> Any:
    arguments = keywords | of_cell
    for name in names:
        arguments[name] = int(rng.integers(2**32)) if name in INTEGER_SEEDS else rng
    return function(**arguments)


def _required(function: Callable[..., Any]) -> list[str]:
    return [
        name
        for name, each in parameters(function).items()
        if each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def own_copy(value: Any) -> Any:
    """A deep copy, where one can be made."""
    if isinstance(value, np.ndarray):
        return value.copy()
    if type(value) in _ATOMS:
        return value
    try:
        return copy.deepcopy(value)
    except TypeError:  # such as a module or an open file, which is shared
        return value
