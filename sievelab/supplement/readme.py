"""An archive's README: what it holds, what it lacks, and the commands that use it."""

import os
import shlex
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sievelab import __version__
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.tables.render import Table
from sievelab.core.levels import as_list, name_of
from sievelab.cube.layout import Layout
from sievelab.study.config.grid import replay_command
from sievelab.supplement.document import Block, Commands, Section, render_document
from sievelab.supplement.parts import is_in_latest_run, records_in
from sievelab.supplement.software import r_versions, software_section, version_gaps
from sievelab.supplement.study_files import FOLDER, Item, State, StudyFiles
from sievelab.supplement.zipping import CHECKSUMS

REPORT, DESCRIPTION = "report", "description"
REQUIREMENTS, R_VERSIONS = "software/requirements.txt", "software/r-packages.csv"
_AS_EXPECTED = (State.HELD, State.ADDED, State.LEFT_OUT)


@dataclass(frozen=True)
class Contents:
    """What went into an archive.

    Attributes
    ----------
    cube, study : the names of the cube and of the study's file in the archive
    entries : of the archive's cube
    dropped : the per-variable arrays that were left out
    notes : what else a reader must be told
    """

    cube: str
    study: str
    entries: Entries
    files: StudyFiles
    dropped: list[str]
    notes: list[str]


def cautions(contents: Contents) -> list[str]:
    """Every way in which the archive falls short of what made the results."""
    found, counts = [], contents.entries.counts()
    if counts["pending"]:
        found.append(
            f"The study is unfinished: {counts['pending']:,} of {sum(counts.values()):,} fits are "
            "pending."
        )
    for item in contents.files.items:
        place = contents.files.place_of(item.file.path)
        if item.state not in _AS_EXPECTED:
            parts = f" ({', '.join(map(str, item.parts))})" if item.parts else ""
            elsewhere = f" See {item.place}." if item.place not in ("", place) else ""
            found.append(f"{place}{parts}: {item.state.value}.{elsewhere}")
        elif item.file.is_in_code and _is_absolute(item) and _has_objects(contents):
            found.append(
                f"The code names {item.file.name} by its full path, and a replay cannot redirect "
                f"stored Python objects. If one opens it, put a copy of {place} there."
            )
    return [*found, *contents.notes, *version_gaps(contents.entries.cube.attrs)]


def readme(contents: Contents) -> str:
    """The text, as Markdown."""
    attrs = contents.entries.cube.attrs
    opening = (
        f"The results of a simulation study, and what it takes to check them. sievelab "
        f"{__version__} wrote this archive. Run each command in the folder of this file."
    )
    sections = [
        Section("", [str(attrs["config"].get("description") or ""), opening]),
        Section("Contents", [_contents_table(contents), _dropped(contents)]),
        Section("Cautions", cautions(contents) or ["None."]),
        Section("Code", [_file_table(contents, of_data=False) or "The study uses no such files."]),
        _data(contents),
        _software(contents),
        Section("Check the files", [Commands([f"sha256sum -c --quiet {CHECKSUMS}"])]),
        _rebuilding(contents),
        _replaying(contents),
        _running(contents),
    ]
    return render_document(f"Supplement: {attrs['study']}", sections, "markdown")


def _contents_table(contents: Contents) -> Table:
    rows = [
        [contents.cube, "The cube: every replicate's results, as a Zarr store that xarray opens"],
        [f"{DESCRIPTION}.md, {DESCRIPTION}.tex", "The study in words, with its failures"],
        [f"{REPORT}/index.html", "The report, with its figures and tables beside it"],
        [contents.study, "The study's settings, as the cube records them"],
        [FOLDER, "The study's code and data files"],
        [REQUIREMENTS, "The versions of Python and of its packages"],
    ]
    if r_versions(contents.entries.cube.attrs).rows:
        rows.append([R_VERSIONS, "The versions of R and of its packages"])
    return Table(["path", "content"], [*rows, [CHECKSUMS, "A checksum of every other file"]])


def _dropped(contents: Contents) -> str:
    if not contents.dropped:
        return ""
    return (
        f"The cube's per-variable arrays are left out: {', '.join(contents.dropped)}. The report "
        "was made with them. A figure or table that needs them cannot be rebuilt from this cube."
    )


def _file_table(contents: Contents, of_data: bool) -> Table | None:
    rows = []
    for item in contents.files.items:
        if item.is_data == of_data:
            place = item.place or contents.files.place_of(item.file.path)
            unnamed = "" if item.state == State.ADDED else "the script"
            users = ", ".join(part.name for part in item.parts) or unnamed
            rows.append([place, users, item.state.value, *[item.file.sha256] * of_data])
    return Table(["file", "used by", "state", *["SHA-256"] * of_data], rows) if rows else None


