import json

import pytest
import xarray as xr

import sievelab
from sievelab.api import prepare
from sievelab.study.config import catalog
from tests.helpers.counts import count_status
from tests.helpers.studies import assert_same_cube, ledger_of, missing_tasks, run_here, write_study

pytestmark = pytest.mark.system


def missing_fits(study, overrides):
    return sum(len(task.jobs) for task in missing_tasks(ledger_of(study, overrides)))


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def forget(cube, *fields):
    """Make a cube like one whose records lack these optional fields."""
    root = json.loads((cube / "zarr.json").read_text())
    for group in ("designs", "methods", "metrics"):
        for record in root["attributes"][group].values():
            for field in fields:
                record.pop(field, None)
    (cube / "zarr.json").write_text(json.dumps(root))


@pytest.mark.parametrize(
    ("override", "fits"),
    [
        ("replicates=4", 0),
        ("replicates=7", 2 * 2 * 3),
        ("grid.method=top,coin,a_much_longer_name", 2 * 4),
        ("grid.p=6,11", 2 * 2 * 4),
        ("grid.snr=4,0.5", 2 * 2 * 4),
        ("grid.rho=0.5,0.8", 2 * 4),  # `ind` has no rho, so its results are copied
        ("grid.design=ind,block,toeplitz_neg", 2 * 4),
    ],
)
def test_an_extension_computes_what_is_missing_and_equals_a_clean_run(tmp_path, override, fits):
    study = write_study(tmp_path, methods={"a_much_longer_name": {"_target_": "own.top", "k": 1}})
    run_here(study)
    assert missing_fits(study, [override]) == fits
    run_here(study, [override])
    run_here(study, [override], tmp_path / "clean.zarr")
    assert_same_cube(tmp_path / "cube.zarr", tmp_path / "clean.zarr")


def test_a_narrower_run_keeps_the_rest(tmp_path):
    study = write_study(tmp_path)
    before = run_here(study).load()
    after = run_here(study, ["grid.method=top", "grid.n=30", "replicates=2"])
    xr.testing.assert_equal(after.sel(n=[20]).load(), before)
    assert count_status(after) == {"done": 20, "failed": 0, "pending": 0, "not_applicable": 0}


@pytest.mark.parametrize(
    ("override", "difference", "part"),
    [
        ("seed=1", "the seed is 0 in the cube and 1 now", "all"),
        ("methods.top.k=3", "'top', k is its default in the cube and 3 now", "top"),
        ("snr_scale=amplitude", "'ind', 'block', snr_scale is", "ind,block"),
        ("designs.block.block_size=3", "block_size", "block"),
        ("grid.block_size=25,3", "block_size would enter its seeds", "block"),
    ],
)
def test_a_change_is_refused_until_its_part_is_recomputed(tmp_path, override, difference, part):
    study = write_study(tmp_path)
    run_here(study)
    before = files(tmp_path / "cube.zarr")
    with pytest.raises(sievelab.InputError, match=f"{difference}.* recompute={part} "):
        run_here(study, [override])
    assert files(tmp_path / "cube.zarr") == before
    run_here(study, [override, f"recompute={part}"])
    run_here(study, [override], tmp_path / "clean.zarr")
    assert_same_cube(tmp_path / "cube.zarr", tmp_path / "clean.zarr")


def test_edited_source_outdates_only_its_own_method(tmp_path):
    study = write_study(tmp_path)
    run_here(study)
    source = tmp_path / "own.py"
    source.write_text(source.read_text().replace("< 0.5", "< 2"))
    with pytest.raises(sievelab.InputError, match=r"source code behind own\.coin.*recompute=coin "):
        run_here(study)
    assert missing_fits(study, ["recompute=coin"]) == 2 * 4
    assert (run_here(study).n_selected.sel({"method": "coin"}) == 6).all()


