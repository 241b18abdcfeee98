"""The last guard: what the stored checksums say of a design."""

import json
import logging
import shutil

import numpy as np
import pytest
import yaml
import zarr

import sievelab
from sievelab.analysis.query import blocks
from tests.helpers.studies import run_here, write_study

DESIGNS = """
import pandas as pd

TABLE = np.sin(np.arange(240.0) ** 2).reshape(40, 6)

def drawn(rng):
    X, beta = rng.normal(size=(40, 6)), np.array([1.0, 1, 0, 0, 0, 0])
    return X, X @ beta + rng.normal(size=40), beta

def seeded(n):
    np.random.seed(42)
    return drawn(np.random)

def unseeded(n):
    return drawn(np.random.default_rng())

def frame(rng, n):
    return {"data": pd.DataFrame({"x": rng.normal(size=40)}), "beta": 0.5}

def unseeded_frame(n):
    return frame(np.random.default_rng(), n)

def _values():
    return np.random.default_rng(0).normal(size=40)

def seeded_frame_with_no_truth(n):
    return {"data": pd.DataFrame({"x": _values()})}

def only_x(rng, n):
    return rng.normal(size=(40, 6)), TABLE[:, 0], np.ones(6)

def coins(rng, n):
    return {"y": rng.random(3) < 1e-9, "beta": 0.5}

def real(n):
    return {"X": TABLE, "y": TABLE[:, 0]}

class Real:
    def __init__(self, n):
        self.n = n

    def draw(self, rng):
        return real(self.n)

def nothing(family):
    return {"answer": 1}

def one(sample, fit):
    return 1
"""


def study_of(folder, design, **entry):
    path = write_study(
        folder,
        DESIGNS,
        designs={"mine": {"_target_": f"own.{design}", **entry}},
        methods={name: {"_target_": "own.nothing"} for name in "ab"},
        metrics=[{"one": {"_target_": "own.one"}}],
    )
    grid = {"design": "mine", "n": 20, "method": ["a", "b"]}
    path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | {"grid": grid}))
    return path


def faults(cube, **options):
    return [fault["fault"] for fault in sievelab.status(cube, **options)["data_faults"]]


@pytest.mark.parametrize(
    ("design", "expected"),
    [
        ("seeded", ["same_data"]),
        ("seeded_frame_with_no_truth", ["same_data"]),
        *((name, []) for name in ("frame", "only_x", "coins", "real", "Real")),
    ],
)
def test_only_a_simulation_that_repeats_itself_is_named(tmp_path, design, expected):
    cube = run_here(study_of(tmp_path, design), ["replicates=2"])
    assert faults(cube) == expected
    assert faults(cube, where={"replicate": 0}) == []


def test_a_run_and_status_say_why_and_a_declaration_ends_it(tmp_path, command, caplog):
    study, path = study_of(tmp_path, "seeded"), tmp_path / "cube.zarr"
    records = run_here(study).attrs["designs"]
    code, _, said = command("run", f"study={study}")
    assert code == 0
    with caplog.at_level(logging.WARNING):
        caplog.clear()
        report = sievelab.report(sievelab.run(study))
    for text in (said, caplog.text, command("status", path)[1], report.read_text()):
        assert text.count("same data in every replicate") == 1
        assert "np.random.seed" in text and "recompute=mine" in text
    cube = run_here(study_of(tmp_path, "seeded", same_data_on_purpose=True))
    assert faults(cube) == [] and cube.attrs["designs"] == records


def test_the_declaration_in_python(tmp_path):
    def fixed():
        return np.eye(30), np.arange(30.0), np.ones(30)

    designs = {"plain": fixed, "meant": {"_target_": fixed, "same_data_on_purpose": True}}
    study = sievelab.Study(designs=designs, methods={"a": lambda X, y: [0]}, replicates=2)
    (fault,) = sievelab.status(run_here(study, out=tmp_path / "cube"))["data_faults"]
    assert fault["design"] == "plain"


def test_diabetes_is_fixed_on_purpose(tmp_path):
    study = sievelab.Study(
        designs=["diabetes"], methods={"a": lambda X, y: [0]}, metrics=["empty"], replicates=5
    )
    assert faults(run_here(study, ["per_variable=false"], tmp_path / "cube")) == []


@pytest.mark.parametrize("design", ["unseeded", "unseeded_frame"])
def test_a_method_added_later_that_saw_other_data(tmp_path, monkeypatch, design):
    study = study_of(tmp_path, design)
    assert faults(run_here(study, ["grid.method=a", "replicates=3", "grid.n=20,30"])) == []
    cube = run_here(study)
    (fault,) = sievelab.status(cube)["data_faults"]
    assert "different data in 3 replicates" in fault["message"]
    assert "method=a and method=b did at design=mine n=20 replicate=0" in fault["message"]
    assert faults(cube, where={"n": 30}) == []
    monkeypatch.setattr(blocks, "_MOST_TEXTS", 2)
    assert sievelab.status(cube)["data_faults"] == [fault]


def edited(path, edit):
    """A copy of the cube in which `edit(details, method)` has changed each entry's details."""
    shutil.rmtree(copy := path.with_name("edited.zarr"), ignore_errors=True)
    array = zarr.open_array(shutil.copytree(path, copy) / "fit_details")
    for index, text in np.ndenumerate(array[...]):
        edit(details := json.loads(text), index[-2])
        array[index] = json.dumps(details)
    return copy


@pytest.mark.parametrize(("change", "expected"), [(1e-8, []), (1e-5, ["different_data"])])
def test_another_processors_rounding_is_no_fault(tmp_path, change, expected):
    def shift(details, method):
        details["data"] *= 1 + method * change

    run_here(write_study(tmp_path, grid={"design": "ind"}, replicates=1))
    assert faults(edited(tmp_path / "cube.zarr", shift)) == expected


@pytest.mark.parametrize(
    ("design", "expected"), [("seeded", ["same_data"]), ("only_x", []), ("real", [])]
)
def test_a_released_cube_has_the_first_checksum_alone(tmp_path, design, expected):
    run_here(study_of(tmp_path, design), ["replicates=5", "grid.method=univariate"])
    released = edited(tmp_path / "cube.zarr", lambda details, _: details.pop("whole_data"))
    assert faults(released) == expected
