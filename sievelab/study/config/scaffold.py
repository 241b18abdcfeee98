"""A small working study to start from."""

import re
from importlib.resources import files
from pathlib import Path

from sievelab.core.errors import InputError


def write_starter(name: str, folder: Path = Path("studies"), *, r: bool = False) -> list[Path]:
    """Write `NAME.yaml`, and beside it the code of its parts. Nothing is overwritten.

    With `r`, those are two R functions in SimDesign's form.
    """
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", name):
        raise InputError(
            f"'{name}' cannot name a study. Start with a letter and use only letters, digits, "
            "_ and -, as in: sievelab new my_study"
        )
    module = f"{name.replace('-', '_')}_parts"
    study, suffix = ("r_study.yaml.in", "R") if r else ("study.yaml.in", "py")
    templates = {
        folder / f"{name}.yaml": study,
        folder / f"{module}.{suffix}": f"parts.{suffix}.in",
    }
    for path in templates:
        if path.exists():
            raise InputError(f"{path} already exists. Choose another name, or remove that file.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, template in templates.items():
            text = (files(__package__) / "starter" / template).read_text(encoding="utf-8")
            path.write_text(text.replace("MODULE", module), encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Run this in a folder of your own."
        ) from error
    return list(templates)
