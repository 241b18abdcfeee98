"""The config of a study, in whichever form it is given: an object, a YAML file or a script."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any

from sievelab.core.errors import InputError
from sievelab.core.runtime.source_lines import compile_showing, text_on_disk
from sievelab.study.config.settings import Config, load_config

_IS_READING_SCRIPT = ContextVar("is_reading_script", default=False)


class _AboutToRun(BaseException):
    """Ends a script that is only being read. Its arguments are the study and the overrides."""


def config_of(study: Any, overrides: Sequence[str]) -> Config:
    """The config of a `Study`, or of a YAML study's name or path."""
    if isinstance(study, str | os.PathLike):
        return load_config(study if isinstance(study, str) else Path(study), overrides)
    if not callable(getattr(study, "config", None)):
        raise InputError(f"Give a sievelab.Study, or a study's name or path, not {study!r}.")
    config: Config = study.config(overrides)
    return config


def stop_if_reading_script(study: Any, overrides: Sequence[str]) -> None:
    """To be called before a run starts."""
    if _IS_READING_SCRIPT.get():
        raise _AboutToRun(study, overrides)


@contextmanager
def config_in_script(script: Path, name: str, overrides: Sequence[str]) -> Iterator[Config]:
    """Run a script up to its first `sievelab.run`, and give its study, by preference the named one.

    Within the block the script is `__main__`, as it is when it plans its own run.
    """
    if not (text := text_on_disk(str(script))):
        raise InputError(f"There is no script to read at {script}. Check the path.")
    module = ModuleType("__main__")
    module.__file__ = os.path.abspath(script)
    main, argv, folder = sys.modules["__main__"], sys.argv, str(script.resolve().parent)
    sys.modules["__main__"], sys.argv = module, [str(script)]
    sys.path.insert(0, folder)
    try:
        study, own_overrides = _study_in(module, text, name)
        yield config_of(study, [*own_overrides, *overrides])
    finally:
        sys.modules["__main__"], sys.argv = main, argv
        sys.path.remove(folder)


def _study_in(module: ModuleType, text: str, name: str) -> tuple[Any, Sequence[str]]:
    script, found = str(module.__file__), []
    token = _IS_READING_SCRIPT.set(True)
    try:
        exec(compile_showing(text, script), vars(module))
    except _AboutToRun as stop:
        found.append(stop.args)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{script} ended before it ran a study: {type(error).__name__}: {error}. Fix it, or "
            "call sievelab.Replay(..., study=STUDY) from Python."
        ) from error
    finally:
        _IS_READING_SCRIPT.reset(token)
    is_run = bool(found)
    for value in vars(module).values():
        if "sievelab.study.definition" in (kind.__module__ for kind in type(value).__mro__):
            found.append((value, ()))
    for study, overrides in found:
        if getattr(study, "name", None) == name:
            return study, overrides
    if is_run or len(found) == 1:
        return found[0]
    raise InputError(
        f"{script} runs no study, and defines no sievelab.Study named '{name}' at its top level. "
        "Add one, or call sievelab.Replay(..., study=STUDY) from Python."
    )
