"""A function in an R file, as a metric."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from sievelab.core.estimands import Estimands
from sievelab.core.fit import PER_VARIABLE, Fit
from sievelab.core.metric import Kind, MetricForm, form_of, metric
from sievelab.core.sample import Sample
from sievelab.study.execute.measuring import given_fields
from sievelab.study.r.drawn import Drawn, list_with_parts
from sievelab.study.r.from_r import from_r
from sievelab.study.r.function import DAT, RFunction
from sievelab.study.r.to_r import as_list, as_matrix, sendable, to_r
from sievelab.study.r.wire import RValue, Type, decode, texts

_OF_SAMPLE = ("X", "y", "beta", "sigma", "names", "family", "validation")
# The option of `sievelab.metric` that a kind has. With other kinds, the name is the function's.
_OPTIONS = {"quantile": "q", "sd": "normal", "curve": "along"}


class RMetric(RFunction):
    """A metric that is a function in an R file: it scores each fit of a study.

    The function gets the sample and the fit as named lists, each with its fields and its extras.
    With an `RDesign` it may also take `dat`, `condition` and `fixed_objects`. It returns what a
    Python metric of its kind would, with NULL or NA for no value.

    Parameters
    ----------
    file : the R file. It is read at once, with the files that it sources
    function : the function's name
    kind : as for `sievelab.metric`, whose `q`, `normal` and `along` go with their kinds here too
    arguments : further arguments of the function, by their names in R

    Attributes
    ----------
    file, function, kind, arguments : the R file, and the rest as given. Outside a study, call
        the object with a `Sample` and a `Fit` for its value, as an array, or None

    Examples
    --------
    >>> from pathlib import Path
    >>> import sievelab
    >>> code = "hits <- function(sample, fit) sum(fit$selected & sample$beta != 0)"
    >>> _ = Path("hits.R").write_text(code)
    >>> metrics = {"hits": sievelab.RMetric("hits.R", "hits")}
    >>> grid = {"design": "ind", "n": 100, "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("r_metric", grid=grid, methods=["univariate"], metrics=metrics)
    >>> cube = sievelab.run(study, ["replicates=5", "cluster=inline", "report=false"])
    >>> sievelab.summarize(cube)[["metric", "mean"]].values.tolist()
    [['hits', 1.0]]
    """

    own_parameters = ("file", "function", "kind")
    uses_global_generators = True

    def __init__(
        self, file: str | os.PathLike[str], function: str, kind: Kind = "mean", **arguments: Any
    ) -> None:
        self.function, self.kind, self.arguments = function, kind, arguments
        self._read(file)
        _ = self.metric_form  # refuses an unknown kind

    @property
    def metric_form(self) -> MetricForm:
        """How its values are stored and summarised."""
        option = _OPTIONS.get(self.kind, "")
        options = {option: self.arguments[option]} if option in self.arguments else {}

        def stand_in() -> None: ...

        stand_in.__name__ = self.function.replace(".", "_")
        return form_of(metric(self.kind, **options)(stand_in))

    def __call__(self, sample: Sample, fit: Fit) -> Any:
        """Its value for one fit."""
        session, formals = self.loaded()
        of_sample = _sample_for_r(sample)
        names = given_fields(sample, ["names"]).get("names")
        offered = {"sample": list_with_parts(of_sample), "fit": _fit_for_r(fit, names)}
        drawn = sample.extras if isinstance(sample.extras, Drawn) else None
        shared = {} if drawn is None else drawn.shared | {DAT: of_sample[DAT]}
        named = self._given(formals, offered | shared)
        if (option := _OPTIONS.get(self.kind, "")) not in formals:
            named.pop(option, None)
        # Under other names, the sample and the fit are the first required arguments that are left.
        unfilled = [x for x, is_required in formals.items() if is_required and x not in named]
        left = [name for name in offered if name not in named]
        if DAT in named and "sample" in left and len(unfilled) < len(left):
            left.remove("sample")
        for name, record in zip([x for x in unfilled if x != "..."], left, strict=False):
            named[name] = offered[record]
        sent = None if drawn is None else drawn.for_process(self.process_key)
        seed = int(np.random.randint(2**31))
        return self._value(session.ask("call", self.function, seed, as_list([]), named, sent))

    def _value(self, result: RValue) -> Any:
        if result.type is not Type.OPAQUE and not len(result):
            return None
        if not result.is_numbers:
            raise ValueError("An R metric must return numbers or logicals, or NULL for no value.")
        return np.ravel(from_r(RValue(result.type, result.content)))


def _sample_for_r(sample: Sample) -> dict[str, Any]:
    fields = given_fields(sample, _OF_SAMPLE)
    names = fields.get("names")
    columns = names.columns if isinstance(names, Estimands) else names
    if "X" in fields:
        fields["X"] = as_matrix(fields["X"], columns)
    if "validation" in fields:
        X, y = fields["validation"]
        fields["validation"] = {"X": X if X is None else as_matrix(X, columns), "y": y}
    truth = {"beta": _named(fields.pop("beta"), names)} if "beta" in fields else {}
    if isinstance(sample.extras, Drawn):
        return sample.extras.offered_to_r(fields, columns) | truth
    return sendable(sample.extras) | fields | truth


def _fit_for_r(fit: Fit, names: Sequence[str] | None) -> dict[str, Any]:
    extras = dict(fit.extras)
    found = sendable(extras)
    if not all(map(np.isscalar, extras.values())):
        # An R method's vectors lost their names on the way to Python.
        returned = getattr(given_fields(fit, ["estimator"]).get("estimator"), "returned_", None)
        if returned and (result := decode(returned)).type is Type.LIST:
            found |= {name: x for name, x in result.entries().items() if name in extras}
    for name, values in given_fields(fit, PER_VARIABLE).items():
        found[name] = _named(values, names)
    if "coef" in found:
        found.setdefault("intercept", to_r(fit.intercept))
    if "set_number" in found:
        found["sets"] = as_list(members + 1 for members in fit.sets)
    return found


def _named(values: Any, names: Sequence[str] | None) -> RValue:
    vector = to_r(values)
    has_names = names is not None and len(names) == len(vector)
    return vector.with_attributes({"names": texts(*names or ())}) if has_names else vector
