"""What a cube records of the files and packages behind a plan."""

from dataclasses import dataclass
from typing import Any

from sievelab.cube.code import FILES
from sievelab.study.execute.plan import Plan
from sievelab.study.origins.finding import Finder, without_mere_mentions
from sievelab.study.origins.packages import named_packages, python_packages, r_packages


@dataclass(frozen=True)
class Origins:
    """The plan's records with their `files` and `packages`, all versions, and the code to keep."""

    records: dict[str, dict[str, dict[str, Any]]]
    packages: dict[str, str]
    texts: dict[str, bytes]


def origins_of(plan: Plan) -> Origins:
    """Reads each data file for its checksum, and starts R once if a part is in R."""
    in_r = [files for of_part in plan.r_files.values() for files in of_part]
    finder = Finder(plan.config.file.parent, plan.sources, plan.grid.levels)
    packages = python_packages() | r_packages(in_r)
    searched = [
        (part, finder.search(part, plan.r_files.get((part.group, part.name), [])))
        for part in plan.roster.components
    ]
    # A study that is an object has no file of its own.
    script = [] if plan.config.file.is_file() else finder.script_files()
    script = without_mere_mentions(script, (file for _, found in searched for file in found.files))
    records: dict[str, dict[str, dict[str, Any]]] = {group: {} for group in plan.records}
    for part, found in searched:
        # Every study has a design, so the designs keep the script.
        files = [*script * (part.group == "design"), *found.files]
        record = dict(plan.records[f"{part.group}s"][part.name])
        record[FILES] = dict(sorted({file.key: file.record() for file in files}.items()))
        if named := named_packages(found.imports - {"sievelab"}, found.r_texts, packages):
            record["packages"] = named
        records[f"{part.group}s"][part.name] = record
    return Origins(records, packages, finder.texts)
