"""Cubes that xarray has sorted, cut and saved."""

import json
from importlib.util import find_spec

import pandas as pd
import pytest
import xarray as xr
import yaml
import zarr

import sievelab
from tests.helpers.studies import assert_same_cube, run_here, write_study

CHANGES = {
    "sorted": lambda cube: cube.sortby(["method", "design"]),
    "cut": lambda cube: cube.sel({"method": ["coin"], "replicate": [3, 1]}),
    "fixed": lambda cube: cube.sel(design="block", n=20).transpose("replicate", ...),
    "narrowed": lambda cube: cube[["status", "fdp"]],
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copies")
    run_here(write_study(folder, description="Longer than an HDF5 attribute: β. " * 2000))
    return folder / "cube.zarr"


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.filterwarnings("ignore:The data type")
@pytest.mark.parametrize("plain", [False, pytest.param(True, marks=pytest.mark.system)])
def test_a_saved_slice_keeps_its_labels(original, tmp_path, change, plain):
    opened = xr.open_zarr(original, consolidated=False) if plain else sievelab.open_cube(original)
    part = CHANGES[change](opened.drop_encoding() if plain else opened).load()
    part.to_zarr(tmp_path / "copy.zarr", consolidated=False)
    copy = sievelab.open_cube(tmp_path / "copy.zarr")
    xr.testing.assert_equal(copy, part)
    pd.testing.assert_frame_equal(sievelab.summarize(copy), sievelab.summarize(part))
    where = {"design": "block", "method": "coin", "replicate": 3}
    assert sievelab.Replay(tmp_path / "copy.zarr", where).run()[0].matches


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf" if find_spec("h5netcdf") else "netcdf4"])
def test_netcdf_keeps_values_and_attributes(original, tmp_path, engine):
    part = CHANGES["sorted"](sievelab.open_cube(original))
    part.to_netcdf(tmp_path / "cube.nc", engine=engine)
    copy = sievelab.open_cube(tmp_path / "cube.nc")
    xr.testing.assert_equal(copy, part)
    assert copy.attrs == part.attrs == json.loads(json.dumps(part.attrs))
    assert yaml.safe_load(yaml.safe_dump(part.attrs)) == part.attrs
    pd.testing.assert_frame_equal(sievelab.export(copy), sievelab.export(part))


def test_attributes_are_plain_and_only_cubes_are_changed_for_netcdf(original, tmp_path):
    cube = sievelab.open_cube(original)
    assert type(cube) is xr.Dataset and type(cube.attrs["config"]) is dict
    xr.save_mfdataset([cube[["status", "fdp"]].fillna(0)], [tmp_path / "part.nc"])
    assert sievelab.open_cube(tmp_path / "part.nc").attrs == cube.attrs
    with pytest.raises(TypeError, match="Invalid value for attr"):
        xr.Dataset(attrs={"config": {}}).to_netcdf(tmp_path / "other.nc")


def test_a_copy_is_extended_only_after_a_merge(original, tmp_path):
    study = original.with_name("study.yaml")
    sievelab.open_cube(original).sel(replicate=[3, 1]).to_zarr(tmp_path / "c", consolidated=False)
    with pytest.raises(sievelab.InputError, match="sievelab merge"):
        run_here(study, out=tmp_path / "c")
    sievelab.merge([tmp_path / "c"], tmp_path / "whole")
    run_here(study, out=tmp_path / "whole")
    assert_same_cube(tmp_path / "whole", original)


def test_labels_that_were_changed_in_place_are_used(original, tmp_path):
    sievelab.merge([original], tmp_path / "c")
    zarr.open_array(tmp_path / "c/method")[0] = "Top two"
    assert sievelab.open_cube(tmp_path / "c")["method"].values.tolist() == ["Top two", "coin"]
