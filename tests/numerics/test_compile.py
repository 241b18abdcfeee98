import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import sievelab
from sievelab.numerics import compile as compiling
from sievelab.numerics.products import dot

CALLEE = "from sievelab.numerics.compile import step\n@step\ndef inner():\n    return {}\n"
CALLER = """from sievelab.numerics.callee import inner
from sievelab.numerics.compile import kernel
@kernel
def outer():
    return inner()
"""
REPORT = "from sievelab.numerics.caller import outer; print(outer(), len(outer.stats.cache_misses))"


def install(folder, value):
    """A copy of the package with two more kernels, one calling the other."""
    package = folder / "sievelab"
    shutil.copytree(Path(sievelab.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    (package / "numerics/callee.py").write_text(CALLEE.format(value))
    (package / "numerics/caller.py").write_text(CALLER)
    return folder


def start(folder, cache, code=REPORT, **more):
    environment = {**os.environ, "PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(cache), **more}
    command = [sys.executable, "-B", "-c", code]
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)


def test_copies_compile_once_between_them_and_an_edited_callee_counts(tmp_path):
    copies, cache = [install(tmp_path / name, 1) for name in "ab"], tmp_path / "cache"
    before = sorted(copies[0].rglob("*"))
    together = [start(folder, cache) for folder in copies]
    assert sorted(process.communicate()[0] for process in together) == ["1 0\n", "1 1\n"]
    assert sorted(copies[0].rglob("*")) == before
    assert start(install(tmp_path / "edited", 2), cache).communicate()[0] == "2 1\n"


def test_without_a_writable_cache_a_private_folder_serves(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "file"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folder = compiling.cache_folder.__wrapped__()
    assert folder == tmp_path / f"sievelab-{os.getuid()}"
    folder.chmod(0o777)
    other = compiling.cache_folder.__wrapped__()
    assert other != folder and other.stat().st_mode & 0o077 == 0


def test_kernels_pickle_by_name():
    assert pickle.loads(pickle.dumps(dot)) is dot


FIT = """
import hashlib, numpy as np, sievelab
from tests.helpers.inputs import regression
from tests.helpers.kkt import kkt_violation
X, y = regression(41, 701, rho=0.5)
alphas, coefs = sievelab.lasso_path(X, y)
print(kkt_violation(X, y, alphas, coefs) < 1e-7, hashlib.sha256(coefs.tobytes()).hexdigest())
"""


@pytest.mark.system
def test_a_processor_without_masks_gets_the_same_bits_fresh_and_cached(tmp_path):
    root, plain = Path(__file__).parents[2], {"NUMBA_CPU_NAME": "generic"}
    fresh, cached = (start(root, tmp_path, FIT, **plain).communicate()[0] for _ in range(2))
    assert fresh.startswith("True") and fresh == cached
