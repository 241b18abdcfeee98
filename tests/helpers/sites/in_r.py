"""A study in SimDesign's form, for a run on a cluster."""

import xarray as xr

import sievelab
from tests.helpers.studies import run_here

FUNCTIONS = """
Generate <- function(condition, fixed_objects) data.frame(y = rnorm(condition$N))
Analyse <- function(condition, dat, fixed_objects) c(p = t.test(dat$y)$p.value, own = runif(1))
"""
STUDY = """
replicates: 100
report: false
grid: {design: normal, method: test, N: [5, 10]}
designs: {normal: {_target_: sievelab.RDesign, file: own.R, function: Generate}}
methods: {test: {_target_: sievelab.RMethod, file: own.R, function: Analyse}}
"""


def write_study_in_r(folder):
    (folder / "own.R").write_text(FUNCTIONS)
    (folder / "in_r.yaml").write_text(STUDY)
    return folder / "in_r.yaml"


def assert_same_as_a_run_here(study, cube):
    here = study.with_name("here.zarr")
    assert run_here(study, out=here).p.notnull().sum() == 200
    found, expected = map(sievelab.open_cube, (cube, here))
    for name in ("p", "own", "status", "fit_details"):
        xr.testing.assert_identical(found[name], expected[name])
