"""What a metric is: a function of a `Sample` and a `Fit`, and how its replicates are summarised."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_args

from sievelab.core.checks import check_fraction
from sievelab.core.errors import InputError, unknown_name

Kind = Literal["mean", "proportion", "ratio", "median", "quantile", "rms", "sd", "curve"]
SCALAR_KINDS = tuple(kind for kind in get_args(Kind) if kind != "curve")
F = TypeVar("F", bound=Callable[..., Any])
REPORTED = "reported_as"  # in the attributes of a `Reported` number's array, the method's name
_KEY_START = "reported:"  # which no array's name has


@dataclass(frozen=True)
class MetricForm:
    """How a metric's values are stored and summarised."""

    kind: Kind = "mean"
    along: str | None = None
    q: float | None = None
    normal: bool = False

    def attrs(self) -> dict[str, Any]:
        """What a cube keeps of it, as the attributes of the metric's variable."""
        options = {"q": self.q, "normal": int(self.normal)}  # NetCDF has no booleans.
        return {"kind": self.kind} | {name: value for name, value in options.items() if value}

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any]) -> "MetricForm":
        """The form of a stored scalar metric."""
        return cls(attrs.get("kind", "mean"), q=attrs.get("q"), normal=bool(attrs.get("normal")))

    def summary_name(self) -> str | None:
        """What a reader must be told stands in place of a mean."""
        names = {"median": "median", "quantile": f"{self.q} quantile"}
        return (names | {"rms": "root mean square", "sd": "standard deviation"}).get(self.kind)


class Reported(float):
    """A number among a fit's extras that the cube keeps as a metric of the same name."""

    __slots__ = ()


def reported_key(name: object) -> str:
    """What a `Reported` number goes by until it is saved, when the cube names its array."""
    return f"{_KEY_START}{name}"


def is_reported_key(key: str) -> bool:
    """Whether this is a `reported_key`."""
    return key.startswith(_KEY_START)


def reported_name(key: str) -> str:
    """The inverse of `reported_key`."""
    return key.removeprefix(_KEY_START)


def metric(
    kind: Kind = "mean", along: str | None = None, *, q: float | None = None, normal: bool = False
) -> Callable[[F], F]:
    """Declare how the values of a metric `f(sample, fit)` are summarised over replicates.

    An undecorated function is a mean. A metric returns None where it has no value, and that
    replicate is left out of its summary. Otherwise, what it returns depends on its kind:

    - mean: a number.
    - proportion: true or false.
    - ratio: a pair (numerator, denominator); each is summed over replicates before dividing.
    - median, quantile, rms, sd: a number. The replicates are summarised by their median, their
      quantile `q`, their root mean square or their standard deviation.
    - curve: a one-dimensional array.

    Parameters
    ----------
    kind : one of those above
    along : for a curve, the cube's dimension along which it is stored; by default the function's
        name followed by `_step`
    q : for a quantile, which one, between 0 and 1
    normal : for an sd, take the standard error to be that for normal values, `sd / sqrt(2 (n - 1))`

    Returns
    -------
    decorator : marks a function with its kind, and returns that function

    Examples
    --------
    >>> import sievelab
    >>> @sievelab.metric("proportion")
    ... def finds_all(sample, fit):
    ...     return fit.selected[sample.support].all()
    >>> grid = {"design": "ind", "n": 100, "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("own_metric", grid=grid, methods=["univariate"], metrics=[finds_all])
    >>> cube = sievelab.run(study, ["replicates=10", "cluster=inline", "report=false"])
    >>> sievelab.summarize(cube)[["metric", "mean"]].values.tolist()
    [['finds_all', 1.0]]
    """
    if callable(kind):
        raise InputError("Write @sievelab.metric() with brackets, and a kind in them if need be.")
    if kind not in get_args(Kind):
        raise unknown_name("kind of metric", kind, get_args(Kind))
    if (kind == "quantile") != (q is not None):
        raise InputError('A quantile, and no other kind, takes q: metric("quantile", q=0.9).')
    if q is not None:
        check_fraction("q", q)
    if normal and kind != "sd":
        raise InputError(f"normal=True is for the kind 'sd', not '{kind}'. Leave it out.")

    def declare(function: F) -> F:
        dimension = (along or f"{function.__name__}_step") if kind == "curve" else None
        function.metric_form = MetricForm(kind, dimension, q and float(q), normal)  # type: ignore[attr-defined]
        return function

    return declare


def form_of(function: Callable[..., Any]) -> MetricForm:
    """The declared form of a metric."""
    return getattr(function, "metric_form", MetricForm())
