"""What a metric needs of a fit, without which it has no value."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from sievelab.core.fit import Fit
from sievelab.core.sample import Sample

T = TypeVar("T")


def needs_selection(measure: Callable[..., T]) -> Callable[..., T | None]:
    """A method that gave no selection must not be scored as one that selected nothing."""

    @wraps(measure)
    def checked(sample: Sample, fit: Fit, *options: Any, **named: Any) -> T | None:
        return None if fit.selected is None else measure(sample, fit, *options, **named)

    return checked
