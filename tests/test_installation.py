"""The command works from any folder once installed, and starts quickly."""

import os
import shutil
import subprocess
import sys

import pytest

import sievelab
from tests.helpers.browser import chromium_page, drawn
from tests.helpers.processes import QUIET_CLUSTER, ROOT, started

IN_R = """
replicates: 2
grid: {design: ind, n: 40, p: 5, s: 1, snr: 100, method: best}
methods: {best: {_target_: sievelab.RMethod, file: best.R, function: best}}
"""


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "sievelab", "--help"]
    ran = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "sievelab.cli.main" in imported and "select" in ran.stdout
    assert not imported & {"dask", "distributed", "numba", "sklearn", "numpy", "pandas"}


@pytest.mark.system
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_from_any_folder(tmp_path, source):
    def call(*command, **options):
        return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout

    copy, site, elsewhere = tmp_path / "copy", tmp_path / "site-packages", tmp_path / "elsewhere"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "results", "__pycache__"))
    if source == "wheel":
        call(sys.executable, "-m", "build", "--no-isolation", cwd=copy)
        requirement = next(copy.glob("dist/*.whl"))
    else:
        author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for words in (["init"], ["add", "."], [*author, "commit", "-m", "Copy"]):
            call("git", *words, cwd=copy)
        requirement = f"git+{copy.as_uri()}"
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation"]
    call(*pip, "--target", site, requirement)
    shutil.rmtree(copy)
    elsewhere.mkdir()
    options = {"cwd": elsewhere, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = "from sievelab.study.config import catalog; print(catalog.STUDIES)"
    assert call(sys.executable, "-c", where, **options).startswith(str(site))
    small = ["replicates=2", "grid.n=60", "grid.p=50", "grid.s=5", *QUIET_CLUSTER]
    out = call(site / "bin/sievelab", "run", "study=two_stage_inference", *small, **options)
    assert "Table 2" in out
    assert (elsewhere / "results/two_stage_inference_report/index.html").exists()
    call(site / "bin/sievelab", "new", "mine", **options)
    assert list(elsewhere.rglob("mine.yaml"))

    (elsewhere / "in_r.yaml").write_text(IN_R)
    (elsewhere / "best.R").write_text("best <- function(X, y) which.max(abs(cor(X, y)))")
    call(
        site / "bin/sievelab", "run", "study=in_r.yaml", "cluster=inline", "report=false", **options
    )
    assert (sievelab.open_cube(elsewhere / "results/in_r.zarr").sensitivity == 1).all()

    explorer = started("explore", "results/two_stage_inference.zarr", **options)
    with explorer as server, chromium_page() as (page, _):
        page.goto(server.stdout.readline().strip())
        drawn(page)
        assert "ar_clean" in page.inner_text("body")
