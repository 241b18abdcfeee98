"""Every state in which a kill could leave a cube, and what a reader may then see of it."""

import os
import random
import shutil
import threading
import warnings
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

from sievelab.core.entry import FINISHED, LENGTHS, NOTES, Status
from sievelab.cube import location
from sievelab.cube.writing import store

AWAITED = "not computed yet"


def files_of(cube):
    """The bytes of each file, and None for each folder, by path within the cube."""
    return {
        path.relative_to(cube).as_posix(): path.read_bytes() if path.is_file() else None
        for path in cube.rglob("*")
    }


def put_files(files, cube):
    """Have the folder `cube` hold just these."""
    shutil.rmtree(cube, ignore_errors=True)
    for name, content in sorted(files.items()):
        (cube / name).parent.mkdir(parents=True, exist_ok=True)
        if content is None:
            (cube / name).mkdir()
        else:
            (cube / name).write_bytes(content)
    return cube


def states_during(write, cube):
    """The cube's files half way through each write and removal that `write()` makes, in turn.

    Steps that the writer takes at once are taken one by one, in a seeded random order.
    """
    states, lock, order = [], threading.RLock(), random.Random(0)
    replace_durably, remove_durably = location.replace_durably, location.remove_durably
    now, last = files_of(cube), None

    def note(unfinished=()):
        nonlocal last
        if now != last:
            states.append(now | dict(unfinished))
            last = now.copy()

    def key(path):
        return path.relative_to(cube).as_posix()

    def replace(path, parts):
        with lock:
            content = b"".join(parts)
            note({key(path.with_suffix(".0123.partial")): content[: len(content) // 2]})
            replace_durably(path, [content])
            now[key(path)] = content
            now.update({key(path.parent): None} if path.parent != cube else {})

    def forget_removed():
        for name in [name for name in now if not os.path.lexists(f"{cube}/{name}")]:
            del now[name]

    def remove(path):
        with lock:
            if path.exists():
                note()
                remove_durably(path)
                forget_removed()

    def remove_tree(folder):
        """At worst a chunk goes first, and the array still opens."""
        if (chunks := sorted(folder.glob("c.*"))) and (folder / "zarr.json").exists():
            chunks[0].unlink()
            forget_removed()
            note()
        shutil.rmtree(folder)

    def one_by_one(steps):
        steps = list(steps)
        for step in order.sample(steps, len(steps)):
            step()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(location, "replace_durably", replace)
        patch.setattr(location, "remove_durably", remove)
        patch.setattr(location, "shutil", SimpleNamespace(rmtree=remove_tree))
        patch.setattr(store, "in_parallel", one_by_one)
        write()
    assert now == files_of(cube), "something was written by another way"
    return states


def open_plainly(cube):
    """As xarray reads it without sievelab; None if it refuses."""
    with suppress(ValueError, FileNotFoundError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of files that are no part of a Zarr hierarchy
        return xr.open_zarr(cube, consolidated=False, chunks=None).load()
    return None


def blank_of(values):
    return {"f": np.nan, "i": -1}.get(values.dtype.kind, "")


def padded(variable, sizes):
    """Its values in a cube that has grown to these sizes."""
    values = variable.values if variable.dtype.kind in "fiu" else variable.values.astype(object)
    fill = Status.NOT_PLANNED if variable.name == "status" else blank_of(values)
    whole = np.full([sizes[dim] for dim in variable.dims], fill, values.dtype)
    whole[*map(slice, values.shape)] = values
    return whole


def agreement(seen, expected, sizes):
    """By variable of `seen`, the entries that are as in `expected`. What it lacks is blank."""
    agreeing, rank = {}, seen["status"].ndim
    for name in seen.data_vars:
        if "replicate" in seen[name].dims:
            values = padded(seen[name], sizes)
            other = padded(expected[name], sizes) if name in expected else blank_of(values)
            is_same = (values == other) | ((values != values) & (other != other))
            agreeing[name] = is_same.all(axis=tuple(range(rank, values.ndim)))
    return agreeing


def assert_right_entries(seen, among, clean, earlier=None, may_be_earlier=False, awaited=()):
    """Each entry `among` is wholly the clean run's, or where it `may_be_earlier`, wholly that.

    An `awaited` metric may instead be blank, in an entry that says that it is still to come.
    """
    cubes = [cube for cube in (seen, clean, earlier) if cube is not None]
    sizes = {
        dim: max(cube.sizes.get(dim, 0) for cube in cubes) for cube in cubes for dim in cube.dims
    }
    as_clean = agreement(seen, clean, sizes)
    for metric in set(awaited) & set(as_clean):
        is_awaited = (
            np.char.find(padded(seen[NOTES], sizes).astype(str), f"{metric}: {AWAITED}") >= 0
        )
        as_clean[metric] |= is_awaited & agreement(seen[["status", metric]], {}, sizes)[metric]
        as_clean[NOTES] |= is_awaited
        as_clean[LENGTHS] |= is_awaited
    is_right = np.all(list(as_clean.values()), axis=0)
    if earlier is not None:
        is_right |= may_be_earlier & np.all(list(agreement(seen, earlier, sizes).values()), axis=0)
    is_wrong = np.isin(padded(seen["status"], sizes), among) & ~is_right
    differing = [name for name, is_same in as_clean.items() if (is_wrong & ~is_same).any()]
    assert not is_wrong.any(), f"{differing} at {np.argwhere(is_wrong).tolist()}"


def is_finished(cube, sizes):
    return np.isin(padded(cube["status"], sizes), FINISHED)
