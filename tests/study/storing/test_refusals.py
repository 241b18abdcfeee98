"""A cube of Bécu et al.'s study from before it took their cross-validation."""

import numpy as np
import pytest
import yaml

import sievelab
from sievelab.study.config.catalog import STUDIES
from tests.helpers.studies import run_here

NAME = "two_stage_inference"
SMALL = ["replicates=2", "grid.n=60", "grid.p=50", "grid.s=5", "grid.design=block"]


@pytest.fixture
def earlier(tmp_path):
    study = yaml.safe_load((STUDIES / f"{NAME}.yaml").read_text(encoding="utf-8"))
    del study["cv_style"]
    study["methods"] = {name: {"n_permutations": 1000} for name in ("ar_clean", "ridge_clean")}
    file = tmp_path / f"{NAME}.yaml"
    file.write_text(yaml.safe_dump(study, sort_keys=False), encoding="utf-8")
    run_here(file, SMALL, tmp_path / "cube.zarr")
    return tmp_path / "cube.zarr"


def refusal(cube, *overrides):
    with pytest.raises(sievelab.InputError) as refused:
        run_here(NAME, [*SMALL, *overrides], cube)
    return str(refused.value)


@pytest.mark.system
def test_both_ways_forward_are_named_and_work(earlier, tmp_path):
    before = sievelab.open_cube(earlier).load()
    message = refusal(earlier)
    assert message.count("cv_style is") == 1 and "the methods 'lasso_screen', 'ar_clean'" in message
    assert "To go on with the cube's own settings, add cv_style=standard. Add recompute=" in message
    kept = run_here(NAME, [*SMALL, "cv_style=standard", "replicates=3"], earlier)
    for name in ("seconds", "p_value"):
        np.testing.assert_array_equal(kept[name].isel(replicate=[0, 1]), before[name])
    recompute = next(word for word in message.split() if word.startswith("recompute="))
    replaced = run_here(NAME, [*SMALL, recompute], earlier).isel(replicate=[0, 1])
    fresh = run_here(NAME, SMALL, tmp_path / "fresh.zarr")
    np.testing.assert_array_equal(replaced["p_value"], fresh["p_value"])
    assert not fresh["p_value"].equals(before["p_value"])
    assert "add cv_style=quadrupen. " in refusal(earlier, "cv_style=standard")


@pytest.mark.system
@pytest.mark.parametrize("change", ["seed=1", "methods.ar_clean.n_permutations=99"])
def test_no_override_is_offered_that_would_not_be_enough(earlier, change):
    assert "To go on" not in refusal(earlier, change)
