"""Applying metrics to one fit. Each stands alone, and one without a value says why."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from sievelab.core.entry import MetricState, Note
from sievelab.core.errors import NotApplicableError
from sievelab.core.fit import Fit
from sievelab.core.records import holding
from sievelab.core.sample import Sample
from sievelab.study.components.adapters import Metric
from sievelab.study.execute.outputs import metric_values
from sievelab.study.execute.stored_fit import NotStored

OnError = Callable[[BaseException], None]


class _Watched:
    """Notes each field that is read and is None, and refuses those that are not known."""

    def __getattribute__(self, name: str) -> Any:
        own = object.__getattribute__(self, "__dict__")
        if (unknown := own.get("_unknown")) and (name in unknown or name == "__dict__"):
            raise NotStored
        value = object.__getattribute__(self, name)
        if value is None and "_absent" in own:
            own["_absent"][name] = None
        return value


class _WatchedSample(_Watched, Sample):
    pass


class _WatchedFit(_Watched, Fit):
    pass


@dataclass
class Measured:
    """The values of some metrics by output, and by metric a note for each that has none."""

    values: dict[str, Any] = field(default_factory=dict)
    notes: dict[str, Note] = field(default_factory=dict)

    def add(
        self,
        metrics: Mapping[str, Metric],
        sample: Sample,
        fit: Fit,
        call: Callable[[Metric, Callable[[], dict[str, Any]]], dict[str, Any]],
        on_error: OnError | None = None,
        unknown: Collection[str] = (),
    ) -> dict[str, Metric]:
        """Apply the metrics, each through `call`.

        Returns those that need one of the fit's `unknown` fields.
        """
        not_in_sample: dict[str, None] = {}
        not_in_fit: dict[str, None] = {}
        absent = {"design": not_in_sample, "method": not_in_fit}

        def apply(name: str, metric: Metric) -> dict[str, Any]:
            watched_sample = _watch(sample, _WatchedSample, not_in_sample, ())
            watched_fit = _watch(fit, _WatchedFit, not_in_fit, unknown)
            return metric_values(name, metric.form, metric.function(watched_sample, watched_fit))

        left = {}
        for name, metric in metrics.items():
            not_in_sample.clear()
            not_in_fit.clear()
            try:
                values = call(metric, partial(apply, name, metric))
            except NotStored:
                left[name] = metric
            except NotApplicableError as error:
                self.notes[name] = _no_value(str(error) or "it does not apply")
            except (Exception, SystemExit) as error:
                if on_error:
                    on_error(error)
                hint = f" ({lacking})" if (lacking := _lacking(absent)) else ""
                self.notes[name] = Note(
                    MetricState.FAILED, f"{type(error).__name__}: {error}{hint}"
                )
            else:
                self.values |= values
                if not values:
                    self.notes[name] = _no_value(
                        _lacking(absent) or "it is not defined for this fit"
                    )
                elif metric.form.kind not in ("ratio", "curve") and math.isnan(values[name]):
                    self.notes[name] = _no_value("it gave NaN")
        return left


def given_fields(record: Sample | Fit, names: Iterable[str]) -> dict[str, Any]:
    """Those of these fields that have a value, for a metric that passes all on. None is missed."""
    own = object.__getattribute__(record, "__dict__")
    unknown = own.get("_unknown", ())
    return {x: getattr(record, x) for x in names if own[x] is not None or x in unknown}


def _no_value(reason: str) -> Note:
    return Note(MetricState.NO_VALUE, reason)


def _watch(record: Any, kind: type, absent: dict[str, None], unknown: Collection[str]) -> Any:
    if type(record) not in (Sample, Fit):  # the user's own subclass
        return record
    return holding(kind, {**vars(record), "_absent": absent, "_unknown": unknown})


def _lacking(absent: dict[str, dict[str, None]]) -> str:
    return " and ".join(f"the {who} gives no {', '.join(x)}" for who, x in absent.items() if x)
