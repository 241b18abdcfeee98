"""The errors and warnings that sievelab raises on purpose."""

import difflib
import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType


class InputError(ValueError):
    """Bad input. The message names the cause and the fix; the command exits with 2."""


class RunError(RuntimeError):
    """A run could not finish. Finished work is saved; the command exits with 1."""


class NotApplicableError(ValueError):
    """A method is not defined for data of this shape. A study does not count it as a failure."""


class SievelabWarning(UserWarning):
    """A result stands, but something about it deserves a look."""


def unknown_name(kind: str, name: object, known: Iterable[object]) -> InputError:
    """Build the error for a name that is not among `known`, with the nearest match."""
    names = [str(each) for each in known]
    by_lowercase = {each.lower(): each for each in names}
    nearest = difflib.get_close_matches(str(name).lower(), by_lowercase, n=1)
    hint = f" Did you mean '{by_lowercase[nearest[0]]}'?" if nearest else ""
    listed = ", ".join(names[:30]) + (f" and {len(names) - 30} more" if len(names) > 30 else "")
    return InputError(f"Unknown {kind} '{name}'.{hint} Choose from: {listed}.")


@contextmanager
def within(place: str) -> Iterator[None]:
    """Have an `InputError` of the block say where its cause stands."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In {place}: {error}") from None


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs the optional package '{module}', which could not be imported ({error}). "
            f"Install it from a sievelab checkout with: pip install '.[{extra}]'"
        ) from error
