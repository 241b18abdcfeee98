"""The `sievelab` command: finds the subcommand and turns errors into exit codes.

Each subcommand is a module of this package with `add_arguments(parser)` and `execute(args)`.
A module imports heavy libraries inside `execute`, so that `--help` stays quick.
"""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from sievelab import __version__
from sievelab.core.errors import InputError, RunError
from sievelab.core.logs import logging_to_stderr
from sievelab.core.runtime.garbage import skip_collection_at_exit

_MODULES = (
    "list",
    "run",
    "status",
    "summary",
    "compare",
    "performance",
    "solve",
    "verify",
    "report",
    "explore",
    "export",
    "describe",
    "archive",
    "replay",
    "writing.merge",
    "writing.edit",
    "writing.import_",
    "new",
    "select",
)
# A module is named for its command, with an underscore after a keyword of Python.
_MODULE_OF = {module.rpartition(".")[2].rstrip("_"): module for module in _MODULES}
COMMANDS = tuple(_MODULE_OF)
# These keep their abbreviations, which flags of a later release would make ambiguous.
_OLDER_FLAGS = {
    "summary": ["--where"],
    "compare": ["--where"],
    "replay": ["--save-data"],
    "select": ["--encoding", "--format", "--header-line", "--na", "--transpose"],
}


def build_parser() -> argparse.ArgumentParser:
    """The parser of every subcommand."""
    parser = argparse.ArgumentParser(
        prog="sievelab", description="Simulation studies for high-dimensional variable selection."
    )
    parser.add_argument("--version", action="version", version=f"sievelab {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in COMMANDS:
        module = importlib.import_module(f"sievelab.cli.{_MODULE_OF[name]}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser


def spelled_out(words: Sequence[str]) -> list[str]:
    """The command line, with each abbreviation of an older flag in full."""
    spelled = list(words)
    older = _OLDER_FLAGS.get(words[0], []) if words else []
    for place, word in enumerate(words):
        if word == "--":
            break
        start, equals, value = word.partition("=")
        for flag in older:
            if len(start) > len("--") and flag.startswith(start):
                spelled[place] = flag + equals + value
    return spelled


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    parser = build_parser()
    args, others = parser.parse_known_args(spelled_out(sys.argv[1:] if argv is None else argv))
    # As in Hydra, settings may stand on both sides of a flag.
    if others and (args.command != "run" or any(word.startswith("-") for word in others)):
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    elif others:
        args.settings += others
    skip_collection_at_exit()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name may hold letters that the terminal's code page lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with logging_to_stderr():
            return int(args.execute(args) or 0)
    except (InputError, RunError) as error:
        print(f"sievelab: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt as interrupt:
        print(f"sievelab: {str(interrupt) or 'Interrupted.'}", file=sys.stderr)
        return int(getattr(interrupt, "exit_code", 130))
    except BrokenPipeError:
        # The reader (`head`, a pager) has left; Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
