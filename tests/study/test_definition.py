"""Studies written in Python."""

import functools
import os
import shutil
import subprocess
import sys
import threading

import numpy as np
import pytest
import xarray as xr
from distributed import LocalCluster
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import Lasso
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

import sievelab
from sievelab import Study
from sievelab.api import carry_out, prepare
from tests.helpers.counts import count_status
from tests.helpers.processes import ROOT
from tests.helpers.studies import assert_same_cube, run_here, write_study

GRID = {"n": 20, "p": 6, "s": 2, "rho": 0.5, "snr": 4}


def top(X, y, k=2):
    return np.argsort(-np.abs(X.T @ y))[:k]


def small(tmp_path, **keys):
    given = {"grid": GRID, "designs": ["ind", "block"], "methods": [top], "replicates": 4} | keys
    return Study("study", out=tmp_path / "python.zarr", report=False, **given)


def test_the_same_study_in_yaml_and_in_python_gives_equal_cubes(tmp_path):
    entries = {
        "top": {"_target_": "own.top", "k": "${grid.k}"},
        "net": {"_target_": "sklearn.linear_model.Lasso", "alpha": 0.2},
        "strict": {"_target_": "sievelab.Univariate", "level": 0.01},
    }
    objects = {
        "top": {"_target_": top, "k": "${grid.k}"},
        "coin": lambda X, y, rng: rng.random(X.shape[1]) < 0.5,
        "net": Lasso(0.2),
        "strict": sievelab.Univariate(level=0.01),
        "univariate": "univariate",
    }
    written = run_here(
        write_study(tmp_path, grid={"k": [1, 2], "method": list(objects)}, methods=entries)
    )
    made = run_here(small(tmp_path, grid=GRID | {"k": np.arange(1, 3)}, methods=objects))
    assert count_status(made)["done"] == 2 * 6 * 4
    xr.testing.assert_equal(written.drop_vars("seconds"), made.drop_vars("seconds"))
    for name in ("net", "strict", "univariate"):
        assert written.attrs["methods"][name] == made.attrs["methods"][name]


def test_objects_of_every_kind_are_parts_and_replay(tmp_path):
    class Shifted:
        def __init__(self, shift):
            self.shift = shift

        def draw(self, rng):
            X = rng.normal(size=(20, 4)) + self.shift
            return X, X[:, 0], np.eye(4)[0]

    def weighted(X, y, weights):
        return weights * (X.T @ y)

    @sievelab.metric("proportion")
    def has(sample, fit, j):
        return fit.selected[j]

    methods = {
        "pipe": make_pipeline(StandardScaler(), Lasso(0.1)),
        "kept": SelectFromModel(Lasso(0.1), max_features=lambda X: 1),
        "three": functools.partial(top, k=3),
        "array": {"_target_": weighted, "weights": np.array([1.0, 0, 0, 1])},
    }
    metrics = ["n_selected", functools.partial(has, j=0), {"one": lambda sample, fit: 1}]
    study = small(tmp_path, grid={}, designs=[Shifted(1)], methods=methods, metrics=metrics)
    cube = run_here(study, ["methods.kept.threshold=1e-3"])
    assert cube.n_selected.mean("replicate").values.tolist() == [[1, 1, 3, 2]]
    assert cube.has.attrs["kind"] == "proportion" and cube.has.all() and cube.one.all()
    replay = sievelab.Replay(tmp_path / "python.zarr", {"replicate": 1})
    assert replay.changes == [] and all(each.matches for each in replay.run())
    with pytest.raises(sievelab.InputError, match="recompute=kept to"):
        run_here(study)
    methods["array"]["weights"][1] = 1
    with pytest.raises(sievelab.InputError, match="recompute=array to"):
        run_here(study, ["methods.kept.threshold=1e-3"])


