import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import sievelab
from sievelab.numerics.jit import compile as compiling
from sievelab.numerics.linalg.products import dot

CALLEE = "from sievelab.numerics.jit.compile import step\n@step\ndef inner():\n    return {}\n"
CALLER = """from sievelab.numerics.jit.compile import kernel
from sievelab.numerics.{} import callee
@kernel
def outer():
    return callee.inner()
"""
FOLDERS = sorted(
    path.parent.name for path in Path(compiling.__file__).parents[1].glob("*/__init__.py")
)
REPORT = "from sievelab.numerics.caller import outer; print(outer(), len(outer.stats.cache_misses))"


def install(folder, value, part="linalg"):
    """A copy of the package with two more kernels, one calling the other."""
    package = folder / "sievelab"
    shutil.copytree(Path(sievelab.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    (package / f"numerics/{part}/callee.py").write_text(CALLEE.format(value))
    (package / "numerics/caller.py").write_text(CALLER.format(part))
    return folder


def start(folder, cache, code=REPORT, **more):
    environment = {**os.environ, "PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(cache), **more}
    command = [sys.executable, "-B", "-c", code]
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)


def test_copies_compile_once_between_them(tmp_path):
    copies, cache = [install(tmp_path / name, 1) for name in "ab"], tmp_path / "cache"
    before = sorted(copies[0].rglob("*"))
    together = [start(folder, cache) for folder in copies]
    assert sorted(process.communicate()[0] for process in together) == ["1 0\n", "1 1\n"]
    assert sorted(copies[0].rglob("*")) == before


def test_code_that_a_race_left_under_another_signatures_name_is_not_run(tmp_path):
    copy, cache = install(tmp_path / "copy", 1), tmp_path / "cache"
    (copy / "sievelab/numerics/twice.py").write_text(
        "from sievelab.numerics.jit.compile import kernel\n@kernel\ndef f(x):\n    return 2 * x\n"
    )
    code = "from sievelab.numerics.twice import f; print(f(1), f(1.25))"
    assert start(copy, cache, code).communicate()[0] == "2 2.5\n"
    whole, fractional = sorted(cache.rglob("twice.f-*.nbc"))
    shutil.copy(whole, fractional)
    assert start(copy, cache, code).communicate()[0] == "2 2.5\n"


@pytest.mark.system
@pytest.mark.parametrize("part", FOLDERS)
def test_an_edited_callee_in_any_folder_is_compiled_again(tmp_path, part):
    copy, cache = install(tmp_path / "copy", 1, part), tmp_path / "cache"
    assert start(copy, cache).communicate()[0] == "1 1\n"
    (copy / f"sievelab/numerics/{part}/callee.py").write_text(CALLEE.format(2))
    assert start(copy, cache).communicate()[0] == "2 1\n"


def test_a_process_that_would_wait_compiles_what_comes_later(tmp_path):
    copy, cache = install(tmp_path / "copy", 1), tmp_path / "cache"
    code = """if True:
        import os, filelock
        from sievelab.numerics.caller import outer
        from sievelab.numerics.jit.compile import compile_meanwhile, warm_up
        os.makedirs(outer._cache.cache_path, exist_ok=True)
        held = filelock.FileLock(outer._cache.cache_path + "/lock")
        warm_up(lambda: (print("meanwhile"), held.release()))
        compile_meanwhile(["__main__"])
        if os.environ["BUSY"]:
            held.acquire()
        print(outer())
    """
    assert start(copy, cache, code, BUSY="yes").communicate(timeout=60)[0] == "meanwhile\n1\n"
    assert start(copy, cache, code, BUSY="").communicate(timeout=60)[0] == "1\n"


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
X, y = regression(41, 1301, rho=0.5)
alphas, coefs = sievelab.lasso_path(X, y)
print(kkt_violation(X, y, alphas, coefs) < 1e-7, hashlib.sha256(coefs.tobytes()).hexdigest())
"""


@pytest.mark.system
def test_a_processor_without_masks_gets_the_same_bits_fresh_and_cached(tmp_path):
    root, plain = Path(__file__).parents[3], {"NUMBA_CPU_NAME": "generic"}
    fresh, cached = (start(root, tmp_path, FIT, **plain).communicate()[0] for _ in range(2))
    assert fresh.startswith("True") and fresh == cached


GAUSSIAN_STUDY = """
import sys, sievelab
from sievelab.core.runtime.clock import prepare_untimed

def is_compiled():
    module = sys.modules.get("sievelab.numerics.glm.segments")
    return bool(module and module.solve_segments.signatures)

def run(name, methods):
    grid = {"n": 30, "p": 5, "s": 2, "snr": 4, "design": ["ind"], "method": methods}
    study = sievelab.Study(name=name, replicates=1, grid=grid, metrics=["fdp"])
    cube = sievelab.run(study, ["cluster=inline", "report=false", f"out={name}.zarr"])
    assert cube.fdp.notnull().all()

run("linear", ["lasso", "one_step_lasso_nested", "relaxed_lasso"])
prepare_untimed()
print(is_compiled())
run("any_family", ["glm_lasso", "glm_one_step_lasso_nested"])
print(is_compiled())
prepare_untimed()
print(is_compiled())
"""


@pytest.mark.system
def test_gaussian_lassos_never_load_the_solver_of_other_families(tmp_path):
    command = [sys.executable, "-c", GAUSSIAN_STUDY]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert printed.split()[-3:] == ["False", "False", "True"]
