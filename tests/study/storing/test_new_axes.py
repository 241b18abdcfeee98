"""A new axis keeps every result whose design, method and seed are unchanged."""

import numpy as np
import pytest
import xarray as xr
from sklearn.feature_selection import SelectKBest, f_regression

import sievelab
from sievelab.cube.revising.gained_axes import find_gains
from tests.helpers.kills import files_of
from tests.helpers.revisions import FITS

system = pytest.mark.system
NOISE = ["grid.noise=0.5,1,2", "paired=noise"]


@pytest.mark.parametrize(
    ("overrides", "calls"),
    [
        pytest.param(["grid.k=1,2,3"], {"top": 2 * FITS}, marks=system),
        pytest.param(NOISE, {"top": 12, "coin": 12}, marks=system),
        ([*NOISE, "grid.k=2,1"], {"top": 12 + 21, "coin": 12}),
        pytest.param(["grid.k=2"], {}, marks=system),
        pytest.param(["grid.k=1,2", "replicates=4"], {"top": 15, "coin": 3}, marks=system),
    ],
)
def test_only_the_new_levels_are_fitted(revised, overrides, calls):
    revised.run()
    assert revised.run(*overrides) == calls
    revised.assert_as_clean(*overrides)


@system
def test_the_submitted_numbers_stand_and_replay(revised):
    revised.run()
    before = sievelab.open_cube(revised.cube).load()
    revised.run(*NOISE)
    kept = sievelab.open_cube(revised.cube).sel(noise=1, drop=True)
    xr.testing.assert_equal(*(x.drop_vars(["cell_id", "data_id"]) for x in (kept, before)))
    for noise, study in [(1, None), (2, None), (2, revised.file)]:
        where = {"design": "linear", "p": 5, "noise": noise, "replicate": 1}
        replay = sievelab.Replay(revised.cube, where, study=study, overrides=NOISE * bool(study))
        assert [fit.matches for fit in replay.run()] == [True, True]


@system
def test_an_argument_that_the_entry_set_is_the_level_and_an_axis_may_stand_anywhere(revised):
    revised.study["methods"]["top"]["k"] = 1
    revised.run()
    revised.study["methods"]["top"]["k"] = "${grid.size}"
    revised.study["grid"] = {"size": [2, 1]} | revised.study["grid"]
    assert revised.run() == {"top": FITS}
    revised.assert_as_clean()


@system
def test_a_level_that_the_study_no_longer_lists_is_kept(revised, caplog):
    revised.run()
    assert revised.run("grid.k=1,3") == {"top": 2 * FITS}
    assert "'top' was run at k=2, which the study does not list" in caplog.text
    assert revised.run("grid.k=1,3,2") == {}
    revised.assert_as_clean("grid.k=1,3,2")


@system
def test_a_method_that_is_left_out_stays_at_its_own_level(revised):
    revised.study["methods"]["other"] = {"_target_": "revised.top", "k": 1}
    revised.study["grid"]["method"].append("other")
    revised.run()
    revised.run("grid.k=1,2,3", "grid.method=other")
    planned = sievelab.open_cube(revised.cube).cell_id.any(["design", "p"]).values.T.tolist()
    assert planned == [[False, True, False], [True] * 3, [True] * 3]
    assert revised.run("grid.k=1,2,3") == {"top": 2 * FITS}
    revised.assert_as_clean("grid.k=1,2,3")


@system
def test_the_entry_of_a_method_that_is_left_out_says_which_axis_it_takes(revised):
    revised.run()
    before = files_of(revised.cube)
    revised.study["methods"]["other"] = {"_target_": "revised.top", "k": "${grid.size}"}
    trial = ["grid.size=1,2", "grid.method=other"]
    revised.study["methods"]["top"]["unknown"] = "${grid.size}"
    with pytest.raises(sievelab.InputError, match="at which size the method 'top' was run"):
        revised.run(*trial)
    assert files_of(revised.cube) == before
    revised.study["methods"]["top"] = revised.study["methods"]["other"].copy()
    revised.run(*trial)
    planned = sievelab.open_cube(revised.cube).cell_id.any(["design", "p"]).values.T.tolist()
    assert planned == [[False, True], [True, True], [True, True]]


@system
def test_a_value_with_rounding_noise_is_the_level_that_was_meant(revised):
    revised.study["designs"]["linear"]["noise"] = 0.1 + 0.2
    revised.run()
    assert revised.run("grid.noise=0.3,1", "paired=noise") == {"top": 6, "coin": 6}


