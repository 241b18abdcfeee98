"""The text of users' Python files, and what it imports."""

import ast
import importlib.util
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sievelab.core.errors import InputError
from sievelab.core.text import with_parents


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


def _read_module(folder: Path, name: str) -> SourceFile | None:
    stem = folder.joinpath(*name.split("."))
    for path in (stem / "__init__.py", Path(f"{stem}.py")):
        if path.is_file():
            return SourceFile(str(path), read_text(path))
    return None
