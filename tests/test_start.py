"""A run imports only the libraries that its study needs."""

import os
import subprocess
import sys

import pytest

from sievelab.api import _fits_with_library
from sievelab.study.config.settings import load_config
from tests.helpers.processes import ROOT
from tests.helpers.studies import write_study

UNUSED = ["bokeh", "dask.array", "joblib", "matplotlib", "numba", "scipy.stats", "sklearn"]
SCRIPT = f"""
import sievelab
from sievelab.analysis.tables.study import study_tables_text

def imported(names={UNUSED}):
    import sys
    return [name for name in names if name in sys.modules]

def draw(rng):
    return {{"x": rng.normal(size=5)}}

def look(x):
    assert not imported(), imported()
    return {{"mean": x.mean()}}

def mean(sample, fit):
    return fit.extras["mean"]

study = sievelab.Study(designs=[draw], methods=[look], metrics=[mean], replicates=2)
"""


def printed_by(code, folder):
    variables = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-c", SCRIPT + code]
    ran = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout.splitlines()


@pytest.mark.system
def test_a_study_of_own_functions_imports_no_library_that_it_does_not_use(tmp_path):
    run = """
cube = sievelab.run(study, ["report=false", "cluster.workers=1", "cluster.dashboard_port=0"])
study_tables_text(cube)
print(imported(), int(cube["mean"].count()))
"""
    assert printed_by(run, tmp_path) == ["[] 2"]
    read = """
study_tables_text(sievelab.open_cube("results/study.zarr"))
sievelab.Replay("results/study.zarr", {"replicate": 0}).run()
print(imported(["dask", "distributed"]))
chunked = sievelab.open_cube("results/study.zarr", chunks={})["mean"]
print(type((chunked + 1).data).__module__, int(chunked.count().compute()))
"""
    assert printed_by(read, tmp_path) == ["[]", "dask.array.core 2"]


@pytest.mark.system
def test_a_run_without_a_cluster_imports_no_dask(tmp_path):
    run = """
study_tables_text(sievelab.run(study, ["report=false", "cluster=inline"]))
print(imported(), imported(["dask", "distributed"]))
"""
    assert printed_by(run, tmp_path) == ["[] []"]


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ("own.top", False),
        ({"_target_": "own.top", "k": 3}, False),
        (None, True),
        ({"base": "lasso"}, True),
        ({"_target_": "own.wrap", "inner": {"_target_": "sklearn.linear_model.Lasso"}}, True),
    ],
)
def test_workers_load_the_library_early_only_for_a_study_that_uses_it(tmp_path, entry, expected):
    study = write_study(tmp_path, grid={"method": ["top", "lasso"]}, methods={"lasso": entry})
    assert _fits_with_library(load_config(study)) is expected
