"""What code loads without an `import` statement, and the folders that it adds to `sys.path`.

The code is read, not run: only the expression that names a module, file or folder is evaluated.
"""

import ast
import builtins
import itertools
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any


class Kind(Enum):
    """What a call names."""

    FIRST_FOLDER = auto()
    LAST_FOLDER = auto()
    MODULE = auto()
    FILE = auto()


# By the end of a function's dotted name: what it takes, at which place, and under which keyword.
_CALLS = {
    "sys.path.insert": (Kind.FIRST_FOLDER, 1, ""),
    "sys.path.append": (Kind.LAST_FOLDER, 0, ""),
    "sys.path.extend": (Kind.LAST_FOLDER, 0, ""),
    "addsitedir": (Kind.LAST_FOLDER, 0, "sitedir"),
    "import_module": (Kind.MODULE, 0, "name"),
    "__import__": (Kind.MODULE, 0, "name"),
    "spec_from_file_location": (Kind.FILE, 1, "location"),
    "SourceFileLoader": (Kind.FILE, 1, "path"),
    "run_path": (Kind.FILE, 0, "path_name"),
}
LOADERS = {name for name, (kind, *_) in _CALLS.items() if kind in (Kind.MODULE, Kind.FILE)}
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
DEFINITIONS = (*_FUNCTIONS, ast.ClassDef)


@dataclass(frozen=True)
class Load:
    """One such call. `values` is None if they are known only when it runs."""

    kind: Kind
    line: int
    expression: ast.expr
    values: list[str] | None

    @property
    def pattern(self) -> str:
        """What the expression's text must look like, with `*` for its computed parts."""
        return _pattern(self.expression)