def _data(contents: Contents) -> Section:
    blocks: list[Block] = [_file_table(contents, of_data=True) or "No data file is held."]
    if any(item.is_data and not item.place for item in contents.files.items):
        blocks.append("To replay a part whose file is not here, put the file at the path above.")
    blocks.append(
        "A file counts if an argument names it, or if the code has its name as one piece of text. "
        "One whose path the code computes, or that lies at a URL, is not found."
    )
    return Section("Data files", blocks)


def _software(contents: Contents) -> Section:
    attrs = contents.entries.cube.attrs
    installing = (
        "Install that version of sievelab, and the packages that the code imports, with pip's "
        f"option -c {REQUIREMENTS}, which holds each to its recorded version."
    )
    if r_versions(attrs).rows:
        installing += f" For R, see {R_VERSIONS}. Rscript must be on the PATH."
    return Section("Software", [software_section(attrs).blocks[0], installing])


def _rebuilding(contents: Contents) -> Section:
    command = shlex.join(["sievelab", "report", contents.cube, "--out", "rebuilt"])
    return Section(
        "Rebuild the figures and tables",
        ["This runs none of the study's code.", Commands([command])],
    )


def _replaying(contents: Contents) -> Section:
    entries, heading = contents.entries, "Replay a replicate"
    if not entries.done.any():
        return Section(heading, ["No fit is done yet."])
    row, place = np.argwhere(entries.done)[0].tolist()
    cell = {axis: level for axis, level in entries.labels(row).items() if axis != "method"}
    folder = _working_folder(contents.files)
    command = replay_command(
        os.path.relpath(contents.cube, folder), cell, entries.replicates[place]
    )
    text = (
        "This draws one data set again, fits each method with the archive's files, and says "
        "whether the results match the cube. It runs the study's code. Other levels and "
        "replicates work alike."
    )
    return Section(heading, [text, Commands([_within(folder, command)])])


def _working_folder(files: StudyFiles) -> str:
    """Code that opens a file by a relative path needs the folder that the path starts from."""
    for item in files.items:
        if item.file.is_in_code and not _is_absolute(item) and ".." not in item.file.name:
            depth = len(Path(item.file.name).parts)
            parents = Path(files.place_of(item.file.path)).parents
            if depth <= len(parents):
                return parents[depth - 1].as_posix()
    return "."


def _running(contents: Contents) -> Section:
    files, heading = contents.files, "Run the whole study again"
    scripts = [item for item in files.items if item.is_script and item.place.startswith(FOLDER)]
    if scripts:
        script = Path(scripts[0].place)
        folder, words = script.parent.as_posix(), ["python", script.name]
    elif _has_objects(contents):
        return Section(
            heading, ["The study was defined in Python, and its script is not here as it ran."]
        )
    else:
        folder = files.study_folder
        again = os.path.relpath("again.zarr", folder)
        words = ["sievelab", "run", f"study={Path(contents.study).name}", f"out={again}"]
    if roots := _import_folders(files, folder):
        words = ["env", f"PYTHONPATH={os.pathsep.join(roots)}", *words]
    blocks: list[Block] = [
        "Unlike a replay, this follows any full path in the code or among the grid's levels, so "
        "change those first.",
        Commands([_within(folder, shlex.join(words))]),
    ]
    if not _is_all_in_latest_run(contents.entries):
        blocks.append(
            "That repeats the latest run. The cube also holds other levels or parts, from earlier "
            f"runs, which {DESCRIPTION}.md lists."
        )
    return Section(heading, blocks)


def _import_folders(files: StudyFiles, start: str) -> list[str]:
    """The folders from which the helpers are imported, as seen from `start`."""
    folders = []
    for item in files.items:
        if item.file.is_helper and item.place and ":" not in item.file.name:
            depth = item.file.name.count(".") + item.place.endswith("/__init__.py")
            folders.append(os.path.relpath(Path(item.place, *[".."] * (depth + 1)), start))
    return [folder for folder in dict.fromkeys(folders) if folder != "."]


def _is_all_in_latest_run(entries: Entries) -> bool:
    attrs = entries.cube.attrs
    config, layout = attrs["config"], Layout.from_attrs(attrs)
    for axis, levels in layout.levels.items():
        listed = set(map(name_of, as_list(config["grid"].get(axis))))
        if not listed.issuperset(map(name_of, levels)):
            return False
    has_all_parts = all(is_in_latest_run(config, part) for part, _ in records_in(attrs))
    return has_all_parts and config["replicates"] >= layout.replicates


def _has_objects(contents: Contents) -> bool:
    return any("pickle" in record for _, record in records_in(contents.entries.cube.attrs))


def _is_absolute(item: Item) -> bool:
    return os.path.isabs(os.path.expanduser(item.file.name))


def _within(folder: str, command: str) -> str:
    return command if folder == "." else f"(cd {shlex.quote(folder)} && {command})"
