"""A cube's recorded config, as its author would have edited it for a drop or a rename."""

from collections.abc import Mapping
from typing import Any

from sievelab.core.levels import as_list, level_key, listed_metrics, metric_entries, name_of

Config = dict[str, Any]
# The keys of tables, figures and claims that hold words for people, or name no part.
_NO_NAMES = ("title", "text", "source", "kind", "x_label", "y_label", "summary", "best")


def config_without(config: Config, dropped: Mapping[str, list[Any]]) -> Config:
    """Tables and figures stay: one that has lost its cells says so."""
    cells = [_without_levels(part, dropped) for part in as_list(config.get("cells", []))]
    config = config | {
        "grid": _without_levels(config["grid"], dropped),
        "cells": [part for part in cells if [] not in part.values()],
    }
    for group in ("design", "method"):
        going = dropped.get(group, ())
        config[f"{group}s"] = {k: x for k, x in config[f"{group}s"].items() if k not in going}
    if going := dropped.get("metric", ()):
        metrics = metric_entries(config["metrics"])
        config["metrics"] = listed_metrics({k: x for k, x in metrics.items() if k not in going})
        if config["precision"]["metric"] in going:
            config["precision"] = config["precision"] | {"metric": None, "se": None}
    return config


def config_renamed(config: Config, renamed: Mapping[str, Mapping[str, str]]) -> Config:
    """`renamed` has the new names of methods and of metrics, under `method` and `metric`."""
    config, methods, metrics = dict(config), renamed["method"], renamed["metric"]
    if methods:
        own = dict.fromkeys(name for name in methods if name in _methods_run(config))
        config["methods"] = _entries_renamed(own | config["methods"], methods)
        config["grid"] = _with_methods(config["grid"], methods)
        config["cells"] = [_with_methods(part, methods) for part in config["cells"]]
    if metrics:
        config["metrics"] = listed_metrics(
            _entries_renamed(metric_entries(config["metrics"]), metrics)
        )
    axes = {*config["grid"]} - {"method"}
    for section in ("tables", "figures", "claims", "published"):
        entries = (config.get(section) or {}).items()
        config[section] = {name: _mentions(entry, renamed, axes) for name, entry in entries}
    config["precision"] = _mentions(config["precision"], renamed, axes)
    return config


def _without_levels(by_axis: Config, dropped: Mapping[str, list[Any]]) -> Config:
    kept = dict(by_axis)
    for axis in by_axis.keys() & dropped.keys():
        going = {*map(level_key, dropped[axis])}
        kept[axis] = [level for level in as_list(by_axis[axis]) if level_key(level) not in going]
    return kept


def _methods_run(config: Config) -> list[str]:
    return [*map(name_of, as_list(config["grid"]["method"]))]


def _with_methods(by_axis: Config, names: Mapping[str, str]) -> Config:
    if "method" not in by_axis:
        return by_axis
    return by_axis | {"method": _replaced(by_axis["method"], names)}


def _entries_renamed(entries: Config, names: Mapping[str, str]) -> Config:
    """A built-in was found by its name, so under another one it needs a `base`."""
    renamed = {}
    for name, entry in entries.items():
        is_by_name = not isinstance(entry, str) and not {"_target_", "base"} & {*(entry or ())}
        if name in names and is_by_name:
            entry = {"base": name, **(entry or {})}
        renamed[names.get(name, name)] = entry
    return renamed


def _mentions(entry: Any, renamed: Mapping[str, Mapping[str, str]], axes: set[str]) -> Any:
    """An entry with the new names. What stands under an axis's name is a level of that axis."""
    either = {**renamed["metric"], **renamed["method"]}
    if isinstance(entry, list):
        return [_mentions(item, renamed, axes) for item in entry]
    if not isinstance(entry, dict):
        return _replaced(entry, either)
    found = {}
    for key, value in entry.items():
        if key in axes or key in _NO_NAMES:
            found[key] = value
        elif key == "labels":
            found[key] = _keys_replaced(value, either, axes)
        else:
            found[key] = _mentions(value, _among(key, renamed), axes)
    return found


def _among(key: str, renamed: Mapping[str, Mapping[str, str]]) -> Mapping[str, Mapping[str, str]]:
    """A method and a metric may share a name, and some keys say which is meant."""
    if key in ("method", "baseline"):
        return {**renamed, "metric": {}}
    if key in ("metric", "metrics", "rank_by", "error_rate", "percent"):
        return {**renamed, "method": {}}
    return renamed


def _replaced(value: Any, names: Mapping[str, str]) -> Any:
    if isinstance(value, list):
        return [_replaced(item, names) for item in value]
    return names.get(value, value) if isinstance(value, str) else value


def _keys_replaced(labels: Any, names: Mapping[str, str], axes: set[str]) -> Any:
    if not isinstance(labels, dict):
        return labels
    return {
        names.get(key, key): value if key in axes else _keys_replaced(value, names, axes)
        for key, value in labels.items()
    }
