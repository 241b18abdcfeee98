"""Analyses of cubes that the engine wrote."""

import shlex

import pandas as pd
import pytest

import sievelab
from tests.helpers.studies import run_here, write_study

SMALL = ["replicates=4", "grid.design=block", "grid.n=60", "grid.p=30", "grid.s=5"]
FRAGILE = """
def fragile(X, y, k):
    if k == 3 and y[0] > 0:
        raise ValueError("not today")
    return np.arange(k)
"""


def test_another_level_equals_a_run_at_that_level(tmp_path):
    methods = ["ar_clean", "ols_clean", "univariate"]
    overrides = [*SMALL, f"grid.method={','.join(methods)}", "grid.level=0.05,0.3"]
    cube = run_here("two_stage_inference", overrides, tmp_path / "cube.zarr")
    run = sievelab.summarize(cube.sel(level=0.3))
    pd.testing.assert_frame_equal(sievelab.summarize(cube.sel(level=0.05), level=0.3), run)
    assert not run["mean"].equals(sievelab.summarize(cube.sel(level=0.05))["mean"])
    with pytest.raises(sievelab.InputError, match=r"'ar_clean' cannot resolve.*=ols_clean,univ"):
        sievelab.summarize(cube, level=1e-5)


def test_selecting_again_relabels_the_axes_that_it_overrides(tmp_path):
    grid = {"design": "ind", "q": [0.2, 0.3], "correction": "bh", "method": "univariate"}
    study = write_study(tmp_path, grid=grid, methods={"univariate": {"level": "${grid.q}"}})
    cube = run_here(study)
    frame = sievelab.summarize(cube, "fdp", level=0.01, correction="holm")
    labels = frame[["q", "run_q", "correction"]].to_numpy().tolist()
    assert labels == [[0.01, 0.2, "holm"], [0.01, 0.3, "holm"]]
    assert sievelab.summarize(cube, "fdp", correction="holm")["q"].tolist() == [0.2, 0.3]
    assert len(sievelab.summarize(cube, "fdp", level=0.01, pool="q")) == 1


def test_a_ratio_from_one_data_set_does_not_stop_a_run(tmp_path):
    once = """
        import itertools, sievelab
        calls = itertools.count()

        @sievelab.metric("ratio")
        def once(sample, fit):
            return (0, 0) if next(calls) else (1, 2)
        """
    study = write_study(
        tmp_path,
        once,
        grid={"design": "ind", "method": "top"},
        metrics=[{"once": {"_target_": "own.once"}}],
        precision={"metric": "once", "se": 0.1, "batch": 4, "floor": 4},
        replicates=12,
    )
    (row,) = sievelab.summarize(run_here(study)).itertuples()
    assert (row.mean, row.n) == (0.5, 12) and pd.isna(row.mcse)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    fragile = {"fragile": {"_target_": "own.fragile", "k": "${grid.k}"}}
    grid = {"rho": [0.2, 0.5], "k": [1, 3], "method": ["top", "coin", "fragile"]}
    folder = tmp_path_factory.mktemp("swept") / "a folder"
    return run_here(write_study(folder, FRAGILE, grid=grid, methods=fragile, replicates=6))


def test_a_method_parameter_is_pooled_as_shared_data(swept):
    with pytest.warns(sievelab.SievelabWarning, match="failed"):
        frame = sievelab.summarize(swept, "n_selected", pool="all").set_index("method")
    # `ind` has no rho, and only `fragile` has a k.
    assert frame.loc["coin", "n"] == 3 * 6
    assert frame.loc["fragile", ["n", "failed"]].sum() == 3 * 2 * 6


def test_a_printed_replay_command_reruns_its_failure(swept, command):
    words = shlex.split(sievelab.status(swept)["failures"][0]["replay"])
    _, out, err = command(*words[1:])
    assert "not today" in out + err
