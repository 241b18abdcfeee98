"""The errors and warnings that sievelab raises on purpose."""

import difflib
import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType


class InputError(ValueError):
    """Bad input, such as an unknown name or a value out of range. It is a `ValueError`.

    The message names the cause and the fix; the command exits with 2.

    Examples
    --------
    >>> import sievelab
    >>> try:
    ...     sievelab.builtin_method("univarate")
    ... except sievelab.InputError as error:
    ...     print(str(error).split(" Choose")[0])
    Unknown method 'univarate'. Did you mean 'univariate'?
    """


class RunError(RuntimeError):
    """A run could not finish, as when the disk is full or all its first replicates fail.

    It is a `RuntimeError`. Finished work is saved; the command exits with 1.

    Examples
    --------
    >>> import sievelab
    >>> def broken(X, y):
    ...     return 1 / 0
    >>> grid = {"design": "ind", "n": 50, "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("broken", grid=grid, methods=[broken])
    >>> try:
    ...     sievelab.run(study, ["cluster=inline", "report=false"])
    ... except sievelab.RunError as error:
    ...     print(str(error).split(":")[0])
    Stopped early
    """


class NotApplicableError(ValueError):
    """A method is not defined for data of this shape. A study does not count it as a failure.

    Raise it in a method of your own to have the fit marked not applicable. It is a `ValueError`.

    Examples
    --------
    >>> import sievelab
    >>> def keep_all(X, y):
    ...     if X.shape[1] >= len(y):
    ...         raise sievelab.NotApplicableError("It needs more rows than columns.")
    ...     return list(range(X.shape[1]))
    >>> grid = {"design": "ind", "n": [10, 50], "p": 20, "s": 1, "snr": 4}
    >>> study = sievelab.Study("narrow", grid=grid, methods=[keep_all], replicates=5)
    >>> counts = sievelab.status(sievelab.run(study, ["cluster=inline", "report=false"]))
    >>> counts["done"], counts["not_applicable"], counts["failed"]
    (5, 5, 0)
    """


class SievelabWarning(UserWarning):
    """A result stands, but something about it deserves a look.

    It is a `UserWarning`, which Python's `warnings` module can record, hide or turn into an error.

    Examples
    --------
    >>> import warnings
    >>> import numpy as np
    >>> import sievelab
    >>> X = np.random.default_rng(0).normal(size=(50, 5))
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", sievelab.SievelabWarning)
    ...     model = sievelab.LassoCV(floor=0.5, random_state=0).fit(X, X[:, 0])
    >>> print(caught[0].message)
    Tuning chose the smallest alpha of the grid. A lower floor may fit better.
    """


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
            f"Install it from a sievelab checkout with: pip install '.[{extra}]'. "
            "If that leaves it out, it has no wheel for this system; see docs/installing.md."
        ) from error
