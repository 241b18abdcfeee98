"""Reading YAML as people save it."""

import logging
import re
from pathlib import Path
from typing import Any

import yaml

from sievelab.core.errors import InputError

logger = logging.getLogger(__name__)
SWEEP_START = re.compile(r"(range|choice)\(")


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Reads `1e-3` as a number, a date or `1:30:00` as text, and refuses a repeated key."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key '{key.value}' appears twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
                # `null` is a design's name, so as a key it is text.
                if key.tag.endswith(":null"):
                    key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)
_Loader.add_constructor(
    "tag:yaml.org,2002:int",
    lambda loader, node: node.value if ":" in node.value else loader.construct_yaml_int(node),
)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_yaml_str)


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a file of keys and values, in UTF-8 or UTF-16."""
    try:
        # Given bytes, the parser follows a byte-order mark by itself.
        loader = _Loader(path.read_bytes())
        if (root := loader.get_single_node()) is not None:
            _mend(root, path, set())
        content = root and loader.construct_document(root)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{path}{line} is not valid YAML: {error.problem}. "
            "Indent with spaces, and quote text that holds ':', '{' or '#'."
        ) from error
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from error
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold keys and values, such as 'replicates: 100'.")
    return content


def _mend(node: yaml.Node, path: Path, seen: set[int], in_levels: bool = False) -> None:
    """Keep a sweep whole, and say where YAML reads a word as something else."""
    if id(node) in seen:
        return
    is_root = not seen
    seen.add(id(node))
    if isinstance(node, yaml.ScalarNode):
        _warn_if_misread(node, path, in_levels)
    elif isinstance(node, yaml.SequenceNode):
        node.value = _with_whole_sweeps(node.value) if in_levels else node.value
        for member in node.value:
            _mend(member, path, seen, in_levels)
    else:
        node.value = _pairs_with_whole_sweeps(node.value) if in_levels else node.value
        for key, member in node.value:
            _mend(member, path, seen, in_levels or (is_root and key.value in ("grid", "cells")))


def _with_whole_sweeps(members: list[yaml.Node]) -> list[yaml.Node]:
    """Inside [...] or {...}, YAML cuts `range(1,11)` at its comma."""
    whole: list[yaml.Node] = []
    for member in members:
        if whole and _is_cut_sweep(whole[-1]):
            whole[-1].value += f",{member.value}"
        else:
            whole.append(member)
    return whole


def _pairs_with_whole_sweeps(pairs: list[tuple[yaml.Node, yaml.Node]]) -> list[Any]:
    """There the rest of a sweep has become keys with no value."""
    whole: list[tuple[yaml.Node, yaml.Node]] = []
    for key, member in pairs:
        if whole and _is_cut_sweep(whole[-1][1]) and member.value == "":
            whole[-1][1].value += f",{key.value}"
        else:
            whole.append((key, member))
    return whole


def _is_cut_sweep(node: yaml.Node) -> bool:
    is_text = isinstance(node, yaml.ScalarNode) and not node.style
    return is_text and SWEEP_START.match(node.value) is not None and ")" not in node.value


def _warn_if_misread(node: yaml.ScalarNode, path: Path, in_levels: bool) -> None:
    word, read_as = node.value, None
    if node.tag.endswith(":int") and re.fullmatch(r"[-+]?0+[1-7][0-7]+", word):
        read_as = f"the octal number {int(word, 8)}. Drop the leading zero, or quote it as a name"
    elif in_levels and node.tag.endswith(":int") and re.fullmatch(r"00[0-7]", word):
        read_as = f"a level of its own, {int(word)}. Write a number with no commas in it"
    elif in_levels and node.tag.endswith(":bool") and word.lower() not in ("true", "false"):
        read_as = f"{str(word.lower() in ('yes', 'on')).lower()}. Write that, or quote it as a name"
    if read_as:
        logger.warning(f"{path}, line {node.start_mark.line + 1}: YAML reads {word} as {read_as}.")