def test_a_study_need_not_be_about_selection(tmp_path):
    def mean(x):
        return {"estimate": x.mean()}

    study = small(
        tmp_path,
        grid={"n": [5, 9]},
        designs={"normal": lambda rng, n: {"x": 3 + rng.normal(size=n), "truth": 3}},
        methods={"mean": mean, "median": lambda x: {"estimate": np.median(x)}},
        metrics={"miss": lambda sample, fit: fit.extras["estimate"] - sample.extras["truth"]},
    )
    cube = run_here(study)
    x = sievelab.Replay(tmp_path / "python.zarr", {"n": 9, "replicate": 2}).sample().extras["x"]
    expected = [x.mean() - 3, np.median(x) - 3]
    assert cube.miss.sel(n=9, replicate=2).values.tolist() == [expected]
    assert "could not be drawn" not in sievelab.report(cube).read_text()


def test_a_model_that_selects_nothing_is_judged_on_a_validation_set(tmp_path):
    def steps(rng):
        X = rng.integers(2, size=(60, 1))
        return {"X": X[:50], "y": X[:50, 0], "validation": (X[50:], X[50:, 0])}

    def score(sample, fit):
        return fit.estimator.score(*sample.validation)

    keys = {"designs": [steps], "methods": [DecisionTreeRegressor()], "metrics": [score, "empty"]}
    cube = run_here(small(tmp_path, grid={}, **keys))
    assert (cube.score == 1).all() and "gives no selected" in cube.metric_notes.values.flat[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"metrics": [lambda sample, fit: 1]}, "needs a name of its own"),
        ({"methods": [top, top]}, "needs a name of its own"),
        ({"methods": {"m": 3}}, "is a int"),
        ({"methods": {"m": "laso"}}, "Did you mean 'lasso'"),
        ({"replicate": 3}, "Did you mean 'replicates'"),
        ({"methods": [functools.partial(top, k=threading.Lock())]}, "cannot be sent"),
    ],
)
def test_a_bad_study_is_explained_before_anything_is_written(tmp_path, keys, message):
    with pytest.raises(sievelab.InputError, match=message):
        run_here(small(tmp_path, **keys))
    assert not (tmp_path / "python.zarr").exists()


def test_a_generator_from_outside_is_warned_of(tmp_path, caplog):
    shared = np.random.default_rng(0)
    prepare(small(tmp_path, methods={"m": lambda X, y: shared.random(6) < 0.5}))
    assert "'shared' is a random generator" in caplog.text


SCRIPT = """
import functools, sys
from dataclasses import dataclass
import numpy as np, scipy.stats, sievelab
from numpy.random import normal
sys.path.insert(0, "private")
import tools

NOISE, KINDS = scipy.stats.t(5), {"a", "b", "c"}

@functools.cache
def truth(p):
    return np.eye(p)[0]

def toy(n, p):
    X = normal(size=(n, p))
    return X, X @ truth(p) + NOISE.rvs(n), truth(p)

@dataclass
class Top:
    k: int = 1

    def fit(self, X, y):
        from late import scale
        self.coef_ = scale * tools.strongest(X, y, self.k + len(KINDS))

study = sievelab.Study(grid={"n": 20, "p": 6}, designs=[toy], methods=[Top()], report=False)
sievelab.run(study, sys.argv[1:])
"""


@pytest.mark.system
def test_a_script_runs_on_workers_resumes_and_replays_without_its_files(tmp_path):
    def python(*words):
        return subprocess.run(
            [sys.executable, *words], cwd=tmp_path, capture_output=True, text=True
        )

    files = {
        "tools.py": "import numpy as np\ndef strongest(X, y, k):\n    return X.T @ y * k\n",
        "late.py": "scale = 2\n",
    }
    (tmp_path / "private").mkdir()
    for name, text in files.items():
        (tmp_path / "private" / name).write_text(text)
    (tmp_path / "run.py").write_text(SCRIPT)
    for count in (3, 6):
        done = python("run.py", f"replicates={count}", "cluster.workers=2")
        assert "Computing 3 replicates" in done.stderr and done.returncode == 0, done.stderr
    values = sievelab.open_cube(tmp_path / "results/study.zarr").coefficient.values
    assert np.unique(values).size == 6 * 6
    for name, text in files.items():
        (tmp_path / "private" / name).write_text(text.replace("* k", "/ k").replace("2", "3"))
    assert "has changed (late.scale, strongest)" in python("run.py").stderr
    replay = python("-m", "sievelab", "replay", "results/study.zarr", "--where", "replicate=4")
    assert "Top: matches the cube" in replay.stdout, replay.stderr