class Reading:
    """One file's tree, with the values that its global names are known to have."""

    def __init__(self, tree: ast.Module, known: Mapping[str, Any]) -> None:
        self.tree, self.known = tree, known
        self._aliases: dict[str, str] = {}
        self._open: list[tuple[ast.AST, str]] = []
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                self._aliases |= {x.asname or x.name: prefix + x.name for x in node.names}

    def loads_in(self, statement: ast.stmt) -> Iterator[Load]:
        """The loads anywhere in a top-level statement."""
        for node in ast.walk(statement):
            if found := self._as_load(node):
                kind, expression = found
                yield Load(kind, expression.lineno, expression, self._texts(expression, statement))

    def _as_load(self, node: ast.AST) -> tuple[Kind, ast.expr] | None:
        if isinstance(node, ast.Call):
            called = self._dotted(node.func)
            for ending, (kind, place, keyword) in _CALLS.items():
                if called.endswith(f".{ending}") and (given := _argument(node, place, keyword)):
                    return kind, given
        elif isinstance(node, ast.Assign | ast.AugAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            whole = target.value if isinstance(target, ast.Subscript) else target
            if self._dotted(whole).endswith(".sys.path"):
                is_added = isinstance(node, ast.AugAssign)
                return Kind.LAST_FOLDER if is_added else Kind.FIRST_FOLDER, node.value
        return None

    def _dotted(self, node: ast.expr) -> str:
        if isinstance(node, ast.Attribute):
            return f"{self._dotted(node.value)}.{node.attr}"
        return f".{self._aliases.get(node.id, node.id)}" if isinstance(node, ast.Name) else ""

    def _texts(self, expression: ast.expr, statement: ast.stmt) -> list[str] | None:
        try:
            texts: list[str] = []
            for value in self._values(expression, statement):
                texts += map(os.fspath, value if isinstance(value, list | tuple) else [value])
        except (Exception, SystemExit):  # it needs an argument, or anything else of a running call
            return None
        return texts

    def _values(self, expression: ast.expr, statement: ast.stmt) -> list[Any]:
        """Every value that an expression in this top-level statement can have."""
        names = sorted({node.id for node in ast.walk(expression) if isinstance(node, ast.Name)})
        choices = [self._values_of_name(name, statement) for name in names]
        code = compile(ast.Expression(expression), "<path>", "eval")
        return [eval(code, dict(zip(names, x, strict=True))) for x in itertools.product(*choices)]

    def _values_of_name(self, name: str, statement: ast.stmt) -> list[Any]:
        bindings = [(node, statement) for node in _bindings(name, statement)]
        if not (bindings and isinstance(statement, DEFINITIONS)):
            plain = [top for top in self.tree.body if not isinstance(top, DEFINITIONS)]
            bindings = [(node, top) for top in plain for node in _bindings(name, top)]
            is_loop = any(isinstance(node, ast.For | ast.comprehension) for node, _ in bindings)
            if name in self.known and len(bindings) <= 1 and not is_loop:
                return [self.known[name]]
            if not bindings:
                return [getattr(builtins, name)]
        if (statement, name) in self._open:
            raise LookupError(name)
        self._open.append((statement, name))
        try:
            return [value for node, top in bindings for value in self._bound(name, node, top)]
        finally:
            self._open.pop()

    def _bound(self, name: str, node: ast.AST, statement: ast.stmt) -> list[Any]:
        """The values that one binding gives a name."""
        if isinstance(node, ast.Import | ast.ImportFrom):
            space = {"__package__": self.known.get("__package__")}
            exec(compile(ast.Module([node], []), "<path>", "exec"), space)
            return [space[name]]
        if isinstance(node, _FUNCTIONS):
            return self._passed(name, node)
        if isinstance(node, ast.For | ast.comprehension) and isinstance(node.target, ast.Name):
            return [item for items in self._values(node.iter, statement) for item in items]
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            if all(isinstance(target, ast.Name) for target in targets):
                return self._values(node.value, statement)
        raise LookupError(name)

    def _passed(self, name: str, function: ast.FunctionDef | ast.AsyncFunctionDef) -> list[Any]:
        """What the calls in this file give a function's parameter."""
        places = [argument.arg for argument in (*function.args.posonlyargs, *function.args.args)]
        values = []
        for top in self.tree.body:
            for call in ast.walk(top):
                if isinstance(call, ast.Call) and self._dotted(call.func) == f".{function.name}":
                    if (given := _argument(call, places.index(name), name)) is None:
                        raise LookupError(name)
                    values += self._values(given, top)
        if not values:
            raise LookupError(name)
        return values


def _bindings(name: str, statement: ast.stmt) -> Iterator[ast.AST]:
    """The imports, functions, loops and assignments in a statement that give a name a value."""
    for node in ast.walk(statement):
        bound: list[str] = []
        if isinstance(node, ast.Import | ast.ImportFrom):
            bound = [alias.asname or alias.name.partition(".")[0] for alias in node.names]
        elif isinstance(node, (*_FUNCTIONS, ast.Lambda)):
            bound = [part.arg for part in ast.walk(node.args) if isinstance(part, ast.arg)]
        else:
            targets = getattr(node, "targets", None) or [getattr(node, "target", None)]
            for target in filter(None, [*targets, getattr(node, "optional_vars", None)]):
                parts = (part for part in ast.walk(target) if isinstance(part, ast.Name))
                bound += [part.id for part in parts if isinstance(part.ctx, ast.Store)]
        if name in bound:
            yield node


def _argument(call: ast.Call, place: int, keyword: str) -> ast.expr | None:
    if place < len(call.args):
        return call.args[place]
    return next((given.value for given in call.keywords if given.arg == keyword), None)


def _pattern(expression: ast.expr) -> str:
    if isinstance(expression, ast.Constant):
        return str(expression.value)
    if isinstance(expression, ast.JoinedStr):
        return "".join(map(_pattern, expression.values))
    if isinstance(expression, ast.BinOp) and isinstance(expression.op, ast.Add):
        return _pattern(expression.left) + _pattern(expression.right)
    return "*"
