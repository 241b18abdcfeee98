"""A study written in Python, and its translation into the keys of a YAML study."""

import functools
import inspect
import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from sievelab.core.errors import InputError
from sievelab.core.levels import listed_metrics, name_of
from sievelab.study.components.packing import is_own
from sievelab.study.components.reach import reach_of
from sievelab.study.components.targets import build, parameters
from sievelab.study.config.held import Held, held_in
from sievelab.study.config.settings import Config, configure

Parts = Mapping[str, Any] | Sequence[Any]


class Study:
    """A simulation study written in Python. Give it to `sievelab.run` or `sievelab.dry_run`.

    Designs draw data sets, methods are fitted to them, and metrics score the fits. Each
    combination of the grid's levels is a cell, which is repeated `replicates` times.

    Parameters
    ----------
    name : names the cube, `results/NAME.zarr` by default
    grid : levels by axis. `design` and `method` default to the names in `designs` and `methods`
    designs, methods, metrics : a dict by name, or a list of parts that have names. A part is a
        function, a class, an object such as an estimator, a built-in's name, or a definition as in
        YAML. The default metrics are `fdp`, `sensitivity` and `n_selected`
    settings : any other key of a YAML study, such as `replicates`, `seed`, `paired`, `precision`,
        `tables`, `figures` or `claims`

    Attributes
    ----------
    name, grid, settings : as they were given
    designs, methods, metrics : the parts, as dicts by name. `metrics` is None if none were given

    Examples
    --------
    >>> import numpy as np
    >>> import sievelab
    >>> def toy(rng, n):
    ...     X, beta = rng.normal(size=(n, 4)), np.array([3.0, 0, 0, 0])
    ...     return X, X @ beta + rng.normal(size=n), beta
    >>> methods = {"strict": sievelab.Univariate(0.01), "built_in": "univariate"}
    >>> study = sievelab.Study("toy", grid={"n": [50, 100]}, designs=[toy], methods=methods)
    >>> cube = sievelab.run(study, ["replicates=10", "cluster=inline", "report=false"])
    >>> dict(cube["fdp"].sizes)
    {'design': 1, 'n': 2, 'method': 2, 'replicate': 10}
    """

    def __init__(
        self,
        name: str = "study",
        *,
        grid: Mapping[str, Any] | None = None,
        designs: Parts | None = None,
        methods: Parts | None = None,
        metrics: Parts | None = None,
        **settings: Any,
    ) -> None:
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w .-]*", name):
            raise InputError(f"{name!r} cannot name a study. Use letters, digits, _ and -.")
        if not isinstance(grid, Mapping | None):
            raise InputError(f"grid takes levels by axis, as in {{'n': [50, 100]}}, not {grid!r}.")
        self.name, self.grid, self.settings = name, dict(grid or {}), settings
        self.designs, self.methods = _by_name("design", designs), _by_name("method", methods)
        self.metrics = None if metrics is None else _by_name("metric", metrics)

    def config(self, overrides: Sequence[str] = ()) -> Config:
        """The checked config. The parts are fingerprinted as they stand at this call."""
        written: dict[str, Any] = _plain(self.settings | {"grid": self.grid})
        for axis, parts in (("design", self.designs), ("method", self.methods)):
            entries = {name: _entry(axis, name, part) for name, part in parts.items()}
            written[f"{axis}s"] = {name: entry for name, entry in entries.items() if entry}
            if parts:
                written["grid"].setdefault(axis, list(parts))
        if self.metrics is not None:
            entries = {name: _entry("metric", name, part) for name, part in self.metrics.items()}
            written["metrics"] = listed_metrics(entries)
        return configure(Path(f"{self.name}.yaml"), written, overrides)

    def __repr__(self) -> str:
        parts = f"designs={list(self.designs)}, methods={list(self.methods)}"
        return f"Study({self.name!r}, grid={self.grid}, {parts})"


