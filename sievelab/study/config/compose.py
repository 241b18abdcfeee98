"""Composing a study's config: the defaults in conf/, then its file, then the overrides."""

import copy
import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, cast

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError, unknown_name
from sievelab.core.levels import AXIS_REFERENCE, nested, with_leaves
from sievelab.core.moved import with_current_targets
from sievelab.study.config import catalog
from sievelab.study.config.held import Held, held_in
from sievelab.study.config.overrides import Override, apply_override

# Elsewhere `${...}` is text: descriptions hold LaTeX, and job scripts hold shell variables.
_INTERPOLATED = ("grid", "designs", "methods", "metrics", "out", "replicates", "seed")
_PLAIN_TEXT = (
    *("description", "factor_descriptions", "tables", "published", "claims", "figures"),
    *("figure_style", "cluster", "smoke"),
)
_CLOSED_SECTIONS = ("cluster", "precision")


def compose_config(written: dict[str, Any], overrides: Sequence[Override]) -> dict[str, Any]:
    """Merge the three layers into plain data, refusing any key that means nothing."""
    # A YAML alias is the very object of its anchor, and an override must change only one of them.
    written = with_leaves(copy.deepcopy(written), lambda value: value)
    kind, cluster_settings = _chosen_cluster(written.pop("cluster", None), overrides)
    defaults = _defaults(kind)
    config = copy.deepcopy(defaults)
    for key, value in (written | {"cluster": cluster_settings}).items():
        if key in _CLOSED_SECTIONS and isinstance(value, dict):
            config[key].update(value)
        elif value is not None or key not in defaults:
            config[key] = value
    for override in overrides:
        if override.path != ("cluster",):
            apply_override(config, override)
    _check_keys(config, defaults)
    resolved = dict(with_current_targets(_resolve(defaults | config)))
    if "paired" in _own_keys(config):  # Studies had a key of this name before sievelab did.
        resolved["paired"] = []
    return resolved


def _chosen_cluster(written: Any, overrides: Sequence[Override]) -> tuple[str, dict[str, Any]]:
    """The kind of cluster, and the file's settings unless they are for another kind."""
    settings = dict(written) if isinstance(written, dict) else {"kind": written or "local"}
    written_kind = settings.pop("kind", "local")
    kind = [written_kind, *(each.value for each in overrides if each.path == ("cluster",))][-1]
    check_choice("cluster", kind, catalog.files("cluster"))
    return kind, settings if kind == written_kind else {}


@cache
def _defaults(cluster: str) -> dict[str, Any]:
    # The caller may be a Hydra application itself, and Hydra allows one at a time.
    shared = GlobalHydra.instance()
    callers, shared.hydra = shared.hydra, None
    try:
        with initialize_config_dir(str(catalog.CONF), version_base="1.3"):
            composed = compose("config", [f"cluster={cluster}"])
    finally:
        GlobalHydra.instance().hydra = callers
    return cast(dict[str, Any], OmegaConf.to_container(composed))


def _check_keys(config: dict[str, Any], defaults: dict[str, Any]) -> None:
    own = _own_keys(config)
    for key in config:
        if key not in defaults and key not in own:
            for section in ("grid", *_CLOSED_SECTIONS):
                if isinstance(config.get(section), dict) and key in config[section]:
                    raise InputError(f"Unknown key '{key}'. Did you mean '{section}.{key}'?")
            raise unknown_name("key", key, dict.fromkeys([*defaults, *own]))
    for section in _CLOSED_SECTIONS:
        known = [f"{section}.{key}" for key in defaults[section] if key != "_target_"]
        if not isinstance(config.get(section, {}), dict):
            raise InputError(f"{section} takes keys, not a value. Set {', '.join(known)}.")
        for key in config.get(section, {}):
            if key not in defaults[section]:
                raise unknown_name("key", f"{section}.{key}", known)


def _own_keys(config: dict[str, Any]) -> list[str]:
    return [*_keys_named([config.get(key) for key in _INTERPOLATED])]


def _keys_named(value: Any) -> Iterator[str]:
    """The top-level keys that `${key}` or a design's `needs` names, at any depth."""
    for each in nested(value):
        if isinstance(each, str):
            yield from re.findall(r"\$\{\s*([\w.]\w*)", each)
        elif isinstance(each, dict) and isinstance(each.get("needs"), str):
            yield each["needs"]


def _resolve(config: dict[str, Any]) -> dict[str, Any]:
    """Fill in `${key}`, but keep `${grid.AXIS}`, which differs from cell to cell."""
    keys = [key for key in _INTERPOLATED if any(_keys_named(config[key]))]
    if not keys:
        return config
    kept = {key: value for key, value in config.items() if key not in _PLAIN_TEXT}
    # OmegaConf takes no objects, so each is a token meanwhile.
    objects = {_escaped(each): each for each in held_in(kept)}
    try:
        tree = OmegaConf.create(with_leaves(kept, _escaped))
        resolved = cast(dict[str, Any], OmegaConf.to_container(tree, resolve=True))
    except OmegaConfBaseException as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"Cannot fill in {error.full_key}: {reason}.") from error
    return config | {key: with_leaves(resolved[key], lambda x: objects.get(x, x)) for key in keys}


def _escaped(value: Any) -> Any:
    if isinstance(value, Held):
        return f"{value} at {id(value)}"
    return f"\\{value}" if isinstance(value, str) and AXIS_REFERENCE.fullmatch(value) else value
