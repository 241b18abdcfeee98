"""Carrying out a phase, and judging each state that it leaves: by readers, and by a resume."""

import itertools
import json
import shutil
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sievelab
from sievelab.api import prepare
from sievelab.core.entry import FINISHED, LENGTHS, NOTES, Status
from sievelab.cube import location
from sievelab.cube.journal.edit import ATTRIBUTE
from sievelab.cube.journal.files import FOLDER
from sievelab.cube.writing.saves import carry_on
from sievelab.cube.writing.writer import CubeWriter
from sievelab.engine.ledger import Ledger
from sievelab.engine.scheduling.pacing import Size
from sievelab.engine.scheduling.schedule import Schedule
from tests.helpers.archives import unpack
from tests.helpers.kill_phases import CURVES, PARTS, STUDY, UNUSED, Phase, metrics, plan_of
from tests.helpers.kills import (
    assert_right_entries,
    files_of,
    is_finished,
    open_plainly,
    padded,
    put_files,
    states_during,
)
from tests.helpers.studies import deliver

RELEASED = Path(__file__).parents[1] / "released"


def save_all(plan, cube, tasks_a_save, fold_after=()):
    """Run a plan, with fits that take one second each, and leave its last saves in the journal."""
    ledger = Ledger(location.Location.of(cube), plan)
    schedule, saves = Schedule(ledger), itertools.count(1)
    while order := schedule.take(Size(tasks_a_save)):
        records = schedule.finish([deliver(ledger, order)])
        seconds = records.values("seconds")
        seconds[~np.isnan(seconds)] = 1.0
        ledger.write([records], schedule.take_stops())
        if next(saves) in fold_after:
            ledger.writer.fold(carry_on)
    ledger.write([], schedule.take_stops())
    return ledger.writer


def run(plan, cube, tasks_a_save=100, fold_after=()):
    save_all(plan, cube, tasks_a_save, fold_after).finish(carry_on)


class KnownStateError(Exception):
    """A resume has come to a state from which another has ended well."""


