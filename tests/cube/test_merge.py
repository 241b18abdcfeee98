import shutil

import pytest
import xarray as xr
import zarr

import sievelab
from tests.helpers.counts import count_status
from tests.helpers.studies import assert_same_cube, run_here, write_study

pytestmark = pytest.mark.system

slow = pytest.mark.system


def runs(study, *overrides):
    paths = [study.with_name(f"{i}.zarr") for i in range(len(overrides))]
    for each, path in zip(overrides, paths, strict=True):
        run_here(study, each.split(), path)
    return paths


@pytest.mark.parametrize(
    "parts",
    [
        ("grid.method=top", "replicates=2", "grid.method=coin"),
        pytest.param(
            ("grid.p=6 metrics=[fdp]", "grid.p=9 metrics=[fdp]", "~metrics=fdp"), marks=slow
        ),
        pytest.param(
            ("grid.design=ind", "grid.design=block grid.rho=0.5", "grid.design=block grid.rho=0.8"),
            marks=slow,
        ),
    ],
)
def test_a_merged_cube_equals_a_clean_run(tmp_path, command, parts):
    study = write_study(tmp_path, grid={"rho": [0.5, 0.8], "p": [6, 9]})
    code, out, _ = command("merge", *runs(study, *parts), "--out", tmp_path / "merged.zarr")
    assert code == 0 and "48 done" in out
    run_here(study)
    assert_same_cube(tmp_path / "merged.zarr", tmp_path / "cube.zarr")


@slow
def test_a_run_fills_what_a_merge_lacks(tmp_path):
    study = write_study(tmp_path)
    merged = sievelab.merge(
        runs(study, "replicates=2", "grid.method=coin metrics=fdp"), tmp_path / "m"
    )
    assert count_status(merged)["done"] == 12
    assert {(x["state"], x["count"]) for x in sievelab.status(merged)["metrics"]} == {
        ("pending", 4)
    }
    run_here(study, out=tmp_path / "m")
    run_here(study)
    assert_same_cube(tmp_path / "m", tmp_path / "cube.zarr")


@slow
def test_a_fit_that_failed_in_one_run_is_taken_from_the_other(tmp_path, caplog):
    study = write_study(tmp_path, f"def top(X, y): return [len(open(r'{tmp_path}/f').read())]")
    (failed,) = runs(study, "")
    (tmp_path / "f").touch()
    run_here(study)
    sievelab.merge([failed, tmp_path / "cube.zarr"], tmp_path / "m")
    assert_same_cube(tmp_path / "m", tmp_path / "cube.zarr")
    assert "8 fits failed in one run" in caplog.text


def test_other_studies_and_disagreements_are_refused(tmp_path):
    study = write_study(tmp_path, grid={"design": "ind"})
    first, reseeded, shifted = runs(study, "", "seed=1", "grid.rho=0.8")
    study.with_name("own.py").write_text(
        study.with_name("own.py").read_text().replace("0.5", "0.6")
    )
    run_here(study)
    zarr.open_array(shifted / "selected")[..., 1, 3, 0] ^= 1
    for other, why in {
        reseeded: "the seed is 0 in the first and 1 in the second",
        tmp_path / "cube.zarr": "source code behind own.coin has changed",
        shifted: "disagree in 'selected' at .*method=coin replicate=3",
    }.items():
        with pytest.raises(sievelab.InputError, match=why):
            sievelab.merge([first, other], tmp_path / "m")
        assert not (tmp_path / "m").exists()
    with pytest.raises(sievelab.InputError, match="is a cube already"):
        sievelab.merge([first], shifted)


@pytest.mark.parametrize(
    ("value", "near", "far"), [(0.5, 0.5 + 1e-8, 0.5 + 1e-5), (0, 1e-14, 1e-9)]
)
def test_runs_may_differ_by_rounding_and_no_more(tmp_path, value, near, far):
    study = write_study(tmp_path, grid={"design": "ind", "method": "top"}, metrics=["fdp"])
    (first,) = runs(study, "per_variable=false")
    second = shutil.copytree(first, tmp_path / "second.zarr")
    zarr.open_array(first / "fdp")[..., 2] = value
    zarr.open_array(second / "fdp")[..., 2] = far
    with pytest.raises(sievelab.InputError, match=r"disagree in 'fdp' at .*replicate=2"):
        sievelab.merge([first, second], tmp_path / "m")
    zarr.open_array(second / "fdp")[..., 2] = near
    assert sievelab.merge([first, second], tmp_path / "m").fdp[..., 2].item() == value


@slow
def test_python_studies_merge_with_their_code_and_names(tmp_path):
    def named(rng):
        return {"X": rng.normal(size=(9, 2)), "y": rng.normal(size=9), "names": "ab"}

    for k in (0, 1):
        methods = {f"m{k}": lambda X, y, k=k: [k]}
        study = sievelab.Study(designs=[named], methods=methods, metrics=["empty"], replicates=2)
        run_here(study, out=tmp_path / str(k))
    merged = sievelab.merge([tmp_path / "0", tmp_path / "1"], tmp_path / "m")
    shutil.rmtree(tmp_path / "1")
    assert merged.variable_name.values.tolist() == [["a", "b"]]
    assert [x.matches for x in sievelab.Replay(tmp_path / "m", {"replicate": 1}).run()] == [
        True
    ] * 2
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "m", consolidated=False).load(), merged.load())


def test_a_recomputed_method_leaves_no_old_ids_that_hide_another_runs_results(tmp_path):
    def study(**arguments):
        methods = {"top": {"_target_": "own.some", **arguments}}
        methods["coin"] = {"_target_": "own.some", "size": "${grid.size_}"}
        grid = {"design": "ind", "size_": [1, 2]}
        plugins = "def some(X, y, size=1): return top(X, y, size)"
        return write_study(tmp_path, plugins, replicates=1, grid=grid, methods=methods)

    run_here(study(), out=tmp_path / "a")
    run_here(study(size="${grid.size_}"), ["grid.size_=1", "recompute=top"], tmp_path / "a")
    run_here(tmp_path / "study.yaml", ["grid.size_=2"], tmp_path / "b")
    merged = sievelab.merge([tmp_path / "b", tmp_path / "a"], tmp_path / "m")
    assert merged.n_selected.sel({"method": "top"}).values.ravel().tolist() == [2, 1]
    zarr.open_array(tmp_path / "b/cell_id")[..., 1] = 7
    with pytest.raises(sievelab.InputError, match=r"different computations at .*method=coin"):
        sievelab.merge([tmp_path / "b", tmp_path / "a"], tmp_path / "other")
