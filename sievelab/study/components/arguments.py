"""Which parts of a sample a method is given, and under which of its arguments."""

import inspect
from collections import ChainMap
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np

from sievelab.core.sample import LazyExtras, Sample
from sievelab.study.components.samples import count_variables

_Parameter = inspect.Parameter
# No argument can have these names, so only a method that takes the whole sample gets them.
VARIABLES, LAZY_EXTRAS = "<variables>", "<extras>"


@dataclass(frozen=True)
class Variables:
    """The variables' names and number, and whether each has a true coefficient."""

    names: tuple[str, ...] | None = None
    have_truth: bool = False
    count: int | None = None


def offered_by(sample: Sample) -> dict[str, Any]:
    """All that a method may ask for by name. The truth is not among it."""
    names = sample.names
    # Without X, nothing has checked that the names are those of the coefficients.
    if names is not None and sample.X is None and np.shape(names) != np.shape(sample.beta):
        names = None
    variables = {VARIABLES: Variables(names, sample.beta is not None, count_variables(sample))}
    if isinstance(sample.extras, LazyExtras):
        return _fields_of(sample) | variables | {LAZY_EXTRAS: sample.extras}
    return {**data_of(sample), **variables}


def data_of(sample: Sample) -> Mapping[str, Any]:
    """The parts of a sample that an argument can be named for."""
    if type(sample.extras) is not dict and isinstance(sample.extras, LazyExtras):
        return ChainMap(sample.extras, _fields_of(sample))  # type: ignore[arg-type]
    return {**sample.extras, **_fields_of(sample)}


def _fields_of(sample: Sample) -> dict[str, Any]:
    fields = {}
    for name in ("X", "y", "family", "validation"):
        if (value := getattr(sample, name)) is not None:
            fields[name] = value
    return fields


@dataclass(frozen=True)
class Arguments:
    """The open arguments of a function or of an estimator's `fit`.

    One that is named like a part of the sample gets it. Otherwise the first two get X and y,
    whatever they are called.
    """

    names: tuple[str, ...]
    leading: tuple[str, ...]
    required: tuple[str, ...]
    takes_more_by_position: bool
    takes_all: bool = False

    @classmethod
    def of(cls, known: Mapping[str, _Parameter], filled: Collection[str] = ()) -> "Arguments":
        """From a signature's parameters, less those that the study or a seed has `filled`."""
        starred = (_Parameter.VAR_POSITIONAL, _Parameter.VAR_KEYWORD)
        named = [x for x in known.values() if x.kind not in starred and x.name not in filled]
        leading: list[str] = []
        for each in list(known.values())[:2]:
            if each not in named or each.kind is each.KEYWORD_ONLY:
                break
            leading.append(each.name)
        return cls(
            tuple(each.name for each in named),
            tuple(leading),
            tuple(each.name for each in named if each.default is each.empty),
            any(each.kind is each.VAR_POSITIONAL for each in known.values()),
        )

    @classmethod
    def of_names(cls, names: list[str], filled: Collection[str]) -> "Arguments":
        """From the formals of an R function, in which `...` takes any more."""
        leading = takewhile(lambda name: name not in ("...", *filled), names[:2])
        named = (name for name in names if name not in ("...", *filled))
        return cls(tuple(named), tuple(leading), (), "..." in names[:2])

    def bind(self, offered: Mapping[str, Any]) -> tuple[list[Any], dict[str, Any]]:
        """The positional and keyword arguments of a call."""
        if self.takes_all:
            return [], dict(offered)
        source = {name: name for name in self.names if name in offered}
        data = [name for name in ("X", "y") if name in offered and name not in source]
        for name in self.leading:
            if name not in source and name not in ("X", "y", "validation") and data:
                source[name] = data.pop(0)
            elif source.get(name) != "X":
                data = []
        if lacking := [name for name in self.required if name not in source]:
            parts = ", ".join(offered)
            raise ValueError(
                f"It needs the argument '{lacking[0]}'. Add it to the method's definition, or "
                f"have the design return it; the design gives {parts}."
            )
        positional = []
        for name in self.leading:
            if name not in source:
                break
            positional.append(offered[source.pop(name)])
        if self.takes_more_by_position and len(positional) == len(self.leading):
            positional += [offered[name] for name in data]
        return positional, {name: offered[part] for name, part in source.items()}
