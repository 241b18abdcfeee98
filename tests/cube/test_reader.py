import functools
import http.server
import json
import shutil
import threading

import pytest
import xarray as xr
import zarr

import sievelab
from tests.helpers.studies import run_here, write_study


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reader")
    run_here(write_study(folder))
    return folder / "cube.zarr"


@pytest.fixture
def path(original, tmp_path):
    return shutil.copytree(original, tmp_path / "cube.zarr")


@pytest.mark.filterwarnings("error")
def test_plain_xarray_reads_the_same_cube(original):
    plain = xr.open_zarr(original, consolidated=False).load()
    xr.testing.assert_identical(sievelab.open_cube(original).load(), plain)
    xr.testing.assert_equal(sievelab.open_cube(original, chunks={}).compute(), plain)
    assert plain.fdp.dims == ("design", "n", "p", "s", "rho", "snr", "method", "replicate")
    some = {"replicate": [3, 0], "variable": slice(None, None, -2), "design": 1}
    xr.testing.assert_equal(sievelab.open_cube(original).isel(some).load(), plain.isel(some))


def test_a_damaged_chunk_is_named_and_only_read_when_needed(path):
    (chunk,) = (path / "fdp").glob("c.*")
    chunk.write_bytes(chunk.read_bytes()[:-1] + b"?")
    cube = sievelab.open_cube(path)
    assert cube.sensitivity.notnull().all()
    with pytest.raises(sievelab.InputError, match="damaged: a chunk of 'fdp'"):
        cube.fdp.load()


@pytest.mark.parametrize(
    "name",
    ["fdp", "status", "cell_id", "selected", "true_coefficient", "fit_details", "stored_lengths"],
)
def test_a_lost_chunk_is_not_read_as_no_value(path, name):
    max((path / name).glob("c.*")).unlink()
    with pytest.raises(sievelab.InputError, match=f"damaged: a chunk of '{name}' is missing"):
        sievelab.open_cube(path)[name].load()


def test_only_the_chunks_that_were_written_are_missed(tmp_path):
    plugins = "def top(X, y): return {'selected': [0], 'pvalues': np.full(X.shape[1], np.nan)}"
    study = write_study(tmp_path, plugins, grid={"design": "ind"})
    run_here(study)
    run_here(study, ["grid.p=6,20000"]).load()
    chunks = sorted((tmp_path / "cube.zarr/p_value").glob("c.*"))
    assert len(chunks) == 1 + 2
    chunks[-1].unlink()
    cube = sievelab.open_cube(tmp_path / "cube.zarr")
    assert cube.p_value.sel(p=6).isnull().all() and cube.coefficient.isnull().all()
    with pytest.raises(sievelab.InputError, match="a chunk of 'p_value' is missing"):
        cube.p_value.load()


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda path: shutil.rmtree(path), "no cube at"),
        (lambda path: shutil.rmtree(path / "fdp"), "damaged: its array 'fdp'"),
        (lambda path: (path / "zarr.json").unlink(), "damaged: its zarr.json is missing"),
        (lambda path: (path / "zarr.json").write_text("{"), "damaged"),
        (lambda path: zarr.open_group(path, mode="w"), "not a sievelab cube"),
        (lambda path: zarr.open_group(path).attrs.update(format_version=3), "Upgrade sievelab"),
        (lambda path: zarr.open_group(path).attrs.update(layout={}), "damaged"),
    ],
)
def test_what_is_no_readable_cube_says_so(path, damage, words):
    damage(path)
    with pytest.raises(sievelab.InputError, match=words):
        sievelab.open_cube(path)


def test_attributes_record_the_study(original):
    attrs = json.loads((original / "zarr.json").read_text())["attributes"]
    assert (attrs["format_version"], attrs["seed"], attrs["config"]["replicates"]) == (2, 0, 4)
    assert attrs["versions"]["zarr"] == zarr.__version__
    assert attrs["designs"]["ind"]["result_version"] == 1 and attrs["methods"]["top"]["source"]


@pytest.mark.parametrize(
    "overrides",
    [
        ["grid.snr=20", "recompute=all"],
        ["grid.method=coin,top", "recompute=all"],
        ["replicates=2", "recompute=all"],
        ["seed=1", "recompute=all"],
        ["methods.top.k=3", "recompute=top"],
    ],
)
def test_a_replaced_cube_is_not_read_under_its_old_labels(original, path, overrides):
    opened = [sievelab.open_cube(path), sievelab.open_cube(path, chunks={})]
    run_here(original.with_name("study.yaml"), overrides, path)
    for cube in opened:
        with pytest.raises(sievelab.InputError, match="this cube was replaced; open it again"):
            cube.n_selected.load()


@pytest.mark.parametrize("recompute", [[], ["recompute=all"]])
def test_an_open_cube_reads_on_while_its_labels_hold(tmp_path, recompute):
    study = write_study(tmp_path, grid={"design": "ind"})
    before = run_here(study).drop_vars("seconds").load()
    cube = sievelab.open_cube(tmp_path / "cube.zarr")
    run_here(study, ["grid.p=6,9", "replicates=6", *recompute])
    xr.testing.assert_identical(cube.drop_vars("seconds").load(), before)


def test_a_removed_cube_is_not_read_as_empty(path):
    cube = sievelab.open_cube(path)
    shutil.rmtree(path)
    with pytest.raises(sievelab.InputError, match="moved or removed"):
        cube.fdp.load()


def test_a_run_names_a_lost_chunk_before_it_computes_and_recompute_mends_it(original, path):
    study = original.with_name("study.yaml")
    for name in ("fdp", "variable_name"):
        min((path / name).glob("c.*")).unlink()
    with pytest.raises(sievelab.InputError, match="a chunk of 'fdp' is missing"):
        run_here(study, ["replicates=5"], path)
    cube = run_here(study, ["replicates=5", "recompute=fdp"], path)
    assert cube.fdp.notnull().all()
    with pytest.raises(sievelab.InputError, match="a chunk of 'variable_name' is missing"):
        cube.variable_name.load()


def test_a_web_server_without_listings_or_ranges_serves_a_cube(original):
    class Plain(http.server.SimpleHTTPRequestHandler):
        def list_directory(self, path):
            self.send_error(404)

    handler = functools.partial(Plain, directory=original.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            served = sievelab.open_cube(f"http://127.0.0.1:{server.server_port}/cube.zarr")
            part = served[["fdp", "selected"]].sel(design="block").load()
        finally:
            server.shutdown()
    xr.testing.assert_equal(part, sievelab.open_cube(original)[list(part)].sel(design="block"))