@system
def test_a_design_s_axis_needs_pairing(revised):
    revised.run()
    before = files_of(revised.cube)
    with pytest.raises(sievelab.InputError, match=r"add noise to the study's `paired:`.*=linear "):
        revised.run("grid.noise=1,2")
    with pytest.raises(sievelab.InputError, match="take p out of `paired:`"):
        revised.run("paired=p")
    assert files_of(revised.cube) == before
    assert revised.run("grid.noise=2,3", "recompute=linear") == {"top": 12, "coin": 12}
    revised.assert_as_clean("grid.noise=2,3")


@system
def test_a_method_that_is_random_as_it_is_made_has_another_seed(revised):
    revised.study["methods"]["top"] = {"_target_": "revised.Projecting"}
    revised.run()
    with pytest.raises(sievelab.InputError, match="recompute=top"):
        revised.run("grid.k=1,2")
    with pytest.raises(sievelab.InputError, match="follow from its name"):
        sievelab.edit(revised.cube, {"top": "best"})


@system
@pytest.mark.parametrize("order", [1, -1])
def test_a_merge_follows_the_same_rule(revised, order):
    revised.run(out="first.zarr")
    axes = ["grid.k=1,2", "grid.noise=1,2", "paired=noise"]
    revised.run(*axes, "replicates=2", out="second.zarr")
    sievelab.merge(
        [revised.folder / x for x in ("first.zarr", "second.zarr")][::order], revised.cube
    )
    assert revised.run(*axes) == {"top": 7, "coin": 2}
    revised.assert_as_clean(*axes)
    revised.run("grid.noise=1,2", out="unpaired.zarr")
    runs = [revised.folder / x for x in ("first.zarr", "unpaired.zarr")][::order]
    with pytest.raises(sievelab.InputError, match=r"noise.*Nothing was merged.*`paired:`"):
        sievelab.merge(runs, revised.folder / "refused.zarr")


class Top:
    def __init__(self, k=1):
        self.k = k

    def get_params(self, deep=True):
        return {"k": self.k}

    def set_params(self, k):
        self.k = k
        return self

    def fit(self, X, y):
        self.coef_ = 1.0 * (np.arange(X.shape[1]) < self.k)


@system
@pytest.mark.parametrize("method", [Top(k=3), SelectKBest(f_regression, k=3)])
def test_the_level_of_an_object_is_its_own_value_and_not_its_class_s_default(tmp_path, method):
    grid = {"design": "ind", "n": 20, "p": 12, "s": 2, "snr": 1}
    settings = {"cluster": "inline", "replicates": 2, "report": False, "out": tmp_path / "c.zarr"}
    first = sievelab.run(sievelab.Study(grid=grid, methods={"m": method}, **settings)).load()
    grid |= {"k": [1, 3, 10]}
    cube = sievelab.run(sievelab.Study(grid=grid, methods={"m": method}, **settings))
    assert (cube.n_selected == cube.k).all()
    xr.testing.assert_equal(cube.seconds.sel(k=3).variable, first.seconds.variable)


def attrs_with(design, method, defaults=None):
    return {
        "designs": {"d": {"arguments": design}},
        "methods": {"m": {"arguments": method, "defaults": defaults or {}}},
    }


A = "${grid.a}"


@pytest.mark.parametrize(
    ("old", "new", "gains"),
    [
        (({}, {"x": {"y": [1, 2]}}), ({}, {"x": {"y": [1, A]}}), {("method", "m"): {"a": 2}}),
        (({}, {"x": {}}), ({}, {"x": {"y": A}}, {"x.y": None}), {("method", "m"): {"a": None}}),
        (({}, {}), ({}, {"x": A}), {}),
        (({}, {"x": [1]}), ({}, {"x": A}), {}),
        (({}, {"x": 1, "y": 2}), ({}, {"x": A, "y": A}), {}),
        (({}, {"x": "${grid.b}"}), ({}, {"x": A}), {}),
        (({"x": 1}, {"x": 2}), ({"x": A}, {"x": A}), {}),
        (({"x": A}, {"x": 2}), ({"x": A}, {"x": A}), {}),
    ],
)
def test_a_part_gains_an_axis_only_where_its_results_have_one_known_level(old, new, gains):
    assert find_gains(attrs_with(*old), attrs_with(*new)) == gains
