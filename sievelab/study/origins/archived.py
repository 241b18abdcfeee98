"""Running an archive's cube with the copies of its files, wherever the originals were."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from sievelab.cube.location import Location
from sievelab.study.components.sources import SourceFile, Sources, read_text
from sievelab.study.origins.used_files import Kind, UsedFile, files_in
from sievelab.study.r.files import PROVIDED, RFiles, Survey


class ArchivedFiles:
    """The copies of the files that some records name. There are none but in an archive."""

    def __init__(self, location: Location, records: list[Mapping[str, Any]]) -> None:
        self._copies: list[tuple[UsedFile, Path]] = []
        for record in records if location.is_local else ():
            for file in files_in(record):
                copy = Path(os.path.normpath(Path(location.path, file.archived)))
                if (
                    file.archived
                    and (copy.parent if file.kind == Kind.NAMESPACE else copy).exists()
                ):
                    self._copies.append((file, copy))

    def sources(self) -> Sources:
        """The Python modules."""
        sources = {}
        for file, copy in self._copies:
            if file.kind == Kind.NAMESPACE:
                sources[file.name] = SourceFile(str(copy), "", file.is_helper)
            elif file.kind == Kind.PYTHON:
                # Code that loads a file by its full path asks for it under the old one.
                path = file.path if ":" in file.name else str(copy)
                loads = tuple((line, name) for line, name in file.loads)
                sources[file.name] = SourceFile(path, read_text(copy), file.is_helper, loads)
        return sources

    def data(self) -> dict[str, str]:
        """For each path among the arguments, the one to read."""
        named = [(file, copy) for file, copy in self._copies if file.argument]
        return {file.argument: file.argument_for(copy) for file, copy in named}

    def redirected(self, sources: Sources) -> Sources:
        """The modules as they are to run. Fingerprints are taken of them as they were."""
        return {
            name: replace(sources[name], text=self._redirected(sources[name].text))
            for name in sources
        }

    def _redirected(self, code: str) -> str:
        """With the copy's path for each full path that the code spells out."""
        for file, copy in self._copies:
            if file.is_in_code and os.path.isabs(os.path.expanduser(file.name)):
                for quote in "'\"":
                    quoted = json.dumps(str(copy), ensure_ascii=False)  # as Python and R read it
                    code = code.replace(f"{quote}{file.name}{quote}", quoted)
        return code

    @contextmanager
    def providing_r(self) -> Iterator[None]:
        """Within the block, an R part gets its files from the archive."""
        by_main: dict[str, list[tuple[UsedFile, Path]]] = {}
        for file, copy in self._copies:
            if file.main:
                by_main.setdefault(file.main, []).append((file, copy))
        provided = {}
        for main, found in by_main.items():
            if any(file.name == main for file, _ in found):
                provided[main] = self._r_files(main, found)
        token = PROVIDED.set(provided)
        try:
            yield
        finally:
            PROVIDED.reset(token)

    def _r_files(self, main: str, copies: list[tuple[UsedFile, Path]]) -> RFiles:
        copies = sorted(copies, key=lambda pair: pair[0].name != main)
        paths = {file.name: copy for file, copy in copies}
        surveyed = {file.name: copy for file, copy in copies if file.is_surveyed}
        for file, copy in copies[1:]:  # for code that spells out the old folder
            paths.setdefault(file.path, copy)
        texts = {name: copy.read_text(encoding="utf-8") for name, copy in paths.items()}
        to_run = {name: self._redirected(text) for name, text in texts.items()}
        return RFiles(to_run, paths, Survey(surveyed, copies[0][0].listings), as_written=texts)
