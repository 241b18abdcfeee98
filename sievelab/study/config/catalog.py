"""The built-in studies, designs, methods, metrics and clusters, found by name."""

import copy
from functools import cache
from pathlib import Path
from typing import Any

from sievelab.core.errors import InputError, unknown_name
from sievelab.study.config.yaml_files import read_yaml

GROUPS = ("study", "design", "method", "metric", "cluster")
SAME_DATA = "same_data_on_purpose"
IS_RATE, FOLLOWS_FROM, BETTER_WHEN = "mean_is_rate", "follows_from", "better_when"
ABOUT_KEYS = (
    *("base", "description", "result_version", "needs"),
    *(SAME_DATA, IS_RATE, FOLLOWS_FROM, BETTER_WHEN),
)
_SUFFIXES = (".yaml", ".yml")

_PACKAGE = Path(__file__).parents[2]
# A wheel carries the two folders inside the package; a checkout has them beside it.
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
CONF = _ROOT / "conf"
STUDIES = _ROOT / "studies"
# Studies of earlier releases. They still run by name, but are not listed.
RETIRED = STUDIES / "retired"


def files(group: str) -> dict[str, Path]:
    """A group's files by name. Studies in `./studies` come before bundled ones."""
    folders = [STUDIES, Path("studies")] if group == "study" else [CONF / group]
    found = {
        path.stem: path
        for folder in folders
        for suffix in _SUFFIXES
        for path in folder.glob(f"*{suffix}")
    }
    return dict(sorted(found.items()))


def entries(group: str) -> dict[str, dict[str, Any]]:
    """The built-in designs, methods, metrics or clusters, by name."""
    return copy.deepcopy(_entries(group))


@cache
def _entries(group: str) -> dict[str, dict[str, Any]]:
    return {name: read_yaml(path) for name, path in files(group).items()}


def entry(group: str, name: str) -> dict[str, Any]:
    """One of `entries`, without reading the others; empty if there is none of that name."""
    return copy.deepcopy(_entry(group, name))


@cache
def _entry(group: str, name: str) -> dict[str, Any]:
    path = files(group).get(name)
    return read_yaml(path) if path else {}


@cache
def factor_descriptions() -> dict[str, str]:
    """What the arguments of the built-in designs and methods mean, by name."""
    return read_yaml(CONF / "factors.yaml")


@cache
def default_metrics() -> tuple[str, ...]:
    """Those of a study that names none."""
    return tuple(read_yaml(CONF / "config.yaml")["metrics"])


def find_study(study: str | Path) -> Path:
    """The file of a study, given its name or its path."""
    path, known = Path(study).expanduser(), files("study")
    if str(study) in known:
        return known[str(study)]
    for candidate in (path, Path(f"{path}.yaml"), path / f"{path.name}.yaml"):
        if candidate.is_file() and (candidate.suffix or len(path.parts) > 1):
            return candidate
    if path.suffix in _SUFFIXES or len(path.parts) > 1:
        raise InputError(f"There is no study file {path}. Check the path.")
    if (retired := RETIRED / f"{study}.yaml").is_file():
        return retired
    raise unknown_name("study", study, known)


def available() -> dict[str, dict[str, str]]:
    """List the built-in studies, designs, methods, metrics and clusters.

    Returns
    -------
    names : a dict with the keys "study", "design", "method", "metric" and "cluster". Each holds a
        dict from name to description

    Examples
    --------
    >>> import sievelab
    >>> names = sievelab.available()
    >>> list(names)
    ['study', 'design', 'method', 'metric', 'cluster']
    >>> names["method"]["univariate"]
    'One t-test for each variable alone, on all rows'
    """
    return {
        group: {name: _description(path) for name, path in files(group).items()} for group in GROUPS
    }


def _description(path: Path) -> str:
    try:
        return " ".join(str(read_yaml(path).get("description", "")).split())
    except InputError as error:
        return str(error)