class Trial:
    """A phase in the working folder: the cube before it, and after it when nothing goes wrong."""

    def __init__(self, phase):
        self.phase, self.cube = phase, Path("cube.zarr").resolve()
        if phase.archive:
            unpack(RELEASED / phase.archive, Path.cwd())
            if phase.archive == "every_state.tar.xz":
                drop_unused_arrays(self.cube)
        else:
            Path("killed.py").write_text(PARTS)
            Path("study.yaml").write_text(STUDY)
            if phase.earlier is not None:
                run(prepare("study.yaml", phase.earlier), self.cube)
        self.recovered = []
        self.start, self.before = files_of(self.cube), self.look()

    def look(self):
        try:
            return sievelab.open_cube(self.cube).load()
        except sievelab.InputError as error:
            if "There is no cube at" not in str(error):
                raise
        return None

    @cached_property
    def plan(self):
        return plan_of(self.phase, self.phase.recompute)

    @cached_property
    def plain_plan(self):
        return plan_of(self.phase, "")

    def write(self):
        run(self.plan, self.cube, self.phase.tasks_a_save, fold_after=[1])

    def resume(self):
        run(self.plan, self.cube)

    def record(self):
        """Write without a fault; gives the states on the way."""
        states = states_during(self.write, self.cube)
        self.end, self.clean = files_of(self.cube), self.look()
        assert Status.PENDING not in self.clean["status"] and FOLDER not in self.end
        self.saved = self.kept = np.zeros(self.clean["status"].shape, bool)
        if self.before is not None:
            self.kept = is_finished(self.before, self.clean.sizes)
            if self.phase.discarded is not None:
                kept = self.clean["status"].copy(data=self.kept)
                kept.loc[self.phase.discarded] = False
                self.kept = kept.values
        return states

    def check(self, files):
        """Of a state, which is no earlier than the one that was checked last."""
        put_files(files, self.cube)
        is_old = self.check_reader(self.look())
        self.check_plain_xarray(open_plainly(self.cube), is_old)
        assert files_of(self.cube).items() >= files.items()
        if self.phase.recompute:
            self.check_resume_without_recompute(files, is_old)
        self.check_resume(self.resume, "as begun")

    def check_resume(self, resume, kind):
        """Most resumes begin by bringing the cube to the same bytes. One of them goes on."""

        def ending_if_known(method):
            def wrapped(*arguments):
                result = method(*arguments)
                if (recovered := (kind, files_of(self.cube))) in self.recovered:
                    raise KnownStateError
                self.recovered.append(recovered)
                return result

            return wrapped

        with pytest.MonkeyPatch.context() as patch, suppress(KnownStateError):
            for name in ("recover", "_start_afresh"):
                patch.setattr(CubeWriter, name, ending_if_known(getattr(CubeWriter, name)))
            resume()
            self.assert_as_clean()

    def check_reader(self, seen):
        """Gives whether the cube is wholly the one before."""
        before, clean = self.before, self.clean
        if seen is None or (before is not None and seen.identical(before)):
            assert (seen is None) == (before is None) and not self.saved.any()
            return True
        if records_of(seen) != records_of(clean):
            # The cube is being cut afresh, which changes no value.
            assert records_of(seen) == records_of(before) and not self.saved.any()
            xr.testing.assert_equal(seen[list(before)], before)
            return True
        assert set(seen.variables) == set(clean.variables) or self.phase.archive
        for name in ("cell_id", "data_id", "replicate"):
            xr.testing.assert_identical(seen[name], clean[name])
        may_be_earlier = self.kept & (not self.phase.awaited)
        assert_right_entries(seen, FINISHED, clean, before, may_be_earlier, self.phase.awaited)
        finished = is_finished(seen, clean.sizes)
        assert finished[self.kept | self.saved].all(), "a result is lost"
        is_due = ~finished & is_finished(clean, clean.sizes)
        assert (seen["status"].values[is_due] == Status.PENDING).all()
        if "variable_name" in seen.coords:
            names = padded(seen["variable_name"], clean.sizes)
            assert ((names == clean["variable_name"].values) | (names == "")).all()
        self.saved = finished & ~self.kept
        return False

    def check_plain_xarray(self, seen, is_old):
        """It knows of no edit, so until one is finished it may see discarded entries, whole."""
        if seen is None or "status" not in seen or Status.DONE not in seen["status"]:
            return
        may_be_earlier = is_old or ATTRIBUTE in seen.attrs or self.kept & (not self.phase.awaited)
        awaited = self.phase.awaited
        if ATTRIBUTE in seen.attrs and awaited:
            # Their arrays are emptied before the notes say so.
            for name in set(awaited) & set(seen):
                if seen[name].notnull().any():
                    np.testing.assert_array_equal(seen[name], self.before[name])
            seen = seen.drop_vars([*awaited, NOTES, LENGTHS], errors="ignore")
        assert_right_entries(seen, [Status.DONE], self.clean, self.before, may_be_earlier, awaited)
        for dim, labels in seen.indexes.items():
            assert list(labels) == list(self.clean.indexes[dim][: len(labels)])

    def check_resume_without_recompute(self, files, is_old):
        if is_old:
            with pytest.raises(sievelab.InputError, match="Add recompute="):
                run(self.plain_plan, self.cube)
            assert files_of(self.cube).items() >= files.items()
        else:
            self.check_resume(lambda: run(self.plain_plan, self.cube), "without recompute")
            put_files(files, self.cube)

    def assert_as_clean(self):
        """Byte for byte, but for the order of the root attributes."""
        files, expected = files_of(self.cube), dict(self.end)
        assert json.loads(files.pop("zarr.json")) == json.loads(expected.pop("zarr.json"))
        differing = [x for x in files | expected if files.get(x, 0) != expected.get(x, 0)]
        assert differing == [], differing


class MergeTrial(Trial):
    """Two runs that overlap, and of which each has a metric and a level that the other lacks."""

    def __init__(self):
        super().__init__(Phase(None))
        run(prepare("study.yaml", [metrics("score"), "grid.p=3,5", "replicates=2"]), "first.zarr")
        run(prepare("study.yaml", [*CURVES, "grid.noise=1,2"]), "second.zarr")

    def write(self):
        sievelab.merge(["first.zarr", "second.zarr"], self.cube)

    resume = write


def records_of(cube):
    return [cube.attrs[name] for name in ("config", "seed", "designs", "methods", "metrics")]


def drop_unused_arrays(cube):
    """As if the release had not had them."""
    group = json.loads((cube / "zarr.json").read_text())
    outputs = group["attributes"]["layout"]["outputs"]
    for name in outputs.keys() & UNUSED:
        del outputs[name]
        shutil.rmtree(cube / name)
    (cube / "zarr.json").write_text(json.dumps(group))
