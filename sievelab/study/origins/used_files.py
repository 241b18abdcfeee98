"""A file that a design, method or metric used, as its record in a cube keeps it."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

from sievelab.cube.code import FILES


class Kind(StrEnum):
    """What a file is to the study."""

    PYTHON = "python"
    R = "r"
    SCRIPT = "script"  # the program that ran a Python study, and the modules that only it needs
    NAMESPACE = "namespace"  # the __init__.py that a folder of modules does without
    DATA = "data"
    FOLDER = "folder"


@dataclass(frozen=True)
class UsedFile:
    """One file, as a run found it. An empty field is left out of the record.

    Attributes
    ----------
    name : what the study calls it: a module's name, or a path as it was written
    path : where it lay
    sha256 : of its content; empty if the file on the disk is not known to be what ran
    stored : the key of its text in the cube, if the cube keeps that
    archived : in an archive's cube, the way from the cube to the file's copy
    argument : the text that names it among a part's arguments, perhaps as one of a set
    is_in_code : its name stands in a file of code
    is_for_script : the study's script uses it, and perhaps not the part that lists it
    is_helper, loads : as in `SourceFile`
    main : the name of the R file that sources it, or its own
    is_surveyed, listings : what R's `Survey` found
    """

    kind: Kind
    name: str
    path: str
    sha256: str = ""
    stored: str = ""
    archived: str = ""
    argument: str = ""
    is_in_code: bool = False
    is_for_script: bool = False
    is_helper: bool = False
    loads: list[tuple[int, str]] = field(default_factory=list)
    main: str = ""
    is_surveyed: bool = False
    listings: dict[str, list[str]] = field(default_factory=dict)

    @property
    def key(self) -> str:
        """A later run replaces the file of this key.

        It refuses code that has changed in any way that counts. It may not notice other data, so
        each content of a data file stays on record.
        """
        version = self.sha256[:16] if self.kind == Kind.DATA else ""
        return " ".join(
            filter(None, [self.kind, self.main, self.name, version, "in code" * self.is_in_code])
        )

    def argument_for(self, copy: str | Path) -> str:
        """What `argument` must be to name a copy of the file."""
        if self.kind == Kind.FOLDER:
            return os.path.join(copy, "") if self.argument.endswith(os.sep) else str(copy)
        return str(Path(copy).with_name(Path(self.argument).name))

    def record(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value}


def files_in(record: Mapping[str, Any]) -> Iterator[UsedFile]:
    """The files in a part's record. A later release may note more of each."""
    for noted in record.get(FILES, {}).values():
        known = {name: noted[name] for name in UsedFile.__dataclass_fields__ if name in noted}
        known["kind"] = Kind(noted["kind"])
        yield UsedFile(**known)


def sha256_of(path: Path) -> str:
    """A file's checksum, read in pieces."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
