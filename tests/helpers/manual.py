"""Follows a page of the manual as a reader would."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]
_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page, language):
    found = _BLOCK.findall(page.read_text(encoding="utf-8"))
    return [block for kind, block in found if kind == language]


def steps(page, folder):
    """Yields each line of the shell. On the way, a block that starts with `# NAME.EXT` is saved."""
    for language, block in _BLOCK.findall(page.read_text(encoding="utf-8")):
        if named := re.match(r"# (\w+\.\w+)\n", block):
            (folder / named[1]).write_text(block, encoding="utf-8")
        elif language == "sh":
            yield from block.replace("\\\n", "").splitlines()


def arguments_of(line):
    """The words after `sievelab`, or None for a line that calls another program."""
    program, *words = shlex.split(line, comments=True)
    return words if program == "sievelab" else None
