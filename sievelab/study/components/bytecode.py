"""What a compiled function does, without its comments, layout, docstring and place in a file.

The text of a function may have been edited since it was run, or be gone. Its bytecode cannot.
"""

import dis
from collections.abc import Iterator
from types import CodeType
from typing import Any

# These vary with line breaks, or with whether a name was imported in the same notebook cell.
_INCIDENTAL = {"NOP", "PUSH_NULL", "EXTENDED_ARG", "NOT_TAKEN"}
_SYNONYMS = {"LOAD_METHOD": "LOAD_ATTR"}
_JUMPS = {*dis.hasjrel, *dis.hasjabs}


def steps_of(code: CodeType) -> list[Any]:
    """The signature, then the instructions, with those of inner functions in their places."""
    listing = dis.Bytecode(code)
    places: dict[int, int] = {}
    kept: list[dis.Instruction] = []
    for each in listing:
        places[each.offset] = len(kept)
        if each.opname not in _INCIDENTAL:
            kept.append(each)

    def argument(each: dis.Instruction) -> Any:
        if each.opcode in _JUMPS:
            return places[each.argval]
        value = code.co_consts[each.arg or 0] if each.opcode in dis.hasconst else each.argval
        if isinstance(value, frozenset):
            return sorted(map(repr, value))
        return steps_of(value) if isinstance(value, CodeType) else repr(value)

    counts = (code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount)
    handlers = [
        [places.get(offset, len(kept)) for offset in (each.start, each.end, each.target)]
        for each in listing.exception_entries  # type: ignore[attr-defined]
    ]
    steps = [(_SYNONYMS.get(each.opname, each.opname), argument(each)) for each in kept]
    return [counts, code.co_varnames, steps, handlers]


def with_inner(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the functions, classes and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from with_inner(constant)


def globals_read(code: CodeType) -> list[str]:
    """The global names that the code reads, in order of first use."""
    steps = (step for each in with_inner(code) for step in dis.get_instructions(each))
    reads = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
    return list(dict.fromkeys(step.argval for step in steps if step.opname in reads))


def words_in(code: CodeType) -> Iterator[str]:
    """The attributes that the code reads, and its constant texts."""
    for inner in with_inner(code):
        for step in dis.get_instructions(inner):
            if step.opname in ("LOAD_ATTR", "LOAD_METHOD", "LOAD_CONST"):
                values = step.argval if isinstance(step.argval, tuple) else [step.argval]
                yield from (value for value in values if isinstance(value, str))


def imports_made(code: CodeType) -> Iterator[str]:
    """The dotted names that the code imports when it runs. A relative one starts with dots."""
    for each in with_inner(code):
        steps = [step for step in dis.get_instructions(each) if step.opname not in _INCIDENTAL]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                module = "." * level.argval + step.argval
                prefix = module if module.endswith(".") else f"{module}."
                yield from [prefix + name for name in members.argval or ()] or [module]
