"""The versions of the packages that are installed for Python and for R on this machine."""

import os
import re
import sys
from collections.abc import Collection, Iterable
from contextlib import closing, suppress

from sievelab.core.errors import InputError
from sievelab.study.r.files import RFiles
from sievelab.study.r.session import RError, Session

R_ITSELF, R_PREFIX = "R", "R:"
_METADATA_FOLDER = re.compile(r"([^-]+)-([^-]+)(?:-py[\d.]+)?\.(?:dist|egg)-info")
_CHOOSES_LIBRARY = re.compile(r"\.libPaths\(|renv|packrat")
_R_PACKAGE = re.compile(r"""([\w.]+)::|(?:library|require)\(\s*([\w.]+)|["']([\w.]+)["']""")


def distribution_name(name: str) -> str:
    """A Python package's name as pip compares it."""
    return re.sub(r"[-_.]+", "-", name).lower()


def python_packages() -> dict[str, str]:
    """By the names of their folders, since reading each one's metadata would delay every run."""
    versions: dict[str, str] = {}
    for folder in sys.path:
        with suppress(OSError):
            for member in os.listdir(folder or "."):
                if match := _METADATA_FOLDER.fullmatch(member):
                    versions.setdefault(distribution_name(match[1]), match[2])
    return dict(sorted(versions.items()))


def r_packages(used: Collection[RFiles]) -> dict[str, str]:
    """R's own version, and `R:NAME` for each package. Empty if only the workers have R."""
    if not used:
        return {}
    with suppress(InputError, RError), closing(Session()) as session:
        for files in used:
            # Loading can be slow, so it is only for code that may choose another library.
            if any(map(_CHOOSES_LIBRARY.search, files.texts.values())):
                folder = str(next(iter(files.paths.values())).parent)
                session.reply_to("load", files.texts, folder, files.survey.listings)
        found = session.ask("packages").entries()
        versions = {R_ITSELF: str(found["r"].content[0])}
        for name, version in zip(found["names"].content, found["versions"].content, strict=True):
            versions.setdefault(f"{R_PREFIX}{name}", str(version))
        return dict(sorted(versions.items()))
    return {}


def named_packages(
    imports: Iterable[str], r_texts: Iterable[str], installed: Collection[str]
) -> list[str]:
    """Those of the installed packages that a part's code names."""
    names = set(map(distribution_name, imports))
    for text in r_texts:
        names.add(R_ITSELF)
        names.update(R_PREFIX + "".join(groups) for groups in _R_PACKAGE.findall(text))
    return sorted(names.intersection(installed))
