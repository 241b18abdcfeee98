"""Telling a part that is wholly sievelab's own from one that runs other code, at any depth."""

import os
from functools import partial
from typing import Any

import numpy as np

_DATA = (int, float, str, bytes, type(None), np.ndarray, np.generic, os.PathLike)


def is_self_contained(part: Any) -> bool:
    """Whether a part is known to change nothing that it is given, and to draw from its seed alone.

    That holds for sievelab's own code with plain data as its arguments, unless it declares
    `uses_global_generators`.
    """
    if isinstance(part, _DATA):
        return True
    if isinstance(part, partial):
        return is_self_contained([part.func, part.args, part.keywords])
    if isinstance(part, dict):
        return all(map(is_self_contained, part.values()))
    if isinstance(part, list | tuple):
        return all(isinstance(member, _DATA) or is_self_contained(member) for member in part)
    if not str(getattr(part, "__module__", "")).startswith("sievelab."):
        return False
    if getattr(part, "uses_global_generators", False):
        return False
    return hasattr(part, "__code__") or is_self_contained(getattr(part, "__dict__", {}))
