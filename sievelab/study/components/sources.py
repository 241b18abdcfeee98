"""The text of users' Python files, and what it imports."""

import ast
import importlib.util
import linecache
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import CodeType

from sievelab.core.errors import InputError
from sievelab.core.runtime import source_lines
from sievelab.core.text import with_parents
from sievelab.study.components import bytecode

_LONGEST_INPUT = 2**22


@dataclass(frozen=True)
class SourceFile:
    """One module's text, and where it was read.

    Attributes
    ----------
    is_helper : it lies in another folder than the study, or no plain import leads to it
    loads : the line and the name of each module that it loads through `importlib` or the like
    untracked : the line and the text of each load whose module is known only when it runs
    """

    path: str
    text: str
    is_helper: bool = False
    loads: tuple[tuple[int, str], ...] = ()
    untracked: tuple[tuple[int, str], ...] = ()

    @property
    def is_package(self) -> bool:
        return Path(self.path).name == "__init__.py"


Sources = dict[str, SourceFile]


def sources_in(folder: Path, dotted_names: Iterable[str]) -> Sources:
    """The modules in `folder` that these names lie in, and those that they import from it."""
    sources: Sources = {}
    waiting = [name for dotted in dotted_names for name in with_parents(dotted)]
    while waiting:
        name = waiting.pop()
        if name in sources or name.split(".")[0] == "sievelab":
            continue
        if source := _read_module(folder, name):
            sources[name] = source
            imported = imports_of(parse(source), name, source)
            waiting += [each for dotted in imported for each in with_parents(dotted)]
    for name in [parent for module in sources for parent in with_parents(module)]:
        # A folder without __init__.py is a package too.
        sources.setdefault(
            name, SourceFile(str(folder.joinpath(*name.split("."), "__init__.py")), "")
        )
    return sources


def parse(source: SourceFile) -> ast.Module:
    """A module's syntax tree."""
    try:
        return ast.parse(source.text, source.path)
    except SyntaxError as error:
        raise InputError(f"{source.path}, line {error.lineno}: {error.msg}. Fix it.") from error


def imports_of(tree: ast.AST, module: str, source: SourceFile) -> Iterator[str]:
    """The full dotted names that the code under `tree` imports."""
    package = module if source.is_package else module.rpartition(".")[0]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):  # a relative import with no package fails when it runs
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)


def read_text(path: Path) -> str:
    """A file of code, decoded as Python would."""
    try:
        return importlib.util.decode_source(path.read_bytes())
    except (OSError, SyntaxError, UnicodeDecodeError) as error:
        raise InputError(f"Cannot read {path} ({error}). Save it as UTF-8.") from error


def is_installed(path: str) -> bool:
    """Whether a file belongs to an installed package, rather than to a working folder."""
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(path).parts)


def lines_of(code: CodeType) -> source_lines.Lines:
    """The lines that a function was compiled from; blank ones if no text at hand gives its code."""
    lines = source_lines.remembered(code)
    if lines is None:
        texts = (text for text in _texts_of(code.co_filename) if _compiles_to(text, code))
        lines = source_lines.numbered(next(texts, ""))
        source_lines.remember(code, lines)
    ends = [end or 0 for inner in bytecode.with_inner(code) for _, end, *_ in inner.co_positions()]
    numbers = range(code.co_firstlineno, max(code.co_firstlineno, *ends) + 1)
    return {number: lines.get(number, source_lines.BLANK) for number in numbers}


def _texts_of(file: str) -> Iterator[str]:
    yield "".join(linecache.getlines(file))
    yield source_lines.text_on_disk(file)
    if file == "<string>":
        yield from sys.orig_argv
    elif file == "<stdin>":
        with suppress(OSError, AttributeError, SyntaxError, ValueError):  # A pipe keeps nothing.
            yield importlib.util.decode_source(os.pread(0, _LONGEST_INPUT, 0))


def _compiles_to(text: str, code: CodeType) -> bool:
    def outline(of: CodeType) -> tuple[object, ...]:
        # A notebook compiles a cell in pieces, which changes incidental steps.
        return bytecode.steps_of(of), {line for *_, line in of.co_lines()}

    for other in _compiled(text):
        is_namesake = (other.co_name, other.co_firstlineno) == (code.co_name, code.co_firstlineno)
        if is_namesake and (other == code or outline(other) == outline(code)):
            return True
    return False


@lru_cache(maxsize=16)
def _compiled(text: str) -> list[CodeType]:
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        module = compile(text, "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
        return list(bytecode.with_inner(module))
    return []


def _read_module(folder: Path, name: str) -> SourceFile | None:
    stem = folder.joinpath(*name.split("."))
    for path in (stem / "__init__.py", Path(f"{stem}.py")):
        if path.is_file():
            return SourceFile(str(path), read_text(path))
    return None
