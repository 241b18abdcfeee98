"""Levels are those that were meant, however they were written or computed."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import sievelab
from sievelab.api import prepare
from sievelab.core.levels import without_noise
from tests.helpers.studies import assert_same_cube, run_here, write_study

NOISY = 0.1 + 0.2


@given(st.integers(-50, 50), st.integers(1, 25), st.integers(3, 40), st.integers(1, 3))
def test_evenly_spaced_levels_are_the_decimals_that_one_would_type(first, step, count, digits):
    typed = [float(f"{first + k * step}e-{digits}") for k in range(count)]
    spacing = float(f"{step}e-{digits}")
    assert without_noise(np.linspace(typed[0], typed[-1], count).tolist()) == typed
    assert without_noise((typed[0] + spacing * np.arange(count)).tolist()) == typed


@pytest.mark.parametrize(
    "levels",
    [[1 / 3, 2 / 3], [2**0.5], [0.999999999999, 1.0], [2.0**-52, 0.1, 0.2], [1e-20, 1, 2], ["a"]],
)
def test_other_levels_keep_every_digit(levels):
    assert without_noise(levels) == levels


def test_a_range_and_a_typed_level_are_one(tmp_path):
    study = write_study(tmp_path, grid={"design": "ind"})
    run_here(study, ["grid.snr=0.1,0.2,0.3"], tmp_path / "typed")
    run_here(study, ["grid.snr=range(0.1,0.35,0.1)"])
    assert_same_cube(tmp_path / "typed", tmp_path / "cube.zarr")
    assert run_here(study, ["grid.snr=0.3"]).snr.values.tolist() == [0.1, 0.2, 0.3]


def test_two_roundings_of_a_third_are_one_level(tmp_path):
    study = write_study(tmp_path, grid={"snr": [1 / 3, 1 - 2 / 3]})
    assert run_here(study).snr.values.tolist() == [1 / 3]
    assert run_here(study, [f"grid.snr={1 - 2 / 3}"]).snr.values.tolist() == [1 / 3]


def test_a_cube_that_holds_a_noisy_level_keeps_it_and_its_data(tmp_path, monkeypatch):
    study = write_study(tmp_path, grid={"snr": [0.2, NOISY]}, cells=[{"snr": [0.2, NOISY]}])
    with monkeypatch.context() as as_released:
        as_released.setattr("sievelab.study.config.written_levels.without_noise", list)
        run_here(study, ["replicates=2"])
        whole = run_here(study, out=tmp_path / "whole")
    for overrides in (["grid.snr=0.3", "replicates=3"], []):
        cube = run_here(study, overrides)
    assert cube.snr.values.tolist() == [0.2, NOISY]
    xr.testing.assert_equal(cube.drop_vars("seconds"), whole.drop_vars("seconds"))
    assert set(sievelab.summarize(cube, where={"snr": 0.3})["snr"]) == {NOISY}
    (replayed,) = sievelab.Replay(
        tmp_path / "cube.zarr", {"snr": 0.3, "design": "ind", "method": "top", "replicate": 3}
    ).run()
    assert replayed.matches


def test_a_merge_names_levels_that_differ_by_rounding_alone(tmp_path, caplog):
    for name, snr in (("a", 1 / 3), ("b", 1 - 2 / 3)):
        run_here(write_study(tmp_path, grid={"snr": snr}), out=tmp_path / name)
    merged = sievelab.merge([tmp_path / "a", tmp_path / "b"], tmp_path / "both")
    assert merged.sizes["snr"] == 2 and "differ by rounding alone" in caplog.text


def levels_in(tmp_path, text, *overrides):
    (tmp_path / "own.py").write_text("def f(X, y, k):\n    return [0]\n")
    head = "methods: {m: own.f}\n"
    known = "design: ind, method: m, n: 9, p: 3, s: 1, snr: 1"
    block = "".join(f"  {pair}\n" for pair in known.split(", "))
    (tmp_path / "s.yaml").write_text(head + text.replace("FLOW", known).replace("BLOCK", block))
    plan = prepare(tmp_path / "s.yaml", overrides)
    return [job.factors["k"] for job in plan.cells[0].jobs]


@pytest.mark.parametrize(
    "text",
    [
        "grid:\nBLOCK  k: range(1,4)",
        "grid:\nBLOCK  k: [range(1, 3), 3]",
        "grid: {k: range(1,4,1), FLOW}",
        "grid: {FLOW, k: ['choice(1,2,3)']}",
        "grid: {FLOW, k: range(1,4)}\ncells: [{k: range(1,3), n: 9}, {k: '3'}]",
    ],
)
def test_a_file_expands_a_range_as_an_override_does(tmp_path, caplog, text):
    assert levels_in(tmp_path, text) == [1, 2, 3]
    assert levels_in(tmp_path, text, "~grid.k=2") == [1, 3]
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "levels", "words"),
    [
        ("[1, '1', 2]", ["1", 2], 'both 1 and the text "1"'),
        ("[true, 'true']", ["true"], 'both true and the text "true"'),
        ("[7, 010]", [7, 8], "line 9: YAML reads 010 as the octal number 8"),
        ("[7, 08]", [7, "08"], '"08" of grid.k is passed on as text'),
        ("[no, maybe]", [False, "maybe"], "YAML reads no as false"),
        ("1:10", ["1:10"], '"1:10" is one level'),
        ("[1/3, 1]", ["1/3", 1], '"1/3" of grid.k is passed on as text'),
        ("[None, 1]", ["None", 1], '"None" of grid.k is passed on as text'),
        ("[1,000]", [1, 0], "YAML reads 000 as a level of its own"),
        ("1,2", ["1,2"], '"1,2" is one level'),
        ("seq(1, 5)", ["seq(1, 5)"], '"seq(1, 5)" is one level'),
        ("[1, 2, 3]\ncells: [{k: 1}, {k: 2}]", [1, 2, 3], "No part of cells: names k=3,"),
    ],
)
def test_a_level_that_may_not_be_what_was_meant_is_named(tmp_path, caplog, text, levels, words):
    assert levels_in(tmp_path, f"grid:\nBLOCK  k: {text}") == levels
    assert words in caplog.text and len(caplog.records) == 1


def test_a_level_from_an_override_runs_in_every_part_quietly(tmp_path, caplog):
    text = "grid:\nBLOCK  k: [1, 2]\ncells: [{k: 1}, {k: 2}]"
    assert levels_in(tmp_path, text, "grid.k=1,5") == [1, 5] and not caplog.text


def test_text_that_meets_a_stored_number_is_named(tmp_path, caplog):
    study = write_study(tmp_path, grid={"k": [1]})
    run_here(study)
    prepare(study, ["grid.k='1'"])
    assert 'both 1 and the text "1"' in caplog.text
