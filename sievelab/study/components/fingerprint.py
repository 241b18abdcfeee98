"""A hash of the code behind a plug-in, to notice when a cube's results are out of date.

It covers the definition and all that it reaches, and not comments, layout or unrelated
definitions, so a method can be added to a file without outdating its neighbours.
"""

import ast
import contextlib
import hashlib
import inspect
import logging
import os
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sievelab.core.text import with_parents
from sievelab.study.components.loads import DEFINITIONS
from sievelab.study.components.sources import (
    SourceFile,
    Sources,
    imports_of,
    is_installed,
    parse,
    sources_in,
)
from sievelab.study.components.targets import locate
from sievelab.study.components.versions import Mentions

logger = logging.getLogger(__name__)

_REACHES_ANYTHING = {"globals", "eval", "exec", "vars"}
_LOOKS_UP_ITS_OWN = {"getattr", "__name__"}  # as in getattr(sys.modules[__name__], rule)


@dataclass(frozen=True)
class Uses:
    """What code uses, in all of the user's files and in sievelab.

    Attributes
    ----------
    modules : by module, a hash of what it reaches there
    mentions : what it takes from sievelab
    """

    modules: dict[str, str] = field(default_factory=dict)
    mentions: Mentions = field(default_factory=Mentions)


def source_hash(target: str, sources: Sources) -> str:
    """The hash for a dotted name, from `sources` or else from where Python imports it.

    It keeps to plain imports within one folder, since cubes hold it. `uses_of` has the rest.
    """
    package = target.split(".")[0]
    sources = {name: source for name, source in sources.items() if not source.is_helper}
    if package not in sources:
        found = locate(target)
        file = getattr(sys.modules[package], "__file__", None)
        if (
            not file
            or (Path(file).stem == "__init__" and not os.path.exists(file))  # a namespace package
            or is_installed(file)
            or package in (*sys.stdlib_module_names, "__main__")
        ):
            return _digest([str(getattr(sys.modules[package], "__version__", "")), _text_of(found)])
        root = Path(file).parents[1 if Path(file).stem == "__init__" else 0]
        sources = sources_in(root, [target])
    reached = _code_behind([target], sources, with_loads=False)
    return _digest(sorted({_as_text(statements) for _, statements in reached}))


def uses_of(dotted_names: Iterable[str], sources: Sources) -> Uses:
    """Follow these names through all of the user's files. Warns of what cannot be followed."""
    code: dict[str, set[str]] = defaultdict(set)
    mentions = Mentions()
    for module, statements in _code_behind(dotted_names, sources, with_loads=True):
        source, lines = sources[module], _lines_of(statements)
        loaded = [name for line, name in source.loads if line in lines]
        code[module].add(_as_text(statements))
        imported = [name for top in statements for name in imports_of(top, module, source)]
        mentions |= Mentions.in_code(statements, [*imported, *loaded])
        warn_of_untracked(source, lines)
    hashes = {module: _digest(sorted(texts)) for module, texts in sorted(code.items())}
    return Uses(hashes, mentions)


def warn_of_untracked(source: SourceFile, lines: set[int] | None = None) -> None:
    """Say which loads of a file, or of these lines of it, escape the fingerprint."""
    for line, text in source.untracked:
        if lines is None or line in lines:
            logger.warning(
                f"{source.path}, line {line}: the file behind '{text}' is known only when the code "
                "runs, so an edit to it is not noticed, and workers are not sent it. Import it by "
                "a fixed name from a fixed folder, or give recompute= after an edit."
            )


