"""Fills the two reference pages and the changelog's page when `make docs` builds the site."""

import copy
import os
import re
from pathlib import Path
from typing import Any

import griffe

import sievelab
from sievelab.cli.main import build_parser


def api_entries() -> str:
    paths = (f"{getattr(sievelab, name).__module__}.{name}" for name in sievelab.__all__)
    return "\n\n".join(f"::: {path}" for path in paths)


def command_entries() -> str:
    os.environ["COLUMNS"] = "90"
    commands: Any = next(each for each in build_parser()._actions if each.dest == "command")
    return "\n\n".join(
        f"## sievelab {name}\n\n```text\n{parser.format_help()}```"
        for name, parser in commands.choices.items()
    )


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """MkDocs calls this for each page."""
    if page.file.src_uri == "changelog.md":
        changelog = Path(__file__).parents[1] / "CHANGELOG.md"
        return changelog.read_text(encoding="utf-8").replace("](docs/", "](")
    entries = {"api": api_entries, "commands": command_entries}
    return re.sub(r"<!-- (api|commands) -->", lambda found: entries[found[1]](), markdown)


class ShortEntries(griffe.Extension):
    """Docstrings say `name : meaning` on one line, where numpydoc expects a type."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            entry = r"^(\w+(?:, \w+)*) : "
            obj.docstring.value = re.sub(entry, "\\1 :\n    ", obj.docstring.value, flags=re.M)


class SecondNames(griffe.Extension):
    """A public name that is bound to a function, as in `report = write_report`, shows as one."""

    def on_module_members(self, *, mod: griffe.Module, **_: Any) -> None:
        for name, member in list(mod.members.items()):
            if name not in sievelab.__all__ or not isinstance(member, griffe.Attribute):
                continue
            original = mod.members.get(str(member.value))
            if isinstance(original, griffe.Function):
                function = copy.copy(original)
                function.name = name
                mod.set_member(name, function)
