"""The result versions of the built-ins that a part runs, under whatever name it reaches them."""

import ast
import importlib.util
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from types import FunctionType, ModuleType
from typing import Any

from sievelab.study.config import catalog

GROUPS = ("design", "method", "metric")


@dataclass(frozen=True)
class Mentions:
    """What code takes from sievelab.

    Attributes
    ----------
    dotted : the names that it imports or holds
    words : its attributes and texts, which may pick from those modules or name a method
    """

    dotted: frozenset[str] = frozenset()
    words: frozenset[str] = frozenset()

    def __or__(self, other: "Mentions") -> "Mentions":
        return Mentions(self.dotted | other.dotted, self.words | other.words)

    @classmethod
    def of_names(cls, dotted: Iterable[str], words: Iterable[str] = ()) -> "Mentions":
        ours = (name for name in dotted if name.partition(".")[0] == "sievelab")
        return cls(frozenset(ours), frozenset(words))

    @classmethod
    def of_object(cls, value: Any) -> "Mentions":
        """A module or function itself; for anything else, the nearest built-in class behind it."""
        if isinstance(value, ModuleType):
            return cls.of_names([value.__name__])
        kinds = [value] if isinstance(value, FunctionType) else _definition(value).__mro__
        return cls.of_names([name for kind in kinds if (name := _our_name(kind))][:1])

    @classmethod
    def in_code(cls, statements: list[ast.stmt], imported: list[str]) -> "Mentions":
        takes_all = any(name.startswith("sievelab.") and name.endswith("*") for name in imported)
        words = []
        for node in (node for statement in statements for node in ast.walk(statement)):
            if isinstance(node, ast.Attribute):
                words.append(node.attr)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                words.append(node.value)
            elif isinstance(node, ast.Name) and takes_all:
                words.append(node.id)
        return cls.of_names([name.removesuffix(".*") for name in imported], words)

    def trimmed(self) -> "Mentions":
        """Without the words that mean nothing to `versions`, of which data can hold many."""
        known = {"builtin_method"}
        for group in GROUPS if self.dotted else ():
            for name, entry in catalog.entries(group).items():
                known.update([name, *entry["_target_"].split(".")])
        return Mentions(self.dotted, self.words & known)

    def versions(self) -> dict[str, int]:
        """The result version of each entry of `conf/` whose code may run, as `methods.NAME`."""
        if not self.dotted:
            return {}
        parts = {part for name in self.dotted for part in name.split(".")}
        picked = self.words | parts if any(map(_is_module, self.dotted)) else parts
        entries = {group: catalog.entries(group) for group in GROUPS}
        found = {}
        for group in GROUPS:
            for name, entry in entries[group].items():
                if picked.issuperset(entry["_target_"].split(".")[-2:]) or self._holds(entry):
                    found[f"{group}s.{name}"] = entry["result_version"]
        # A method runs another by its name, as in `selector: stepwise`.
        by_name = [name for name in entries["method"] if name in self.words]
        if "builtin_method" in picked:
            by_name = by_name or list(entries["method"])
        elif not any(name.startswith("methods.") for name in found):
            by_name = []
        return found | {f"methods.{x}": entries["method"][x]["result_version"] for x in by_name}

    def _holds(self, entry: dict[str, Any]) -> bool:
        return any(_last(name) == _last(entry["_target_"]) for name in self.dotted)


def version_of(target: Any, group: str) -> int:
    """The highest result version among the built-in entries that have this class or function."""
    name = _our_name(target if isinstance(target, FunctionType) else _definition(target))
    entries = catalog.entries(group).values()
    same = [entry for entry in entries if name and _last(entry["_target_"]) == _last(name)]
    return max((entry["result_version"] for entry in same), default=1)


def _definition(value: Any) -> type:
    return value if isinstance(value, type) else type(value)


def _our_name(definition: Any) -> str | None:
    module = str(getattr(definition, "__module__", ""))
    is_ours = module.startswith("sievelab.") and hasattr(definition, "__name__")
    return f"{module}.{definition.__name__}" if is_ours else None


def _last(dotted: str) -> str:
    return dotted.rpartition(".")[2]


def _is_module(dotted: str) -> bool:
    with suppress(ImportError, ValueError):
        return importlib.util.find_spec(dotted) is not None
    return False
