"""A cube's recorded config, as a study file that runs in the archive."""

import copy
import os
from typing import Any

import yaml

from sievelab.core.levels import canonical, nested, with_leaves
from sievelab.study.config import catalog
from sievelab.study.config.yaml_files import read_yaml
from sievelab.study.origins.used_files import files_in
from sievelab.supplement.parts import entry_of, records_in
from sievelab.supplement.study_files import StudyFiles

_HEADING = "# The settings of the cube's latest run. Paths of files lead to the archive's copies.\n"


def study_text(attrs: dict[str, Any], files: StudyFiles) -> str:
    """The YAML, for the archive's copy of the study's folder. The cube records no cluster."""
    config = copy.deepcopy(attrs["config"])
    for part, record in records_in(attrs):
        # The recorded config has 1 for 1.0, which scikit-learn reads as a count.
        entry = entry_of(config, part)
        for name, exact in record["arguments"].items():
            if name in entry and canonical(exact) == entry[name]:
                entry[name] = exact
    paths = {}
    for _, record in records_in(attrs):
        for file in files_in(record):
            place = os.path.relpath(files.place_of(file.path), files.study_folder)
            if file.argument:
                paths[file.argument] = file.argument_for(place)
            elif file.main == file.name:
                paths[file.name] = place
    # A key of the study's own is refused once nothing refers to it, and `${key}` is filled in.
    needed = {entry.get("needs") for entry in nested(config) if isinstance(entry, dict)}
    known = read_yaml(catalog.CONF / "config.yaml")
    kept = {}
    for key, value in config.items():
        if key in ("designs", "methods", "metrics") or key in needed:
            kept[key] = with_leaves(value, lambda leaf: paths.get(leaf, leaf))
        elif key in known:  # The grid's levels stay as they are, since they enter the seed.
            kept[key] = value
    return _HEADING + yaml.safe_dump(kept, sort_keys=False, allow_unicode=True)
