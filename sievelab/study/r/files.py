"""An R file with the files that it sources, read where the study is written."""

import hashlib
import os
import re
from collections.abc import Mapping
from contextlib import closing, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from glob import glob
from itertools import islice
from pathlib import Path
from types import MappingProxyType

from sievelab.core.errors import InputError
from sievelab.study.components.plugins import STUDY_FOLDER
from sievelab.study.r.session import RError, Session

_LITERAL = re.compile(r"""(?<![\w.])source\(\s*(?:file\s*=\s*)?["']([^"']+)["']""")
_TEXT_OR_COMMENT = re.compile(r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|#[^\n]*""", re.DOTALL)
_PLAIN_SOURCE = re.compile(
    r'(?<![\w.])source\(\s*(?:file\s*=\s*)?""\s*(?:,\s*local\s*=\s*\w+\s*)?\)'
)
_READS_CODE = re.compile(r"(?<![\w$])source(?![\w.])|(?<![\w.])parse\((?!\s*text\b)")
_PARSES_TEXT = re.compile(r"(?<![\w.])(?:parse|str2expression)\(")
_NOT_CODE = (".*", "*.zarr", "renv", "packrat", "node_modules", "site-packages")
_MOST_FOLDERS = 2000


@dataclass(frozen=True)
class Survey:
    """What R found out about the paths that a file computes.

    Attributes
    ----------
    paths : the files that it sources, by name
    listings : the answers that `list.files` and the like gave about R files, by call
    patterns : the paths that only a call would tell, with `*` for each unknown part
    """

    paths: dict[str, Path] = field(default_factory=dict)
    listings: dict[str, list[str]] = field(default_factory=dict)
    patterns: tuple[str, ...] = ()


@dataclass(frozen=True)
class RFiles:
    """An R file and those that it sources, by the names that R knows them by. It comes first.

    `as_written` has the texts before paths in them were changed, if any were.
    """

    texts: dict[str, str]
    paths: dict[str, Path]
    survey: Survey
    as_written: dict[str, str] | None = None


# By the name of the main file, those that stand in for what is on the disk.
PROVIDED: ContextVar[Mapping[str, RFiles]] = ContextVar("provided", default=MappingProxyType({}))
# By all that a survey depends on, its result and the texts that it saw. Each one starts an R.
_surveys: dict[str, tuple[Survey, list[bytes]]] = {}


def digest(text: str) -> str:
    """The hash that a cube records for a text."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def find_file(file: str | os.PathLike[str], *folders: Path) -> Path:
    """The file in the first of these folders that has it, or in the working or the study's."""
    places = [folder / Path(file).expanduser() for folder in (*folders, Path(), STUDY_FOLDER.get())]
    return next((place for place in places if place.is_file()), places[0])


def read_files(name: str, main: Path) -> tuple[dict[str, str], Survey]:
    """The text of each file by the name that R knows it by, starting with the main one."""
    texts: dict[str, str] = {}
    _add(texts, {name: main}, main)
    if not any(map(_computes_paths, texts.values())):
        return texts, Survey()
    folders = [main.parent, Path.cwd(), STUDY_FOLDER.get().resolve()]
    nearby = _r_files_in(folders[2]) if folders[2] in main.parents[1:] else {}
    nearby |= _r_files_in(main.parent)
    survey = _survey(texts, folders, nearby)
    _add(texts, survey.paths, main, is_strict=False)
    surveyed = set(texts)
    for pattern in survey.patterns:
        _add(texts, _matching(pattern, folders, nearby), main, is_strict=False)
    if any(_computes_paths(texts[name]) for name in texts.keys() - surveyed):
        _add(texts, nearby, main, is_strict=False)
    return texts, survey


def locate_files(texts: dict[str, str], main: Path, survey: Survey) -> RFiles:
    """What `read_files` gave, with the place of each file."""
    paths = survey.paths | {next(iter(texts)): main}
    for name, text in texts.items():  # A file comes after the one that names it.
        path = paths.setdefault(name, find_file(name, main.parent))
        for sourced in _LITERAL.findall(text):
            paths.setdefault(sourced, find_file(sourced, path.parent, main.parent))
    return RFiles(texts, {name: Path(os.path.abspath(paths[name])) for name in texts}, survey)


def _add(texts: dict[str, str], paths: dict[str, Path], main: Path, is_strict: bool = True) -> None:
    """Read these files, and those that they name in `source("...")`."""
    waiting = [(name, path) for name, path in paths.items() if name not in texts]
    while waiting:
        name, path = waiting.pop()
        texts[name] = _read_text(path, is_strict)
        for sourced in dict.fromkeys(_LITERAL.findall(texts[name])):
            found = find_file(sourced, path.parent, main.parent)
            if sourced not in texts and found.is_file():
                waiting.append((sourced, found))


def _read_text(path: Path, is_strict: bool) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"Cannot read the R file {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        if is_strict:
            raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from error
        return path.read_text(encoding="latin-1")


def _computes_paths(text: str) -> bool:
    """Whether it may run a file other than by a plain `source("...")`."""

    def blank(found: re.Match[str]) -> str:
        if found[0].startswith("#"):
            return ""
        return "source" if found[0][1:-1] in ("source", "sys.source") else '""'

    code = _TEXT_OR_COMMENT.sub(blank, text)
    if "readLines" in code and _PARSES_TEXT.search(code):
        return True
    return bool(_READS_CODE.search(code if "setwd" in code else _PLAIN_SOURCE.sub("", code)))


def _r_files_in(folder: Path) -> dict[str, Path]:
    found = {}
    for parent, subfolders, files in islice(os.walk(folder), _MOST_FOLDERS):
        subfolders[:] = sorted(filter(_may_hold_code, subfolders))
        for path in (Path(parent, file) for file in sorted(files)):
            if _is_r_file(path):
                found[str(path.relative_to(folder))] = path
    return found


def _may_hold_code(folder: str) -> bool:
    return not any(fnmatchcase(folder, pattern) for pattern in _NOT_CODE)


def _is_r_file(path: Path) -> bool:
    return path.suffix in (".R", ".r") and path.is_file()


def _matching(pattern: str, folders: list[Path], nearby: dict[str, Path]) -> dict[str, Path]:
    """An unknown part may be several folders, or at the start none."""
    loose = re.sub(r"^\*/", "*", pattern)
    found = {name: path for name, path in nearby.items() if fnmatchcase(name, loose)}
    for folder in () if pattern.startswith("*") else folders:
        for name in sorted(glob(pattern, root_dir=folder)):
            if _is_r_file(folder / name):
                found.setdefault(name, folder / name)
    return found


def _survey(texts: dict[str, str], folders: list[Path], nearby: dict[str, Path]) -> Survey:
    stamps = {name: path.stat().st_mtime_ns for name, path in nearby.items()}
    key = digest(repr((texts, folders, stamps, sorted(os.environ.items()))))
    if key in _surveys:
        survey, seen = _surveys[key]
        if seen == _contents(survey):
            return survey
    try:
        with closing(Session()) as session:
            found = session.ask("survey", texts, [*map(str, folders)]).entries()
    except (InputError, RError):  # only the workers may have R and the packages
        return Survey(patterns=("*",))
    survey = Survey(
        {name: Path(path.content[0]) for name, path in found["paths"].entries().items()},
        {call: list(listed.content) for call, listed in found["listings"].entries().items()},
        tuple(found["patterns"].content),
    )
    _surveys[key] = survey, _contents(survey)
    return survey


def _contents(survey: Survey) -> list[bytes]:
    """The surveyed files and their neighbours' names, since they may lie outside the folders."""
    contents: list[bytes] = []
    for path in survey.paths.values():
        with suppress(OSError):
            neighbours = sorted(filter(_is_r_file, path.parent.iterdir()))
            contents += [path.read_bytes(), repr(neighbours).encode()]
    return contents
