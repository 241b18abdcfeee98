"""Putting the files that made a cube's results into a folder, in the places that they had."""

import hashlib
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import Any

from sievelab.core.errors import InputError
from sievelab.cube import code
from sievelab.cube.location import Location
from sievelab.study.components.sources import read_text
from sievelab.study.origins.used_files import Kind, UsedFile, files_in, sha256_of
from sievelab.supplement.credentials import MARK, holds_credentials, redacted
from sievelab.supplement.parts import Part, is_in_latest_run, records_in

FOLDER, _EARLIER, _CHANGED = "files", "other-versions", "changed-since-the-run"
_NOTHING = hashlib.sha256().hexdigest()
_LARGEST_SCANNED = 2**20  # A file of keys is small, and a table of data is no place for one.
_NEVER_INCLUDED = (".*", "__pycache__", "*.zarr")


class State(Enum):
    """What became of a file."""

    HELD = "as it was run"
    REDACTED = f"as it was run, but with {MARK} for what looks like a credential"
    OTHER_VERSION = "another version of a file, which only these parts ran"
    ADDED = "added by the author, and not checked against the cube"
    LEFT_OUT = "left out by the author"
    CHANGED = "changed since the run; the version that was run is not here"
    DOUBTFUL = "perhaps changed since the run, and so not given as the version that was run"
    GONE = "gone since the run"
    SECRET = "left out, since it holds what looks like a credential"
    FOLDER = "a folder that the study names, which is not here"


@dataclass
class Item:
    """One version of one file. `place` is its path in the archive, if it is there."""

    file: UsedFile
    parts: list[Part] = field(default_factory=list)
    state: State = State.GONE
    place: str = ""

    @property
    def is_data(self) -> bool:
        return self.file.kind in (Kind.DATA, Kind.FOLDER)

    @property
    def is_script(self) -> bool:
        return self.file.name == "__main__"


