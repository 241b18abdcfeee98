"""Which part gets which axis, and what is said where none does."""

import numpy as np
import pytest
from sklearn.linear_model import Lasso
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sievelab
from sievelab.api import prepare
from sievelab.study.config import catalog
from sievelab.study.config.settings import load_config
from tests.helpers.studies import run_here, write_study

PARTS = """
    def cut(X, y, rho=0.5):
        return np.full(X.shape[1], float(rho))

    def rows(rng, n_samples=10):
        X = rng.normal(size=(n_samples, 3))
        return X, X[:, 0], np.eye(3)[0]

    def lenient(rng, n_samples=10, **others):
        return rows(rng, n_samples)

    def sized(rng, n):
        return rows(rng, n)

    def count(sample, fit, k=1):
        return len(sample.y)
"""
DESIGNS = {"rows": {"_target_": "own.rows"}, "sized": {"_target_": "own.sized"}}


def study_of(folder, **grid):
    keys = {"designs": DESIGNS, "metrics": [{"count": "own.count"}], "replicates": 1}
    return write_study(folder, PARTS, grid=grid, methods={"cut": "own.cut"}, **keys)


@pytest.mark.parametrize("overrides", [[], ["grid.rho=0.9"]])
def test_a_data_axis_that_no_design_takes_goes_to_a_method(tmp_path, caplog, overrides):
    cube = run_here(study_of(tmp_path, design="ind", rho=[0.05, 0.9], method="cut"), overrides)
    assert (cube.coefficient == cube.rho).all() and "grid.rho" not in caplog.text


@pytest.mark.parametrize(
    ("overrides", "own"), [([], 0.5), (["grid.rho=0.1,0.9", "methods.cut.rho=0.3"], 0.3)]
)
def test_a_leftover_data_axis_replaces_no_setting_of_a_method(tmp_path, caplog, overrides, own):
    study = study_of(tmp_path, design="ind", rho=0.9, method="cut")
    cube = run_here(study, ["methods.cut={_target_:own.cut}", *overrides])
    assert (cube.coefficient == own).all() and "'cut' keeps its own rho" in caplog.text


def test_a_method_with_a_namesake_of_a_designs_axis_is_named(tmp_path, caplog):
    study = study_of(tmp_path, rho=[0.1, 0.9], method="cut")
    assert (run_here(study).coefficient == 0.5).all()
    assert "'cut' keeps its own rho" in caplog.text
    # Leaving out the design that takes the axis does not hand it to the method.
    narrowed = run_here(study, ["grid.design=ind", "replicates=2"])
    assert (narrowed.coefficient.sel(design="ind") == 0.5).all()
    run_here(study, ["methods.cut={_target_:own.cut,rho:${grid.rho}}"], tmp_path / "follows")
    followed = sievelab.open_cube(tmp_path / "follows")
    assert (followed.coefficient == followed.rho).all()


@pytest.mark.parametrize(
    ("designs", "n"), [(["rows"], [20, 30]), (["rows"], 20), (["rows", "sized"], [20, 30])]
)
def test_a_design_with_another_name_for_n_is_named(tmp_path, caplog, designs, n):
    study = study_of(tmp_path, design=designs, n=n, method="top")
    prepare(study)
    assert "'rows' has no argument n" in caplog.text and "n_samples: ${grid.n}" in caplog.text
    caplog.clear()
    cube = run_here(study, ["designs.rows.n_samples=${grid.n}"])
    assert (cube["count"] == cube.n).all() and "grid." not in caplog.text


@pytest.mark.parametrize("overrides", [["grid.rho=0.1,0.2"], ["grid.snr=1,2", "grid.sigma=1"]])
def test_a_varying_axis_that_reaches_nothing_is_warned_of(tmp_path, caplog, overrides):
    study = write_study(tmp_path, grid={"design": "ind"})
    prepare(study)
    assert not caplog.text
    prepare(study, overrides)
    assert f"No design or method of this run takes {overrides[0].split('=')[0]}" in caplog.text


def test_an_axis_that_the_file_lacks_and_nothing_takes_is_refused(tmp_path):
    with pytest.raises(sievelab.InputError, match="takes 'width'"):
        prepare(write_study(tmp_path), ["grid.width=1,2"])


def test_an_argument_that_follows_one_axis_is_not_given_another(tmp_path):
    study = study_of(tmp_path, design=["sized", "ind"], size=[7, 8], method="top")
    cube = run_here(study, ["designs.sized.n=${grid.size}"])
    assert cube["count"].squeeze().values.tolist() == [[7, 8], [20, 20]]


def test_a_metric_with_a_namesake_of_an_axis_is_named(tmp_path, caplog):
    prepare(study_of(tmp_path, k=[1, 2], method="top"))
    assert "The metric 'count' keeps its own k" in caplog.text


def test_a_design_that_swallows_n_is_named(tmp_path, caplog):
    prepare(study_of(tmp_path, design="rows", method="top"), ["designs.rows._target_=own.lenient"])
    assert "n_samples: ${grid.n}" in caplog.text and "grid.p" not in caplog.text


def test_a_namesake_inside_an_object_or_a_pipeline_is_named(caplog):
    class Fixed:
        def __init__(self):
            self.n = 20

        def draw(self, rng):
            return rng.normal(size=(self.n, 3)), rng.normal(size=self.n), np.ones(3)

    methods = {"plain": Lasso(), "piped": make_pipeline(StandardScaler(), Lasso())}
    grid = {"n": [10, 50], "p": 3, "s": 1, "snr": 1, "alpha": [0.1, 1]}
    prepare(sievelab.Study(grid=grid, designs=["ind", Fixed()], methods=methods))
    assert "'Fixed' keeps its own n" in caplog.text and "'piped' keeps its own alpha" in caplog.text
    assert "plain" not in caplog.text


def test_a_dry_run_prints_the_table(tmp_path, command):
    study = write_study(tmp_path, grid={"k": [1, 2], "rho": [0.1, 0.2]})
    code, out, _ = command("run", f"study={study}", "dry_run=true")
    lines = dict(map(str.strip, line.split(":", 1)) for line in out.splitlines())
    assert code == 0 and lines["grid.k"] == "to method top (by the name of an argument)"
    assert lines["grid.rho"] == (
        "to design block (by the name of an argument); not to design ind (has no such argument)"
    )


@pytest.mark.parametrize("name", catalog.files("study"))
def test_a_bundled_study_gets_no_warning_about_its_grid(name, caplog):
    from sievelab.study.components.roster import resolve_roster
    from sievelab.study.config.grid import read_grid

    config = load_config(name)
    grid = read_grid(config, {})
    if config.values.get("data", "") is not None:
        resolve_roster(config, grid)
    assert "grid." not in caplog.text and "cells:" not in caplog.text
