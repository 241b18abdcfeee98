"""What one method gives on one replicate, by the names that the cube stores it under."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sievelab.core.errors import InputError
from sievelab.core.fit import PER_VARIABLE, Fit
from sievelab.core.metric import MetricForm, Reported, reported_key
from sievelab.core.sample import Sample
from sievelab.cube.layout import BOOKKEEPING, COORDINATES, Output

_STORED = {each.stored_as: name for name, each in PER_VARIABLE.items() if each.stored_as}
_PER_VARIABLE = {
    **{stored: Output(PER_VARIABLE[name].dtype, "variable") for stored, name in _STORED.items()},
    "true_coefficient": Output("float64", "variable"),
}
# A study may have these names for its own metrics or axes, and then keeps them.
_YIELDING = (PER_VARIABLE["se"].stored_as, PER_VARIABLE["df"].stored_as)
_COORDINATES = ("status", "replicate", "variable", *COORDINATES)
TAKEN_NAMES = (*_COORDINATES, *BOOKKEEPING, *_PER_VARIABLE)


def declare_outputs(
    metrics: Mapping[str, MetricForm], axes: list[str], per_variable: bool
) -> dict[str, Output]:
    """All that a study stores, refusing a name that two things would share."""
    outputs = dict(BOOKKEEPING)
    yielded = [name for name in (*metrics, *axes) if name in _YIELDING]
    arrays = {name: output for name, output in _PER_VARIABLE.items() if name not in yielded}
    names = [*_COORDINATES, *BOOKKEEPING, *arrays, *axes]
    for name, form in metrics.items():
        if not name.isidentifier():
            raise InputError(
                f"The metric {name!r} needs a name of letters, digits and underscores."
            )
        parts = [f"{name}_numerator", f"{name}_denominator"] if form.kind == "ratio" else []
        outputs[name] = Output("float64", form.along, form.attrs(), not form.along)
        outputs |= {part: Output("float64", always_stored=True) for part in parts}
        names += [name, *parts]
    names += {form.along for form in metrics.values() if form.along and form.along != "variable"}
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"The name '{name}' is taken in the cube. Rename that axis or metric.")
    return outputs | arrays if per_variable else outputs


def per_variable_values(
    sample: Sample, fit: Fit, outputs: Mapping[str, Output]
) -> dict[str, np.ndarray]:
    """The per-variable arrays that this fit has, among a study's `outputs`."""
    values = {}
    for stored, name in _STORED.items():
        array = getattr(fit, name)
        if isinstance(array, np.ndarray) and outputs.get(stored) == _PER_VARIABLE[stored]:
            values[stored] = _as_stored(stored, array)
    if fit.is_selection_implied:
        values.pop("selected", None)
    if isinstance(sample.beta, np.ndarray):
        # A copy, since this may be the design's own array, which is put back after the replicate.
        values["true_coefficient"] = np.array(sample.beta, float)
    return values


def reported_values(fit: Fit) -> dict[str, float]:
    """The numbers that the method reports as its own metrics, by key."""
    extras = fit.extras.items()
    return {reported_key(name): float(x) for name, x in extras if type(x) is Reported}


def _as_stored(name: str, array: np.ndarray) -> np.ndarray:
    dtype = _PER_VARIABLE[name].dtype
    if dtype != "float32":
        return np.asarray(array, dtype)
    with np.errstate(over="ignore"):
        return np.asarray(array, dtype)


def metric_values(name: str, form: MetricForm, value: Any) -> dict[str, Any]:
    """What a metric returned, checked against its kind."""
    if value is None:
        return {}
    if form.kind == "ratio":
        numerator, denominator = map(float, value)
        ratio = numerator / denominator if denominator else np.nan
        return {name: ratio, f"{name}_numerator": numerator, f"{name}_denominator": denominator}
    if type(value) is np.bool_:  # whose comparisons are slow
        value = bool(value)
    elif form.kind != "curve" and isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if (not isinstance(value, (int, float)) and np.ndim(value)) != (form.kind == "curve"):
        raise ValueError(f"A metric of kind '{form.kind}' gave a value of shape {np.shape(value)}.")
    if form.kind == "curve":
        return {name: np.array(value, dtype=float)}  # a copy, as the metric may reuse its own
    if form.kind == "proportion" and value not in (0, 1) and not np.isnan(value):
        raise ValueError(f"A proportion is true or false on one replicate, not {value}.")
    return {name: float(value)}
