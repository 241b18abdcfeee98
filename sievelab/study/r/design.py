"""A function in an R file, as a design."""

import os
from collections.abc import Mapping
from inspect import Parameter
from typing import Any

import numpy as np

from sievelab.core.errors import InputError, unknown_name
from sievelab.core.sample import Sample
from sievelab.study.components.routing import LEVELS
from sievelab.study.r.drawn import Drawn, sample_of
from sievelab.study.r.function import CONDITION, FIXED_OBJECTS, RFunction
from sievelab.study.r.to_r import as_list
from sievelab.study.r.wire import RValue, Type, encode

_STATE_WORDS = 624  # of R's generator


class RDesign(RFunction):
    """A design that is a function in an R file.

    The function gets the axes of the grid that it has arguments for, or all of them as the list
    `condition`. It may return anything, which methods get as `dat`. In a list, `X`, `y` and `beta`
    are the fields of a `Sample`, and the names of `beta` are the estimands.

    Parameters
    ----------
    file : the R file. It is read at once, with the files that it sources
    function : the function's name
    arguments : further arguments of the function. Methods get `fixed_objects` too
    """

    def __init__(self, file: str | os.PathLike[str], function: str, **arguments: Any) -> None:
        self.function, self.arguments = function, arguments
        self._read(file)

    @classmethod
    def parameters_of(cls, entry: Mapping[str, Any]) -> dict[str, Parameter]:
        """The function's arguments that an axis can fill. Refuses an entry with one it lacks."""
        formals = cls._of_entry(entry).formals()
        for name in entry.keys() - {*cls.own_parameters, *formals, FIXED_OBJECTS}:
            if "..." not in formals:
                raise unknown_name(f"argument of {entry['function']}:", name, formals)
        # R allows names that Python's `Parameter` does not, and only the key is used.
        kinds = {"...": Parameter.VAR_KEYWORD}
        return {
            name: Parameter("_", kinds.get(name, Parameter.KEYWORD_ONLY))
            for name in formals
            if name not in cls.own_parameters
        }

    @classmethod
    def takes_levels(cls, entry: Mapping[str, Any], axes: list[str], has_r_design: bool) -> bool:
        """Whether the function's `condition` is to be the cell's levels, and not one axis."""
        formals = cls._of_entry(entry).formals()
        is_axis = CONDITION in axes and FIXED_OBJECTS not in formals
        return CONDITION in formals and CONDITION not in entry and not is_axis

    def draw(self, rng: np.random.Generator) -> Sample:
        """One data set."""
        session, formals = self._loaded()
        levels = self.arguments.get(LEVELS)
        named = self._given(formals, {})
        if levels is not None:
            named[CONDITION] = levels
        if FIXED_OBJECTS not in formals:
            named.pop(FIXED_OBJECTS, None)
        call = as_list([self.function, _seed_from(rng), as_list([]), named])
        packed, plain, is_random, has_pointers = session.ask("draw", *call.content).content
        shared = {CONDITION: named.get(CONDITION) if CONDITION in formals else named}
        if FIXED_OBJECTS in self.arguments:
            shared[FIXED_OBJECTS] = self.arguments[FIXED_OBJECTS]
        again = (self._process_key, encode(call)) if has_pointers.content[0] else None
        drawn = Drawn(packed.content, plain.content, bool(is_random.content[0]), shared, again)
        return sample_of(drawn, warns=levels is None)

    def check_here(self) -> None:
        """Raise `InputError` unless R on this machine can load and call the function."""
        formals = self._formals_here()
        given = {*self.arguments, FIXED_OBJECTS, "...", *[CONDITION] * (LEVELS in self.arguments)}
        lacking = [
            name for name, is_required in formals.items() if is_required and name not in given
        ]
        if lacking and not any("missing(" in text for text in self._texts.values()):
            raise InputError(
                f"It needs the factor '{lacking[0]}'. Add grid.{lacking[0]} to the study."
            )


def _seed_from(rng: np.random.Generator) -> RValue:
    """A whole state. Among R's own 2 ** 31 seeds, a long study would draw some data set twice."""
    words = np.frombuffer(rng.bytes(4 * (1 + _STATE_WORDS)), "<i4").copy()
    words[0] &= 2**31 - 1
    return RValue(Type.INTEGER, words)