def test_a_raised_result_version_is_refused(tmp_path, monkeypatch):
    study = write_study(tmp_path)
    run_here(study)
    monkeypatch.setitem(catalog._entries("design")["block"], "result_version", 99)
    with pytest.raises(sievelab.InputError, match=r"result version .* 99 now.*recompute=block "):
        run_here(study)


def test_a_data_file_counts_by_its_content(tmp_path):
    plugins = "def design(rng, X):\n    return X, rng.normal(size=3), np.ones(2)"
    matrix = {"_target_": "numpy.loadtxt", "fname": "${data}"}
    designs = {"mine": {"_target_": "own.design", "X": matrix, "needs": "data"}}
    study = write_study(tmp_path, plugins, data=None, designs=designs, grid={"design": "mine"})
    with pytest.raises(sievelab.InputError, match="data=FILE"):
        run_here(study)
    for name, text in {
        "a": "1 2\n3 4\n5 6",
        "moved": "1 2\n3 4\n5 6",
        "b": "1 2\n3 4\n5 7",
    }.items():
        (tmp_path / name).write_text(text)
    run_here(study, [f"data={tmp_path}/a"])
    assert missing_fits(study, [f"data={tmp_path}/moved"]) == 0
    with pytest.raises(sievelab.InputError, match="the data in 'X' has changed"):
        run_here(study, [f"data={tmp_path}/b"])


def test_a_method_that_only_ever_failed_can_be_mended_without_ceremony(tmp_path):
    study = write_study(tmp_path, "def top(X, y): raise KeyError")
    assert count_status(run_here(study))["failed"] == 8
    run_here(write_study(tmp_path))
    run_here(study, out=tmp_path / "clean.zarr")
    assert_same_cube(tmp_path / "cube.zarr", tmp_path / "clean.zarr")


def test_failed_entries_run_again_only_when_asked(tmp_path):
    plugins = f"def top(X, y): return [int(open(r'{tmp_path / 'flag'}').read())]"
    study = write_study(tmp_path, plugins)
    run_here(study)
    (tmp_path / "flag").write_text("1")
    assert count_status(run_here(study))["failed"] == 8
    assert missing_fits(study, ["retry_failed=true"]) == 8
    run_here(study, ["retry_failed=true"])
    run_here(study, out=tmp_path / "clean.zarr")
    assert_same_cube(tmp_path / "cube.zarr", tmp_path / "clean.zarr")


LOADING = """
    def design(rng, n, beta):
        X = rng.normal(size=(n, len(beta)))
        return X, X @ beta, beta

    def prior(X, y, w):
        return np.ravel(w() if callable(w) else w) > 0
"""


