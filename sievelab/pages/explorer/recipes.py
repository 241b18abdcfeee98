"""A view outside the explorer: the command, the Python and the `figures:` entry that make it."""

import shlex
from typing import Any

import yaml

from sievelab.core.levels import name_of
from sievelab.pages.explorer.choice import Choice


def recipes(source: str, choice: Choice) -> dict[str, str]:
    """All three, as text to paste."""
    entry = {"figures": {"mine": figure_entry(choice)}}
    return {
        "command": _command(source, choice),
        "python": _python(source, choice),
        "figure": yaml.safe_dump(
            entry, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
    }


def figure_entry(choice: Choice) -> dict[str, Any]:
    """The view as a study's figure. These are also the arguments of `plot`."""
    entry: dict[str, Any]
    if choice.show == "cell":
        entry = {"kind": "boxes", "metrics": [choice.metric]}
    elif choice.show == "map":
        entry = {"kind": "best_method", "metric": choice.metric, "best": choice.best}
        entry |= {"x": choice.x, "y": choice.y}
    else:
        entry = {"kind": "lines", "metrics": [choice.metric], "x": choice.x}
        entry |= {"series": choice.series, "columns": choice.panels}
        entry |= {"baseline": choice.baseline, "log_x": choice.log_x}
    entry |= {"pool": choice.pool, "where": choice.where}
    return {key: given for key, given in entry.items() if given}


def _command(source: str, choice: Choice) -> str:
    if choice.baseline:
        words = ["sievelab", "compare", source, f"--baseline={choice.baseline}"]
    else:
        words = ["sievelab", "export" if choice.show == "cell" else "summary", source]
    words += ["--metrics", choice.metric]
    if choice.where:
        words.append("--where")
    for name, levels in choice.where.items():
        texts = list(map(name_of, levels))
        if not set("".join(texts)) & set(",[]"):  # which a list would take for its own
            texts = [",".join(texts)]
        words += [f"{name}={text}" for text in texts]
    return shlex.join([*words, *["--pool"] * bool(choice.pool), *choice.pool])


def _python(source: str, choice: Choice) -> str:
    function = "export" if choice.show == "cell" else "summarize"
    options = {"baseline": choice.baseline, "metrics": choice.metric}
    given = options | {"where": choice.where, "pool": choice.pool}
    return (
        f"import sievelab\n\ncube = sievelab.open_cube({source!r})\n"
        f"table = {_call('compare' if choice.baseline else function, given)}\n"
        f"figure = {_call('plot', figure_entry(choice))}\n"
    )


def _call(function: str, keywords: dict[str, Any]) -> str:
    arguments = [f"{name}={given!r}" for name, given in keywords.items() if given]
    return f"sievelab.{function}({', '.join(['cube', *arguments])})"
