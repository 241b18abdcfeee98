"""A method in SimDesign's form: `function(condition, dat, fixed_objects)`."""

import os
from collections.abc import Collection, Mapping
from types import SimpleNamespace
from typing import Any, Self

from sievelab.core.estimands import Estimands
from sievelab.core.fit import Fit
from sievelab.core.levels import LEVELS
from sievelab.core.metric import Reported
from sievelab.core.records import with_fields
from sievelab.study.components.arguments import LAZY_EXTRAS, VARIABLES
from sievelab.study.r.drawn import WHOLE
from sievelab.study.r.function import CONDITION, DAT, FIXED_OBJECTS, RFunction
from sievelab.study.r.reported import read_reported
from sievelab.study.r.results import Reader
from sievelab.study.r.session import Formals, prepared_reply
from sievelab.study.r.to_r import as_list, data_for_r, sendable

SIMDESIGNS = frozenset({CONDITION, DAT, FIXED_OBJECTS})


def takes_only_dat(formals: Formals, filled: Collection[str]) -> bool:
    """Whether a function has no other argument for the data to fill."""
    unfilled = formals.keys() - {*filled, "..."}
    return DAT in unfilled and unfilled <= SIMDESIGNS


class Analysis(RFunction):
    """What a study makes of such an `RMethod`.

    Its arguments do not depend on the data, so R can run it ahead. Having no state and being no
    estimator, it also needs neither a copy for each fit nor scikit-learn.
    """

    takes_whole_sample = True

    def __init__(self, file: str | os.PathLike[str], function: str, **arguments: Any) -> None:
        self.function, self.arguments = function, arguments
        self._read(file)

    @classmethod
    def takes_levels(cls, entry: Mapping[str, Any], axes: list[str], has_r_design: bool) -> bool:
        """Whether the `condition` of an `RMethod` with this entry is to be the cell's levels.

        With Python's designs alone it may be the user's name for X, unless the form is SimDesign's.
        """
        if CONDITION in entry or not {"file", "function"} <= entry.keys():
            return False
        method = cls._of_entry(entry)
        words = [CONDITION] if has_r_design else [CONDITION, FIXED_OBJECTS]
        if not all(any(word in text for text in method._texts.values()) for word in words):
            return False
        formals = method.formals()
        return CONDITION in formals and (has_r_design or formals.keys() >= SIMDESIGNS)

    @classmethod
    def can_stand_for(cls, entry: Mapping[str, Any]) -> bool:
        """Whether it can do the work of an `RMethod` with this entry."""
        return "random_state" not in entry and takes_only_dat(cls._of_entry(entry).formals(), entry)

    def __call__(self, seed: int, **offered: Any) -> Fit:
        """Its result for what `offered_by` gives of a sample."""
        variables, drawn = offered.pop(VARIABLES), offered.pop(LAZY_EXTRAS, None)
        names = variables.names
        if (reply := prepared_reply(self)) is None:
            if drawn is None:
                columns = names.columns if isinstance(names, Estimands) else names
                data = data_for_r(offered.get("X"), offered.get("y"), columns, offered)
                call = *self.call_with(seed, {}, data[DAT] if DAT in data else sendable(data)), None
            else:
                call = *self.call_with(seed, drawn.shared), drawn.for_process(self.process_key)
            reply = self.loaded()[0].reply_to("call", *call)
        reader = Reader(variables.count, names, offered.get("X"), not variables.have_truth)
        fit = read_reported(reader, reply, takes_condition=True)
        if type(fit) is not Fit or all(type(extra) is Reported for extra in fit.extras.values()):
            return fit
        return with_fields(fit, estimator=SimpleNamespace(returned_=reply.serialized))

    def call_with(self, seed: int, shared: dict[str, Any], dat: Any = WHOLE) -> tuple[Any, ...]:
        """The arguments of the server's `call`, up to the design's value."""
        offered = {CONDITION: self.arguments[LEVELS], DAT: dat}
        if FIXED_OBJECTS in shared:
            offered[FIXED_OBJECTS] = shared[FIXED_OBJECTS]
        return self.function, seed % 2**31, as_list([]), self._given(self.loaded()[1], offered)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self
