"""A copy of a cube that stands alone: in today's format, with no journal, a file at a time."""

import itertools
import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sievelab.core.entry import DETAILS, ERROR, LENGTHS, NOTES, WARNING, read_lengths
from sievelab.core.errors import InputError, RunError
from sievelab.cube import code
from sievelab.cube.arrays import CubeArrays, read_layout
from sievelab.cube.copies import is_copy, is_netcdf
from sievelab.cube.journal.edit import ATTRIBUTE
from sievelab.cube.journal.files import Journal
from sievelab.cube.layout import FORMAT_VERSION, Layout
from sievelab.cube.location import Location
from sievelab.cube.merge import merge
from sievelab.cube.snapshot import existing_attrs
from sievelab.cube.writing.store import commit
from sievelab.study.execute.stored_fit import without_arrays
from sievelab.supplement.credentials import holds_credentials, redacted, without_credentials
from sievelab.supplement.parts import records_in

_PIECE_BYTES = 2**20
# A run writes these after the values that they vouch for, so they are read before.
_VOUCHING = ("status", NOTES)


def copy_arrays(source: Location, path: Path, per_variable: bool) -> Layout:
    """Copy all but the attributes and the code, and give the copy's layout."""
    target = Location.of(path)
    if _is_as_a_finished_run_leaves_it(source):
        layout = _copy_files(source, path, per_variable)
    else:  # Only the writer can fold a journal, or cut arrays afresh.
        layout = _rewrite(source, target, per_variable)
    if without_credentials(layout.levels) != layout.levels:
        raise InputError(
            f"A level in the grid of {source.name} holds a credential, and levels cannot be "
            "changed. Run the study with the credential in the environment instead."
        )
    arrays = CubeArrays(target, layout, FORMAT_VERSION, writable=True)
    for name in (ERROR, WARNING, NOTES):
        _revise_texts(arrays, name, redacted)
    if not per_variable:
        _mark_arrays_as_gone(arrays)
    return layout


def finish_copy(source: Location, path: Path, attrs: dict[str, Any], layout: Layout) -> list[str]:
    """Give the copy its attributes and its pickled parts. Returns what it had to leave out."""
    target, notes = Location.of(path), []
    if "selected" not in layout.outputs:
        attrs = attrs | {"config": attrs["config"] | {"per_variable": False}}
    commit(target, attrs, layout)
    for part, record in records_in(attrs):
        if not (key := record.get("pickle")):
            continue
        if not code.stored_keys(source, [key]):
            notes.append(f"The cube lacks the stored code of {part}, which cannot be replayed.")
        elif holds_credentials(pickled := code.read_code(source, key)):
            notes.append(
                f"The stored code of {part} holds what looks like a credential. It is left out, "
                "so that part cannot be replayed."
            )
        else:
            code.store_code(target, {key: pickled})
    return notes


def refuse_if_changed(source: Location, stamp: str | None, key: str = "zarr.json") -> None:
    """Raise unless a file, by default that of the attributes, still has this stamp."""
    if source.stamp(key) != stamp:
        raise RunError(f"A run changed {source.name} while it was being copied. Try again.")


def _is_as_a_finished_run_leaves_it(source: Location) -> bool:
    if is_netcdf(source):
        return False
    attrs = existing_attrs(source)
    is_current = attrs["format_version"] == FORMAT_VERSION and ATTRIBUTE not in attrs
    # A web server may list nothing.
    is_listed = "status" in source.list("")
    return is_current and is_listed and not is_copy(source, attrs) and not Journal(source).names()


def _kept(layout: Layout, per_variable: bool) -> Layout:
    """A curve is a metric, and stays even if it runs along the variables."""
    outputs = {}
    for name, output in layout.outputs.items():
        if per_variable or output.along != "variable" or "kind" in output.attrs:
            outputs[name] = output
    return replace(layout, outputs=outputs).without([])


def _folders(layout: Layout) -> list[str]:
    return list(dict.fromkeys([*_VOUCHING, *layout.arrays(), *layout.sizes]))


def _copy_files(source: Location, path: Path, per_variable: bool) -> Layout:
    layout = _kept(read_layout(source, existing_attrs(source)), per_variable)
    _refuse_damage(CubeArrays(source, layout, FORMAT_VERSION))
    for folder in _folders(layout):
        (path / folder).mkdir(parents=True)
        for name in source.list(folder):
            _copy_file(source, f"{folder}/{name}", path)
    return layout


def _refuse_damage(arrays: CubeArrays) -> None:
    """Checksums would vouch for a cube with a gap as for any other."""
    arrays.refuse_if_incomplete()
    for name in arrays.specs:
        sizes = zip(arrays.shape(name), arrays.extents(name), strict=True)
        numbers = itertools.product(*(range(-(-size // extent)) for size, extent in sizes))
        stored = arrays.stored_files(name)
        for number in numbers:
            if number not in stored:
                arrays.refuse_if_lost(name, number)


def _copy_file(source: Location, key: str, path: Path) -> None:
    with source.reading(f"its file {key}"):
        stamp, original = source.stamp(key), source.filesystem.open(f"{source.path}/{key}", "rb")
    with original, (path / key).open("wb") as copy:
        while True:
            with source.reading(f"its file {key}"):
                piece = original.read(_PIECE_BYTES)
            if not piece:
                break
            copy.write(piece)
    # An open file on a disk stays whole if a run replaces it. One in an object store does not.
    if not source.is_local:
        refuse_if_changed(source, stamp, key)


def _rewrite(source: Location, target: Location, per_variable: bool) -> Layout:
    path = Path(target.path)
    beside = path.with_name(".rewriting") / path.name  # where the writer may leave its lock
    whole = Layout.from_attrs(merge([source.name], beside).attrs)
    layout = _kept(whole, per_variable)
    path.mkdir()
    for folder in _folders(layout):
        (beside / folder).rename(path / folder)
    shutil.rmtree(beside.parent)
    return layout


def _revise_texts(arrays: CubeArrays, name: str, revise: Callable[[str], str]) -> None:
    for number in arrays.stored_files(name):
        picks = arrays.picks_of(name, number)
        texts = arrays.read(name, picks)
        revised = {text: revise(text) for text in set(texts.ravel().tolist())}
        if any(old != new for old, new in revised.items()):
            arrays.write(name, picks, np.frompyfunc(revised.get, 1, 1)(texts))


def _mark_arrays_as_gone(arrays: CubeArrays) -> None:
    """Or a metric that is added later would take a fit's lost coefficients for none."""

    def marked(details: str, lengths: str) -> str:
        return without_arrays(details, read_lengths(lengths).keys() - arrays.specs.keys())

    for number in arrays.stored_files(DETAILS):
        picks = arrays.picks_of(DETAILS, number)
        details, lengths = arrays.read(DETAILS, picks), arrays.read(LENGTHS, picks)
        arrays.write(DETAILS, picks, np.frompyfunc(marked, 2, 1)(details, lengths))
