"""After an edit, the revised study has nothing to compute, and the cube is that of a clean run."""

import pytest

import sievelab
from sievelab.core.levels import metric_entries
from sievelab.cube.location import Location
from sievelab.cube.lock import locked
from sievelab.study.storing.edited_config import config_renamed
from tests.helpers.kills import files_of
from tests.helpers.revisions import FITS

system = pytest.mark.system


def rename_metric(study, place, new):
    ((old, entry),) = metric_entries([study["metrics"][place]]).items()
    study["metrics"][place] = {new: entry or {"base": old}}


def drop(study, axis, level):
    study["grid"][axis].remove(level)
    study.get(f"{axis}s", {}).pop(level, None)


def swap_methods(revised):
    for old, new in [("top", "other"), ("coin", "top"), ("other", "coin")]:
        revised.rename_method(old, new)


EDITS = {
    "--rename top=best": lambda x: x.rename_method("top", "best"),
    "--rename top=coin coin=top": swap_methods,
    "--rename fdp=fdr": lambda x: rename_metric(x.study, 0, "fdr"),
    "--rename first_score=z": lambda x: rename_metric(x.study, 1, "z"),
    "--rename found=hits": lambda x: rename_metric(x.study, 2, "hits"),
    "--rename metrics.running=total": lambda x: rename_metric(x.study, 3, "total"),
    "--drop p=3": lambda x: drop(x.study, "p", 3),
    "--drop p=5": lambda x: drop(x.study, "p", 5),
    "--drop method=top": lambda x: drop(x.study, "method", "top"),
    "--drop design=linear": lambda x: drop(x.study, "design", "linear"),
    "--drop metric=first_score": lambda x: x.study["metrics"].pop(1),
    "--drop metric=found,running": lambda x: [x.study["metrics"].pop() for _ in range(2)],
}


@pytest.mark.parametrize(
    "words", [pytest.param(x, marks=() if x == "--drop p=5" else system) for x in EDITS]
)
def test_an_edit_refits_nothing_and_equals_a_clean_run(revised, command, words):
    revised.run()
    assert command("edit", revised.cube, *words.split(), "--yes")[0] == 0
    EDITS[words](revised)
    revised.assert_as_clean()
    assert revised.run() == {}
    where = {"design": "named", "replicate": 1}
    assert all(fit.matches for fit in sievelab.Replay(revised.cube, where).run())


@system
def test_a_run_suggests_the_rename_and_a_twin_can_be_dropped(revised, command, caplog):
    revised.run()
    revised.rename_method("top", "best")
    rename_metric(revised.study, 0, "fdr")
    sievelab.dry_run(revised.file, [f"out={revised.cube}"])
    for words in ("top=best", "fdp=fdr"):
        assert f"`sievelab edit {revised.cube} --rename {words}`" in caplog.text
    revised.study["metrics"][0] = "fdp"
    assert revised.run("replicates=1") == {"top": 3}
    words = ["--drop", "method=best", "--rename", "top=best", "--yes"]
    assert "3 of the 21 finished fits" in command("edit", revised.cube, *words)[1]
    assert revised.run() == {}
    revised.assert_as_clean()
    caplog.clear()
    revised.rename_method("best", "other")
    revised.run("methods.other.k=1")
    assert "--rename" not in caplog.text


@system
def test_a_renamed_built_in_is_still_that_built_in(revised):
    revised.study |= {"metrics": ["sensitivity"], "tables": {"t": {"metrics": ["sensitivity"]}}}
    revised.study["grid"]["method"] = ["univariate"]
    revised.run()
    before = sievelab.summarize(revised.cube, "sensitivity", level=0.2)
    sievelab.edit(revised.cube, {"univariate": "marginal", "sensitivity": "power"})
    assert sievelab.summarize(revised.cube, "power", level=0.2)["mean"].equals(before["mean"])
    assert set(sievelab.summarize(revised.cube, level=0.2)["metric"]) == {"power", "fdp"}
    revised.rename_method("univariate", "marginal")
    rename_metric(revised.study, 0, "power")
    revised.study["tables"]["t"]["metrics"] = ["power"]
    revised.assert_as_clean()


@system
def test_a_drop_says_what_goes_and_waits_for_a_yes(revised, command, monkeypatch):
    revised.run()
    before = files_of(revised.cube)
    # `named` does not take p, so its fits stay at the other level.
    code, _, said = command("edit", revised.cube, "--drop", "p=5", "metric=first_score")
    assert code == 2 and "--yes" in said
    assert f"6 of the {2 * FITS} finished fits, and 6 values of the metric 'first_score'" in said
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("builtins.input", lambda prompt: "")
    code, shown, _ = command("edit", revised.cube, "--drop", "method=coin")
    assert code == 2 and f"{FITS} of the" in shown and files_of(revised.cube) == before
    monkeypatch.setattr("builtins.input", lambda prompt: "y")
    assert command("edit", revised.cube, "--drop", "method=coin")[0] == 0
    assert sievelab.open_cube(revised.cube)["method"].values.tolist() == ["top"]


@system
def test_bad_edits_change_nothing(revised, command):
    revised.run()
    before = files_of(revised.cube)
    for words, message in {
        "": "Say what to change",
        "--rename top": "OLD=NEW",
        "--rename tpo=x": "Did you mean 'top'",
        "--rename top=coin": "--drop method=coin",
        "--rename top=all": "Choose another name",
        "--rename top=a top=b": "two new names",
        "--rename linear=x": "seeds follow from",
        "--rename fdp=status": "is taken",
        "--rename fdp=found_numerator": "is taken",
        "--rename fdp=a/b": "letters, digits",
        "--drop p": "Write --drop as",
        "--drop p=4": "The cube has p: 3, 5",
        "--drop q=4": "Unknown factor",
        "--drop p=3,5": "leave no p",
        "--drop method=top --rename top=x": "Unknown method or metric",
    }.items():
        code, _, said = command("edit", revised.cube, *words.split(), "--yes")
        assert code == 2 and message in said, words
    with locked(Location.of(revised.cube)):
        assert "holds its lock" in command("edit", revised.cube, "--rename", "top=x")[2]
    assert files_of(revised.cube) == before
    sievelab.open_cube(revised.cube).to_zarr(revised.folder / "copy.zarr", consolidated=False)
    assert "is a copy" in command("edit", revised.folder / "copy.zarr", "--rename", "top=x")[2]
    assert "no cube" in command("edit", revised.folder / "none.zarr", "--rename", "top=x")[2]


def test_a_rename_reaches_the_report_s_keys_but_no_namesake_or_text():
    def config(method, metric):
        claim = {"metric": metric, "of": {"method": method}, "where": {"design": "a"}, "text": "a"}
        return {
            "grid": {"design": ["a"], "method": [method]},
            "cells": [{"design": "a", "method": method}],
            "methods": {method: {"_target_": "own.a"}},
            "metrics": [{metric: {"_target_": "own.a"}}],
            "precision": {"metric": metric},
            "tables": {"a": {"metrics": [metric], "labels": {"method": {method: "a"}}}},
            "figures": {"a": {"kind": "lines", "baseline": method}},
            "figure_style": {"colours": {method: "a"}, "style": "a"},
            "claims": {"a": claim},
            "published": {"a": {"columns": {"method": [method], "metric": [metric]}}},
        }

    renamed = {"method": {"a": "b"}, "metric": {"a": "c"}}
    assert config_renamed(config("a", "a"), renamed) == config("b", "c")