def _by_name(group: str, parts: Any) -> dict[str, Any]:
    if isinstance(parts, Mapping):
        return {name_of(name): part for name, part in parts.items()}
    is_many = isinstance(parts, list | tuple)
    named: dict[str, Any] = {}
    for part in parts if is_many else [] if parts is None else [parts]:
        found = part if isinstance(part, Mapping) else {_name(part): part}
        for name in found:
            if name in named or name in ("<lambda>", "_target_"):
                raise InputError(
                    f"The {group} '{name}' needs a name of its own. Give it as {{'NAME': {group}}}."
                )
        named |= found
    return named


def _name(part: Any) -> str:
    if isinstance(part, functools.partial):
        return _name(part.func)
    if _is_in_r(part):
        return str(part.function)
    return part if isinstance(part, str) else str(getattr(part, "__name__", type(part).__name__))


def _is_in_r(part: Any) -> bool:
    """Asked without importing the code for R, which brings pandas with it."""
    module = sys.modules.get("sievelab.study.r.function")
    return module is not None and isinstance(part, module.RFunction)


def _entry(group: str, name: str, part: Any) -> dict[str, Any]:
    """A part as an entry of `designs:`, `methods:` or `metrics:`; empty for a plain built-in."""
    if part is None or isinstance(part, str):
        return {} if part in (None, name) else {"_target_" if "." in part else "base": part}
    if isinstance(part, Mapping):
        return dict(_argument(part))
    if not (callable(part) or hasattr(part, {"design": "draw", "method": "fit"}.get(group, ""))):
        raise InputError(
            f"The {group} '{name}' is a {type(part).__name__}. Give a function, a class, "
            f"{'an estimator, ' * (group == 'method')}or the name of a built-in {group}."
        )
    return _as_call(part) or {"_target_": _target(part)}


def _argument(value: Any) -> Any:
    """Plain data stays as it is, and any other object is held."""
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {k: _target(x) if k == "_target_" else _argument(x) for k, x in value.items()}
    if type(value) is list:
        return [_argument(each) for each in value]
    if isinstance(value, np.number | np.bool_):
        return value.item()
    if isinstance(value, int | float | str | None):
        return value
    return _as_call(value) or _hold(value)


def _target(part: Any) -> str:
    return part if isinstance(part, str) else _dotted_name(part) or _hold(part)


def _hold(value: Any) -> Held:
    return Held.of(_name(value), value, reach_of(value))


def _dotted_name(part: Any) -> str | None:
    """The shortest name under which an installed package offers a function or a class."""
    if not isinstance(part, FunctionType | type) or is_own(part.__module__):
        return None
    path, name = part.__module__.split("."), part.__name__
    for module in (".".join(path[:length]) for length in range(1, len(path) + 1)):
        if getattr(sys.modules.get(module), name, None) is part:
            return f"{module}.{name}"
    return None


def _as_call(estimator: Any) -> dict[str, Any] | None:
    """A library's estimator as the entry that YAML would give, if that builds the very same."""
    is_estimator = hasattr(estimator, "get_params") and not isinstance(estimator, type)
    if not is_estimator or not (target := _dotted_name(type(estimator))):
        return None
    known = parameters(type(estimator))
    given = {
        name: value
        for name, value in estimator.get_params(deep=False).items()
        if not _is_default(value, known.get(name))
    }
    if _is_in_r(estimator):
        file = (
            estimator.file if Path(estimator.file).resolve() == estimator.path else estimator.path
        )
        return {"_target_": target, **_argument(given | {"file": os.fspath(file)})}
    entry = {"_target_": target, **_argument(given)}
    with suppress(InputError):
        if not held_in(entry) and reach_of(build(entry)) == reach_of(estimator):
            return entry
    return None


def _is_default(value: Any, parameter: inspect.Parameter | None) -> bool:
    if parameter is None or type(value) is not type(parameter.default):
        return False
    return value is parameter.default or (np.isscalar(value) and value == parameter.default)


def _plain(value: Any) -> Any:
    """Settings as YAML would give them."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    is_many = isinstance(value, Iterable) and not isinstance(value, str | set)
    return [_plain(each) for each in value] if is_many else value
