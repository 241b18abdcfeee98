"""An R function's arguments, read from its text, since only the workers may have R."""

import re
from functools import lru_cache
from itertools import pairwise

from sievelab.study.r.session import Formals

_TOKEN = re.compile(
    r"""\#[^\n]* | [rR](["'])(-*)[(\[{].*?[)\]}]\2\1
    | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*' | `[^`]*` | %[^%\n]*%
    | [\w.]+ | <<?- | [=!<>]= | \S""",
    re.VERBOSE | re.DOTALL,
)
_DEPTH = dict.fromkeys("([{", 1) | dict.fromkeys(")]}", -1)
_QUOTES = "`\"'"


@lru_cache(maxsize=64)
def written_formals(texts: tuple[str, ...], name: str) -> Formals | None:
    """None unless the name is assigned once at the top level, as `name <- function(...)`."""
    values = []
    for text in texts:
        tokens = [found[0] for found in _TOKEN.finditer(text) if not found[0].startswith("#")]
        depth = 0
        for place, token in enumerate(tokens[:-1]):
            depth += _DEPTH.get(token, 0)
            is_member = place > 0 and tokens[place - 1] in ("$", "@")
            is_assigned = token.strip(_QUOTES) == name and tokens[place + 1] in ("<-", "<<-", "=")
            if is_assigned and not depth and not is_member:
                values.append(tokens[place + 2 :])
    if len(values) != 1 or values[0][:2] not in (["function", "("], ["\\", "("]):
        return None
    return _arguments(values[0][2:])


def _arguments(tokens: list[str]) -> Formals | None:
    """From the tokens after a definition's opening bracket."""
    formals: Formals = {}
    depth, is_name = 0, True
    for token, following in pairwise(tokens):
        depth += _DEPTH.get(token, 0)
        if depth < 0:
            return formals
        if is_name:
            formals[token.strip(_QUOTES)] = following != "="
        is_name = token == "," and not depth
    return None
