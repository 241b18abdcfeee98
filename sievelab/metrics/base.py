"""What a metric is: a function of a `Sample` and a `Fit`, and how it is averaged."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_args

from sievelab.errors import InputError, unknown_name

Kind = Literal["mean", "proportion", "ratio", "curve"]
F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class MetricForm:
    """How a metric's values are stored and averaged."""

    kind: Kind = "mean"
    along: str | None = None


def metric(kind: Kind = "mean", along: str | None = None) -> Callable[[F], F]:
    """Declare the kind of a metric `f(sample, fit)`. An undecorated function is a mean.

    - mean: a number.
    - proportion: true or false.
    - ratio: a pair (numerator, denominator); each is summed over replicates before dividing.
    - curve: a one-dimensional array, stored along the cube dimension named by `along`.

    A metric returns None where it has no value, and that replicate is left out of its mean.
    """
    if callable(kind):
        raise InputError("Write @sievelab.metric() with brackets, and a kind in them if need be.")
    if kind not in get_args(Kind):
        raise unknown_name("kind of metric", kind, get_args(Kind))

    def declare(function: F) -> F:
        dimension = along or f"{function.__name__}_step"
        function.metric_form = MetricForm(kind, dimension if kind == "curve" else None)  # type: ignore[attr-defined]
        return function

    return declare


def form_of(function: Callable[..., Any]) -> MetricForm:
    """The declared form of a metric."""
    return getattr(function, "metric_form", MetricForm())
