"""A function in an R file, as a design."""

import os
from collections.abc import Mapping
from inspect import Parameter
from typing import Any

import numpy as np

from sievelab.core.errors import InputError, unknown_name
from sievelab.core.levels import LEVELS
from sievelab.core.sample import Sample
from sievelab.study.r.drawn import Drawn, sample_of
from sievelab.study.r.function import CONDITION, FIXED_OBJECTS, RFunction
from sievelab.study.r.session import prepared_reply
from sievelab.study.r.to_r import as_list
from sievelab.study.r.wire import RValue, Type, encode

_STATE_WORDS = 624  # of R's generator


class RDesign(RFunction):
    """A design that is a function in an R file: it draws the data sets of a study.

    The function gets the axes of the grid that it has arguments for, or all of them as the list
    `condition`. It may return anything, which methods get as `dat`. In a list, `X`, `y` and `beta`
    are the fields of a `Sample`, and the names of `beta` are the estimands.

    Parameters
    ----------
    file : the R file. It is read at once, with the files that it sources
    function : the function's name
    arguments : further arguments of the function, by their names in R. Methods get
        `fixed_objects` too

    Attributes
    ----------
    file, function, arguments : the R file, the function's name and its further arguments.
        Outside a study, `draw(rng)` calls the function with these, and returns a `Sample`

    Examples
    --------
    >>> from pathlib import Path
    >>> import numpy as np
    >>> import sievelab
    >>> _ = Path("toy.R").write_text(
    ...     "toy <- function(n) { X <- matrix(rnorm(n * 3), n);"
    ...     "list(X = X, y = 2 * X[, 1] + rnorm(n), beta = c(2, 0, 0)) }"
    ... )
    >>> sample = sievelab.RDesign("toy.R", "toy", n=50).draw(np.random.default_rng(0))
    >>> sample.X.shape, sample.beta.tolist()
    ((50, 3), [2.0, 0.0, 0.0])
    """

    can_run_ahead = True
    wants_roomy_heap = True  # Its process does most of a study's work.

    def __init__(self, file: str | os.PathLike[str], function: str, **arguments: Any) -> None:
        self.function, self.arguments = function, arguments
        self._read(file)

    @classmethod
    def parameters_of(cls, entry: Mapping[str, Any]) -> dict[str, Parameter]:
        """The function's arguments that an axis can fill. Refuses a definition with any other."""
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
        reply, call = prepared_reply(self), None
        if reply is None:
            call = as_list(self.call_with(seed_state(rng)))
            reply = self.loaded()[0].reply_to("draw", *call.content)
        packed, plain, flags = reply.delivered().content
        is_random, has_pointers = map(bool, flags.content)
        again = None
        if has_pointers:
            again = self.process_key, encode(call or as_list(self.call_with(seed_state(rng))))
        drawn = Drawn(packed.content, plain.content, is_random, self.shared(), again)
        return sample_of(drawn, warns=LEVELS not in self.arguments)

    def call_with(self, seed: int | RValue) -> tuple[Any, ...]:
        """The arguments of the server's `draw`."""
        formals = self.loaded()[1]
        levels = {CONDITION: self.arguments[LEVELS]} if LEVELS in self.arguments else {}
        named = self._given(formals, levels)
        if FIXED_OBJECTS not in formals:
            named.pop(FIXED_OBJECTS, None)
        return self.function, seed, as_list([]), named

    def shared(self) -> dict[str, Any]:
        """What other R functions may take from it. Its arguments serve as a `condition`."""
        shared = {CONDITION: self.arguments.get(LEVELS, self.arguments)}
        if FIXED_OBJECTS in self.arguments:
            shared[FIXED_OBJECTS] = self.arguments[FIXED_OBJECTS]
        return shared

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


def seed_state(rng: np.random.Generator) -> RValue:
    """A whole state. Among R's own 2 ** 31 seeds, a long study would draw some data set twice."""
    words = rng.integers(-(2**31), 2**31, 1 + _STATE_WORDS, np.int32)
    words[0] &= 2**31 - 1
    return RValue(Type.INTEGER, words)