class StudyFiles:
    """The files that a cube's records list, and those that the author adds.

    They keep their places below the folder that held them all, so relative paths still work.
    `moved_to` is the study's folder today, if it is not the one in `attrs`.
    """

    def __init__(
        self, cube: Location, attrs: dict[str, Any], moved_to: Path | None, added: Sequence[Path]
    ) -> None:
        self._cube, self._attrs, self._moved_to, self._added = cube, attrs, moved_to, added
        items: dict[tuple[str, str], Item] = {}
        for part, record in records_in(attrs):
            for file in files_in(record):
                if file.kind == Kind.NAMESPACE:
                    continue
                item = items.setdefault((file.path, file.sha256), Item(file))
                if file.stored:  # The script's entry for the same file keeps no text.
                    item.file = file
                if part not in item.parts and not file.is_for_script:
                    item.parts.append(part)
        self.items = sorted(items.values(), key=self._precedence)
        folders = [Path(item.file.path).parent for item in self.items]
        scripts = [Path(item.file.path).parent for item in self.items if item.is_script]
        self._home = Path(attrs.get("plugin_folder") or [*scripts, *folders, Path()][0]).absolute()
        folders += [self._as_in_the_run(path).parent for path in added]
        self._root = Path(os.path.commonpath([self._home, *folders]))

    @property
    def study_folder(self) -> str:
        """Where in the archive the study's own folder is."""
        return self.place_of(self._home)

    def place_of(self, path: str | Path, folder: str = FOLDER) -> str:
        """Where in the archive a path of the run's machine belongs."""
        return Path(folder, os.path.relpath(path, self._root)).as_posix()

    def write(self, folder: Path, with_data: bool) -> None:
        """Copy what can be had, and note in the records of `attrs` where each copy is."""
        for item in self.items:
            if item.file.kind == Kind.FOLDER:
                item.state = State.FOLDER
            elif item.is_data and not with_data:
                item.state = State.LEFT_OUT
            elif item.is_data or item.file.is_in_code:
                self._write_bytes(item, folder)
            else:
                self._write_code(item, folder)
            if item.state == State.CHANGED and not item.file.sha256:
                item.state = State.DOUBTFUL
        for path in self._added:
            self._add(path, folder)
        self._note_places()

    def _precedence(self, item: Item) -> tuple[str, int, int]:
        """Of two versions of a file, that of the latest run gets the file's own place."""
        current = sum(is_in_latest_run(self._attrs["config"], part) for part in item.parts)
        return item.file.path, -current, -len(item.parts)

    def _as_in_the_run(self, path: Path) -> Path:
        if self._moved_to and path.is_relative_to(self._moved_to):
            return self._home / path.relative_to(self._moved_to)
        return path

    def _candidates(self, file: UsedFile) -> Iterator[Path]:
        places = [Path(file.path)]
        if self._moved_to:
            places.append(self._moved_to / os.path.relpath(file.path, self._home))
        if file.archived and self._cube.is_local:
            places.append(Path(self._cube.path, file.archived))
        return filter(os.path.isfile, places)

    def _write_code(self, item: Item, folder: Path) -> None:
        file, texts = item.file, []
        if file.sha256 == _NOTHING:
            texts.append("")
        elif file.stored and code.stored_keys(self._cube, [file.stored]):
            texts.append(code.read_code(self._cube, file.stored).decode())
        for path in self._candidates(file):
            with suppress(InputError):
                texts.append(read_text(path))
        true = [text for text in texts if _sha256(text) == file.sha256]
        if true:
            self._choose_place(item, folder)
        elif texts and not (folder / self.place_of(file.path)).exists():
            item.state, item.place = State.CHANGED, self.place_of(file.path, _CHANGED)
        elif texts:
            item.state = State.CHANGED
        if item.place:
            text = (true or texts)[0]
            if (clean := redacted(text)) != text and item.state == State.HELD:
                item.state = State.REDACTED
            _made_room_for(folder / item.place).write_bytes(clean.encode())

    def _write_bytes(self, item: Item, folder: Path) -> None:
        for path in self._candidates(item.file):
            self._choose_place(item, folder)
            copy = folder / item.place
            _copy(path, copy)
            # The copy is checked, as the original might change meanwhile.
            if sha256_of(copy) != item.file.sha256:
                item.state = State.CHANGED
            elif _is_secret(copy):
                item.state = State.SECRET
            else:
                return
            copy.unlink()
            item.place = ""

    def _choose_place(self, item: Item, folder: Path) -> None:
        item.state, item.place = State.HELD, self.place_of(item.file.path)
        if (folder / item.place).exists():
            item.state = State.OTHER_VERSION
            item.place = self.place_of(item.file.path, f"{_EARLIER}/{item.file.sha256[:8]}")

    def _add(self, given: Path, folder: Path) -> None:
        recorded = {item.file.path for item in self.items}
        for path in _files_under(given):
            original = self._as_in_the_run(path)
            if str(original) in recorded:  # Today's version must not pass for the run's.
                continue
            item = Item(UsedFile(Kind.DATA, path.name, str(original)), state=State.SECRET)
            if not _is_secret(path):
                item.state, item.place = State.ADDED, self.place_of(original)
                _copy(path, folder / item.place)
            self.items.append(item)
        for item in self.items:
            is_within = Path(item.file.path).is_relative_to(self._as_in_the_run(given))
            if item.state == State.FOLDER and is_within:
                item.state, item.place = State.ADDED, self.place_of(item.file.path)

    def _note_places(self) -> None:
        """A data file that is not here gets its place too, so that a reader can put it there."""
        places = {(item.file.path, item.file.sha256): item for item in self.items}
        for _, record in records_in(self._attrs):
            for noted in record.get(code.FILES, {}).values():
                item = places.get((noted["path"], noted.get("sha256", "")))
                place = self.place_of(noted["path"])
                if item and item.state == State.OTHER_VERSION:
                    place = item.place
                noted["archived"] = f"../{place}"
                noted.pop("stored", None)


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _is_secret(path: Path) -> bool:
    return path.stat().st_size <= _LARGEST_SCANNED and holds_credentials(path.read_bytes())


def _made_room_for(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _copy(path: Path, copy: Path) -> None:
    try:
        original = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from error
    with original, _made_room_for(copy).open("wb") as file:
        shutil.copyfileobj(original, file)


def _files_under(given: Path) -> Iterator[Path]:
    if given.is_file():
        yield given
    for parent, folders, names in os.walk(given):
        skipped = shutil.ignore_patterns(*_NEVER_INCLUDED)(parent, [*folders, *names])
        folders[:] = sorted(set(folders) - skipped)
        paths = (Path(parent, name) for name in sorted(set(names) - skipped))
        yield from filter(Path.is_file, paths)