CELLS = [
    "import numpy as np, sievelab",
    "def strength(X, y):\n    return np.abs(X.T @ y)",
    "def keep(k):\n    return lambda X, y: np.argsort(-strength(X, y))[:k]",
    f"study = sievelab.Study(grid={GRID}, designs=['block'], methods={{'top': keep(2)}})",
]


@pytest.mark.system
def test_a_notebook_resumes_after_a_restart_and_refuses_an_edited_helper(tmp_path, monkeypatch):
    from jupyter_client.manager import start_new_kernel

    def execute(*cells):
        for cell in cells:
            reply = client.execute_interactive(cell, timeout=300)["content"]
        return reply.get("evalue", reply["status"])

    def run(count):
        return (
            f"_ = sievelab.run(study, ['replicates={count}', 'cluster.workers=1', 'report=false'])"
        )

    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    kernel, client = start_new_kernel(cwd=str(tmp_path))
    try:
        assert execute(*CELLS, run(2)) == "ok"
        before = sievelab.open_cube(tmp_path / "results/study.zarr").load()
        kernel.restart_kernel(now=True)
        client.wait_for_ready(120)
        assert execute("# now in one cell\n" + "\n\n".join(CELLS), run(3)) == "ok"
        refusal = execute(CELLS[1].replace("np.abs", "np.square"), run(4))
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    assert "has changed (strength)" in refusal and "recompute=top" in refusal
    cube = sievelab.open_cube(tmp_path / "results/study.zarr")
    assert count_status(cube)["done"] == 3
    xr.testing.assert_equal(cube.sel(replicate=[0, 1]), before)


@pytest.mark.system
def test_workers_need_none_of_the_studys_files(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    (home / "cuts.py").write_text("class Cut:\n    def of(self, x):\n        return x > x.mean()\n")
    (home / "late.py").write_text("POWER = 2\n")
    (home / "fits.R").write_text("first <- function(X, y) sample(ncol(X), 2)\n")
    monkeypatch.syspath_prepend(home)
    import cuts

    def large(X, y):
        import late

        return cuts.Cut().of((X.T @ y) ** late.POWER)

    study = small(tmp_path, methods=[large, sievelab.RMethod(home / "fits.R", "first")])
    run_here(study, out=tmp_path / "here.zarr")
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        plan = prepare(study, ["cluster=existing", f"cluster.address={cluster.scheduler_address}"])
        shutil.rmtree(home)
        words = [cluster.scheduler_address, "--host=127.0.0.1", "--no-dashboard", "--no-nanny"]
        worker = subprocess.Popen(
            [sys.executable, "-m", "distributed.cli.dask_worker", *words, "--nthreads=1"],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
        )
        try:
            assert carry_out(plan)[1] == 0
        finally:
            worker.kill()
            worker.wait()
    # The driver, too, had lost the files when it came to list them.
    assert_same_cube(tmp_path / "python.zarr", tmp_path / "here.zarr", but_for_files=True)


def test_an_estimators_class_is_a_method(tmp_path):
    cube = run_here(small(tmp_path, methods=[sievelab.Univariate, Lasso]))
    assert count_status(cube)["done"] == 2 * 2 * 4


def test_two_functions_cannot_import_different_helpers_of_one_name(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    methods = {}
    for name in ("a", "b"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "twin.py").write_text(f"NAME = {name!r}\n")
        (tmp_path / f"uses_{name}.py").write_text(
            f"import sys\ndef f(X, y):\n    sys.path.insert(0, {str(tmp_path / name)!r})\n"
            "    import twin\n    return [len(twin.NAME)]\n"
        )
        monkeypatch.syspath_prepend(tmp_path)
        methods[name] = __import__(f"uses_{name}").f
    with pytest.raises(sievelab.InputError, match="both imported as 'twin'"):
        prepare(small(tmp_path, methods=methods))
