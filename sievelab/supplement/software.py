"""The versions that a cube records: as a section of text, and as lists to install from."""

from typing import Any

from sievelab.analysis.tables.render import Table
from sievelab.cube.provenance import IMPORTED, UNRECORDED, packages_in
from sievelab.study.origins.packages import R_ITSELF, R_PREFIX
from sievelab.supplement.document import Section
from sievelab.supplement.parts import records_in

_SEPARATOR = ", "  # as `merged_versions` joins them


def software_section(attrs: dict[str, Any]) -> Section:
    """The languages, sievelab's main libraries, and the packages that the parts name."""
    packages, versions = packages_in(attrs), dict(attrs.get("versions", {}))
    named = {name for _, record in records_in(attrs) for name in record.get("packages", ())}
    for name in sorted(named.intersection(packages), key=lambda name: (_is_of_r(name), name)):
        versions.setdefault(name, packages[name])
    listed = []
    for name, version in versions.items():
        label = (
            f"the R package {name.removeprefix(R_PREFIX)}" if name.startswith(R_PREFIX) else name
        )
        listed.append(f"{label} {version}")
    opening = f"The machine that started the study had {'; '.join(listed)}." if listed else ""
    if IMPORTED in attrs:
        opening = f"The results were imported with {listed[0]}. What computed them is not recorded."
    return Section("Software", [opening, *version_gaps(attrs)])


def version_gaps(attrs: dict[str, Any]) -> list[str]:
    """What a reader must be told that the cube's versions do not settle."""
    packages, gaps = packages_in(attrs), []
    if UNRECORDED in packages:
        gaps.append(
            "A release that recorded only the versions of Python, sievelab and its main libraries "
            "wrote to this cube. For its results, those of other packages were not recorded."
        )
    if uses_r(attrs) and R_ITSELF not in packages:
        gaps.append("The versions of R and its packages were not recorded.")
    every = packages | attrs.get("versions", {})
    if any(_SEPARATOR in version for version in every.values()):
        gaps.append(
            "Runs with different versions wrote to this cube. Each is listed, and the cube does "
            "not record which of them made which result."
        )
    return gaps


def uses_r(attrs: dict[str, Any]) -> bool:
    """Whether any part has read an R file."""
    records = (record for _, record in records_in(attrs))
    return any("code" in record or R_ITSELF in record.get("packages", ()) for record in records)


def requirements(attrs: dict[str, Any]) -> str:
    """Every recorded Python package, as pip reads them."""
    versions = packages_in(attrs) | attrs.get("versions", {})
    lines = [f"# {name} {versions.pop(name, 'not recorded')}" for name in ("python", "sievelab")]
    for name, version in sorted(versions.items()):
        if name != UNRECORDED and not _is_of_r(name):
            *others, last = version.split(_SEPARATOR)
            remark = f"  # other runs had {', '.join(others)}" if others else ""
            lines.append(f"{name}=={last}{remark}")
    return "\n".join(lines) + "\n"


def r_versions(attrs: dict[str, Any]) -> Table:
    """R, and every recorded R package."""
    packages = packages_in(attrs)
    rows = [[name.removeprefix(R_PREFIX), packages[name]] for name in filter(_is_of_r, packages)]
    return Table(["package", "version"], rows)


def _is_of_r(name: str) -> bool:
    return name == R_ITSELF or name.startswith(R_PREFIX)