def _code_behind(
    dotted_names: Iterable[str], sources: Sources, with_loads: bool
) -> Iterator[tuple[str, list[ast.stmt]]]:
    """For each name that these lead to, its module and the statements that can affect it."""
    seen, waiting = set(), list(dotted_names)
    while waiting:
        dotted = waiting.pop()
        modules = [name for name in with_parents(dotted) if name in sources]
        if dotted in seen or not modules:
            continue
        seen.add(dotted)
        module, source = modules[-1], sources[modules[-1]]
        name = dotted.removeprefix(module).strip(".").split(".")[0]
        tree = parse(source)
        statements = _reached(tree, name, _own_names(tree, module, sources))
        if with_loads and _LOOKS_UP_ITS_OWN.issubset(set().union(*map(_names_in, statements))):
            statements = _reached(tree, "*", set())
        yield module, statements
        for statement in statements:
            waiting += imports_of(statement, module, source)
        if with_loads:
            lines = _lines_of(statements)
            waiting += [loaded for line, loaded in source.loads if line in lines]
            waiting += _registering(imports_of(tree, module, source), sources)


def _registering(imported: Iterable[str], sources: Sources) -> Iterator[str]:
    """Of these modules, the functions under a user's decorator: an import may register them."""
    for module in {name for dotted in imported for name in with_parents(dotted)} & sources.keys():
        tree = parse(sources[module])
        own = _own_names(tree, module, sources)
        for statement in tree.body:
            if isinstance(statement, DEFINITIONS) and _affects(statement, set(), own):
                yield f"{module}.{statement.name}"


def _as_text(statements: list[ast.stmt]) -> str:
    return "\n".join(ast.unparse(statement) for statement in statements)


def _lines_of(statements: list[ast.stmt]) -> set[int]:
    return {getattr(node, "lineno", 0) for top in statements for node in ast.walk(top)}


def _own_names(tree: ast.Module, module: str, sources: Sources) -> set[str]:
    """The names that a module defines, or imports from the user's other files."""
    own = {each.name for each in tree.body if isinstance(each, DEFINITIONS)}
    for statement in (part for each in tree.body for part in _split(each)):
        imported = imports_of(statement, module, sources[module])
        if any(dotted.split(".")[0] in sources for dotted in imported):
            own |= _bound_by(statement) or set()
    return own


def _reached(tree: ast.Module, name: str, own: set[str]) -> list[ast.stmt]:
    """The top-level statements that can affect `name`; all of them for no name or `*`."""
    statements = [part for each in _without_docstrings(tree).body for part in _split(each)]
    wanted: set[str] = {name}
    while True:
        everything = name in ("", "*") or wanted & _REACHES_ANYTHING
        kept = [each for each in statements if everything or _affects(each, wanted, own)]
        used = wanted.union(*(_names_in(each) for each in kept))
        if used == wanted:
            return kept
        wanted = used


def _affects(statement: ast.stmt, wanted: set[str], own: set[str]) -> bool:
    bound = _bound_by(statement)
    if bound is None or bound & wanted:
        return True
    # A decorator of the user's own may register its function somewhere that matters.
    return any(_names_in(each) & own for each in getattr(statement, "decorator_list", []))


def _bound_by(statement: ast.stmt) -> set[str] | None:
    """The names that a statement defines, or None if it may do more than define names."""
    if isinstance(statement, DEFINITIONS):
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom) and statement.names[0].name != "*":
        return {alias.asname or alias.name.split(".")[0] for alias in statement.names}
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        if all(isinstance(each, ast.Name) for each in targets):
            return set().union(*map(_names_in, targets))
    return None


def _split(statement: ast.stmt) -> list[ast.stmt]:
    """One import a name, and nothing for the `__main__` block, which an import never runs."""
    if isinstance(statement, ast.Import):
        return [ast.Import([alias]) for alias in statement.names]
    if isinstance(statement, ast.ImportFrom):
        return [ast.ImportFrom(statement.module, [a], statement.level) for a in statement.names]
    if isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'":
        return statement.orelse
    return [statement]


def _without_docstrings(tree: ast.Module) -> ast.Module:
    for node in ast.walk(tree):
        if isinstance(node, (ast.Module, *DEFINITIONS)) and ast.get_docstring(node) is not None:
            node.body = node.body[1:]
    return tree


def _names_in(tree: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def _text_of(definition: object) -> str:
    with contextlib.suppress(OSError, TypeError):
        return inspect.getsource(definition)  # type: ignore[arg-type]
    return ""


def _digest(parts: list[str]) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]
