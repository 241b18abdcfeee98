"""A method in SimDesign's form: `function(condition, dat, fixed_objects)`."""

from types import SimpleNamespace
from typing import Any, Self

from sievelab.core.estimands import Estimands
from sievelab.core.fit import Fit
from sievelab.core.metric import Reported
from sievelab.core.records import with_fields
from sievelab.study.components.arguments import LAZY_EXTRAS, VARIABLES
from sievelab.study.components.routing import LEVELS
from sievelab.study.r.drawn import WHOLE
from sievelab.study.r.function import CONDITION, DAT, FIXED_OBJECTS, RFunction
from sievelab.study.r.reported import read_reported
from sievelab.study.r.results import Reader
from sievelab.study.r.session import prepared_reply
from sievelab.study.r.to_r import as_list, data_for_r


class Analysis(RFunction):
    """What a study makes of such an `RMethod`.

    Its arguments do not depend on the data, so R can run it ahead. Having no state and being no
    estimator, it also needs neither a copy for each fit nor scikit-learn on the workers.
    """

    def __init__(self, method: RFunction) -> None:
        vars(self).update(vars(method))

    def __call__(self, seed: int, **offered: Any) -> Fit:
        """Its result for what `offered_by` gives of a sample."""
        variables, drawn = offered.pop(VARIABLES), offered.pop(LAZY_EXTRAS, None)
        names = variables.names
        if (reply := prepared_reply(self)) is None:
            if drawn is None:
                columns = names.columns if isinstance(names, Estimands) else names
                data = data_for_r(offered.get("X"), offered.get("y"), columns, offered)
                call = *self.call_with(seed, {}, data.get(DAT, data)), None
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