def test_each_file_of_an_axis_counts_by_its_content(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    beta = {"_target_": "numpy.loadtxt", "fname": "${grid.file}"}
    designs = {"mine": {"_target_": "own.design", "beta": beta}}
    grid = {"design": "mine", "file": "a", "method": "top"}
    study = write_study(tmp_path, LOADING, designs=designs, grid=grid)
    for name in "ab":
        (tmp_path / name).write_text("1 2 3")
        run_here(study, [f"grid.file={name}"])
    for name in "ab":
        (tmp_path / name).write_text("4 5 6")
    with pytest.raises(sievelab.InputError, match=r"'beta' at file=a has changed.*recompute=mine"):
        run_here(study, ["grid.n=30"])
    run_here(study, ["recompute=mine"])
    cube = run_here(study, ["grid.file=a,b"])
    assert (cube.true_coefficient.isel(variable=0) == 4).all()


LOAD = {"_target_": "numpy.loadtxt", "fname": "w.txt"}


@pytest.mark.parametrize("w", [LOAD, [LOAD], LOAD | {"_partial_": True}])
def test_a_methods_edited_file_is_refused(tmp_path, monkeypatch, w):
    monkeypatch.chdir(tmp_path)
    methods = {"top": {"_target_": "own.prior", "w": w}}
    study = write_study(tmp_path, LOADING, methods=methods, grid={"design": "ind", "method": "top"})
    (tmp_path / "w.txt").write_text("1 1 0 0 0 0")
    run_here(study)
    forget(tmp_path / "cube.zarr", "data")
    assert (run_here(study, ["replicates=5"]).n_selected == 2).all()
    (tmp_path / "w.txt").write_text("1 1 1 1 1 0")
    with pytest.raises(sievelab.InputError, match=r"the data in 'w.* has changed.*recompute=top"):
        run_here(study)


def test_what_loads_no_data_is_not_hashed(tmp_path):
    alphas = {"_target_": "numpy.logspace", "start": -2, "stop": 0}
    lasso = {"_target_": "sklearn.linear_model.LassoCV", "alphas": alphas, "selection": "cyclic"}
    method = {"_target_": "sklearn.feature_selection.SelectFromModel", "estimator": lasso}
    plan = prepare(write_study(tmp_path, methods={"top": method}))
    assert "data" not in plan.records["methods"]["top"]


NAMED = """
    from sievelab import Sample

    def named(rng, p, table):
        names = tuple(f"{table}{j}" for j in range(p))
        return Sample(rng.normal(size=(9, p)), rng.normal(size=9), np.ones(p), names=names)
    """


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        (["grid.p=3,2"], ["a0", "a1", "a2"]),
        (["grid.p=2", "grid.p=3"], ["a0", "a1", "a2"]),
        (["grid.table=a,b"], ["", ""]),
        (["grid.table=a", "grid.table=b", "grid.p=3"], ["", "", ""]),
    ],
)
def test_columns_are_named_only_where_all_cells_agree(tmp_path, runs, expected):
    grid = {"design": "named", "p": 2, "table": "a"}
    study = write_study(tmp_path, NAMED, grid=grid, designs={"named": "own.named"})
    for override in runs:
        cube = run_here(study, [override])
    assert cube.variable_name.values[0].tolist() == expected


def test_a_level_that_scikit_learn_reads_in_two_ways_is_not_mixed(tmp_path):
    """`max_features` 1 is one column, and 1.0 is all of them."""
    tree = {"_target_": "sklearn.tree.DecisionTreeRegressor", "max_features": "${grid.share}"}
    method = {"_target_": "sklearn.feature_selection.SelectFromModel", "estimator": tree}
    study = write_study(tmp_path, grid={"share": 1, "method": "tree"}, methods={"tree": method})
    run_here(study)
    assert missing_fits(study, ["grid.share=1,2"]) == 2 * 4
    with pytest.raises(sievelab.InputError, match=r"level 1 of 'share' is 1 in the cube and 1\.0"):
        run_here(study, ["grid.share=0.5,1"])
    assert count_status(run_here(study, ["grid.share=0.5,1", "recompute=tree"]))["done"] == 16


def test_listed_cells_are_stored_resumed_and_merged_at_the_cost_of_their_number(tmp_path):
    cells = [{"n": 10 + i, "p": 6 + i, "s": 1 + i} for i in range(37)]
    grid = {axis: [cell[axis] for cell in cells] for axis in "nps"}
    grid |= {"design": "ind", "method": ["top", "coin", "one", "three"]}
    methods = {name: {"_target_": "own.top", "k": k} for name, k in (("one", 1), ("three", 3))}
    keys = {"replicates": 1, "per_variable": False, "metrics": ["n_selected"]}
    study = write_study(tmp_path, grid=grid, methods=methods, cells=cells, **keys)
    run_here(study)
    cube = run_here(study, ["replicates=2"])
    assert cube.cell_id.size == 202_612 and len(files(tmp_path / "cube.zarr")) < 10 * 37
    merged = sievelab.merge([tmp_path / "cube.zarr"], tmp_path / "merged.zarr")
    table = sievelab.summarize(merged, where={"method": "three"})
    assert table[["mean", "n"]].values.tolist() == [[3, 2]] * 37
