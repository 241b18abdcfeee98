"""Fits that warned are counted, grouped, and can be left out."""

import io

import numpy as np
import pandas as pd
import pytest

import sievelab
from sievelab.analysis.query import blocks, export
from sievelab.core.entry import Status
from tests.helpers.cubes import made_up_cube, mark, saved
from tests.helpers.studies import run_here, write_study

CELL = {"design": "block", "n": 100, "rho": 0.5}
WHERE = ["--where", "design=block", "n=100", "rho=0.5", "--metrics", "sensitivity"]
GAP = "ConvergenceWarning: x1 has a gap of {}, above 0.01"
SINGULAR = "RMessage: singular fit"


@pytest.fixture(scope="module")
def cube():
    """`weak` warns in 3 replicates of one cell, and `ar_clean` in 1 of a cell that has a copy."""
    cube = made_up_cube()
    lines = [f"{GAP.format(0.5)}\n{GAP.format(2e-9)}", GAP.format(3), SINGULAR, "stale", "stale"]
    cube["warning"].loc[CELL | {"method": "weak", "replicate": [1, 2, 3, 10, 11]}] = lines
    cube["warning"].loc[{"design": "ind", "n": 50, "method": "ar_clean", "replicate": 0}] = SINGULAR
    mark(cube, Status.NOT_PLANNED, **CELL, replicate=[10, 11])
    return cube


@pytest.fixture(scope="module")
def path(cube, tmp_path_factory):
    return saved(cube, tmp_path_factory.mktemp("cube"))


def test_status_counts_each_fit_once_and_groups_messages(path, command, monkeypatch):
    state = sievelab.status(path)
    assert state["warned"] == 4
    assert state["warned_by_method"] == {"ar_clean": 1, "weak": 3, "screen": 0}
    assert [(x["method"], x["message"], x["count"]) for x in state["warnings"]] == [
        ("weak", GAP.format("#"), 2),
        ("ar_clean", SINGULAR, 1),
        ("weak", SINGULAR, 1),
    ]
    assert state["warnings"][2]["replay"].endswith("method=weak replicate=3")
    assert list(state["methods"]["weak"]) == ["done", "failed", "pending", "not_applicable"]
    text = command("status", path)[1]
    assert f"2 fits of weak warned: {GAP.format('#')}\n  sievelab replay" in text
    assert [text.splitlines()[line].split()[-1] for line in (1, 4, 6)] == ["warned", "3", "4"]
    monkeypatch.setattr(blocks, "_MOST_TEXTS", 2)
    assert sievelab.status(path) == state


def test_a_summary_includes_them_says_so_and_keeps_its_columns(cube, path, command):
    code, out, err = command("summary", path, *WHERE, "--format", "csv")
    frame = pd.read_csv(io.StringIO(out))
    assert code == 0 and list(frame)[3:] == ["method", "metric", "mean", "mcse", "n"]
    assert frame["n"].tolist() == [10, 10, 10]
    assert "3 of 30 finished fits warned and are included" in err
    lines = command("summary", path, *WHERE)[1].splitlines()
    assert [lines[line].split()[-1] for line in (0, 2, 3)] == ["warned", "0", "3"]
    with pytest.warns(sievelab.SievelabWarning, match="ConvergenceWarning"):
        sievelab.summarize(cube.sel(CELL | {"method": "weak"}))
    assert "warned" not in command("summary", path, "--where", "method=screen")[1]


@pytest.mark.parametrize(
    ("words", "left_out"), [([], [1, 2, 3]), (["Convergence"], [1, 2]), (["absent"], [])]
)
def test_a_summary_and_a_comparison_without_them(cube, path, command, words, left_out):
    values = np.delete(cube.sensitivity.sel(CELL).values[:, :10], left_out, axis=1)
    out = command("summary", path, *WHERE, "--format", "csv", "--without-warned", *words)[1]
    frame = pd.read_csv(io.StringIO(out))
    assert frame["warned"].tolist() == [0, len(left_out), 0]
    assert frame["n"].tolist() == [10, 10 - len(left_out), 10]
    assert frame["mean"][1] == pytest.approx(values[1].mean())
    assert frame["mcse"][1] == pytest.approx(values[1].std(ddof=1) / np.sqrt(values.shape[1]))
    options = {"where": CELL | {"method": "ar_clean"}, "without_warned": words or True}
    gain = sievelab.compare(path, "weak", "sensitivity", **options)
    assert gain["difference"][0] == pytest.approx((values[0] - values[1]).mean())
    options["where"] = CELL | {"method": "weak"}
    again = sievelab.summarize(path, "sensitivity", level=0.1, **options)
    assert again["mean"][0] == pytest.approx(values[1].mean())


def test_a_bad_choice_of_warnings_is_refused(cube):
    with pytest.raises(sievelab.InputError, match="takes True, or text"):
        sievelab.summarize(cube, without_warned=[3])
    with pytest.raises(sievelab.InputError, match="needs the variable 'warning'"):
        sievelab.summarize(cube.drop_vars("warning"), without_warned=True)


def test_export_gains_a_last_column_also_when_it_streams(path, command, monkeypatch):
    frame = sievelab.export(path)
    assert list(frame) == [*sievelab.export(made_up_cube()), "warning"]
    given = frame.query("method == 'weak' and warning != ''")["warning"].tolist()
    assert given == [f"{GAP.format(0.5)} | {GAP.format(2e-9)}", GAP.format(3), SINGULAR]
    monkeypatch.setattr(export, "_FRAME_ENTRIES", 50)
    streamed = pd.read_csv(io.StringIO(command("export", path)[1]))
    assert streamed["warning"].fillna("").tolist() == frame["warning"].tolist()


def test_a_run_ends_by_mentioning_them_and_a_saved_copy_keeps_them(tmp_path, command):
    plugin = "def top(X, y): import warnings; warnings.warn('slow'); return [0]"
    study = write_study(tmp_path, plugin, grid={"design": "ind"})
    run_here(study).to_netcdf(tmp_path / "copy.nc")
    code, _, said = command("run", f"study={study}")
    assert code == 0 and "4 of 8 finished fits warned" in said
    assert sievelab.status(tmp_path / "copy.nc")["warned_by_method"] == {"top": 4, "coin": 0}
