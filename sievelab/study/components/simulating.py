"""Whether a design's code simulates, which tells repeated data with no truth from real data."""

import dis
import inspect
from collections.abc import Iterator
from functools import lru_cache, partial
from types import CodeType, FunctionType
from typing import Any

from sievelab.study.components.bytecode import with_inner

_OF_RANDOM_NUMBERS = frozenset({"random", "randomstate", "rng", "rvs", "seed"})


def simulates(design: Any) -> bool:
    """Whether a design, or a helper in its module, uses a name such as `rng`, `seed` or `random`.

    Code that cannot be read is taken to.
    """
    waiting, seen = list(_functions_of(design)), set()
    while waiting:
        function = waiting.pop()
        if function in seen:
            continue
        seen.add(function)
        for name in _names_used(function.__code__):
            if _OF_RANDOM_NUMBERS.intersection(name.lower().split("_")):
                return True
            helper = function.__globals__.get(name)
            if callable(helper) and getattr(helper, "__module__", None) == function.__module__:
                waiting += _functions_of(helper)
    return not seen


def _functions_of(part: Any) -> Iterator[FunctionType]:
    part = inspect.unwrap(part)
    if isinstance(part, partial):
        yield from _functions_of(part.func)
    elif inspect.ismethod(part):
        yield from _functions_of(part.__self__)
    elif isinstance(part, FunctionType):
        yield part
    else:
        for kind in inspect.getmro(part if inspect.isclass(part) else type(part)):
            yield from (x for x in vars(kind).values() if isinstance(x, FunctionType))


@lru_cache(maxsize=256)
def _names_used(code: CodeType) -> frozenset[str]:
    """The variables and attributes that the code reads, and the keywords that it passes."""
    names: set[Any] = set()
    for inner in with_inner(code):
        names.update(inner.co_names)
        for step in dis.get_instructions(inner):
            if step.opname.startswith(("LOAD_FAST", "LOAD_DEREF")):
                names.update(step.argval if isinstance(step.argval, tuple) else [step.argval])
        for constant in inner.co_consts:
            names.update(constant if isinstance(constant, tuple) else ())
    return frozenset(name for name in names if isinstance(name, str))
