"""What is drawn once a cell, and what paired levels share."""

import numpy as np
import pytest

import sievelab
from sievelab.api import prepare
from sievelab.study.execute.replicate import draw_sample
from tests.helpers.studies import run_here, write_study

DESIGNS = """
import functools, pathlib

def respond(rng, X, replicate=0):
    return {"X": X, "y": rng.normal(size=len(X)), "beta": np.ones(X.shape[1]), "number": replicate}

def function(rng, fixed_rng, replicate, n):
    return respond(rng, fixed_rng.normal(size=(n, 3)), replicate)

class InDraw:
    def __init__(self, n):
        self.n = n

    def draw(self, rng, fixed_rng, replicate):
        return function(rng, fixed_rng, replicate, self.n)

class WhenMade:
    def __init__(self, n, fixed_rng):
        self.X = fixed_rng.normal(size=(n, 3))

    def draw(self, rng, replicate):
        return respond(rng, self.X, replicate)

class Kept:
    def __init__(self, n, fixed_rng):
        self.n, self.fixed_rng = n, fixed_rng

    def draw(self, rng, replicate):
        return function(rng, self.fixed_rng, replicate, self.n)

class TooEarly(InDraw):
    def __init__(self, n, replicate):
        pass

@functools.lru_cache(maxsize=4)
def costly(seed, n):
    with pathlib.Path(__file__).with_name("built").open("a") as file:
        file.write("x")
    return np.random.default_rng(seed).normal(size=(n, 3))

def cached(rng, fixed_rng, replicate, n):
    return respond(rng, costly(int(fixed_rng.integers(2**63)), n), replicate)

def own(rng, n, replicate=7, fixed_rng=None):
    return respond(rng, np.ones((n, 3)), (replicate, fixed_rng))

def corner(sample, fit):
    return sample.X[0, 0]
"""


def study_of(folder, target, **entry):
    designs = {"mine": {"_target_": f"own.{target}", **entry}}
    metrics = [{"corner": {"_target_": "own.corner"}}]
    grid = {"design": "mine", "n": [5, 6]}
    return write_study(folder, DESIGNS, grid=grid, designs=designs, metrics=metrics)


def samples(study, *overrides):
    plan = prepare(study, overrides)
    return [[draw_sample(plan, cell, number) for number in (0, 3)] for cell in plan.cells]


@pytest.mark.parametrize("target", ["function", "InDraw", "WhenMade", "Kept", "cached"])
def test_the_fixed_generator_follows_the_cell_and_the_seed(tmp_path, target, caplog):
    study = study_of(tmp_path, target)
    (first, later), (other_cell, _) = samples(study)
    np.testing.assert_array_equal(first.X, later.X)
    assert first.y[0] != later.y[0] and [x.extras["number"] for x in (first, later)] == [0, 3]
    assert len({x.X[0, 0] for x in (first, other_cell, samples(study, "seed=1")[0][0])}) == 3
    (small, _), (large, _) = samples(study, "paired=n")
    np.testing.assert_array_equal(small.X, large.X[:5])
    assert not caplog.text


@pytest.mark.system
@pytest.mark.parametrize("target", ["Kept", "cached"])
def test_workers_and_batches_hold_it_fixed(tmp_path, target):
    study = study_of(tmp_path, target)
    cube = sievelab.run(study, ["replicates=40", "cluster.workers=2", "replicates_per_task=10"])
    assert (cube.corner == cube.corner.isel(replicate=0)).all()
    if target == "cached":  # two cells on each of two workers
        assert len((tmp_path / "built").read_text()) <= 4
    here = run_here(study, ["replicates=40"], tmp_path / "here.zarr")
    assert here.corner.equals(cube.corner)


def test_a_user_s_own_arguments_of_these_names_keep_their_values(tmp_path, caplog):
    assert samples(study_of(tmp_path, "own"))[0][1].extras["number"] == (7, None)
    assert "default for fixed_rng" in caplog.text and "for replicate" not in caplog.text
    assert samples(study_of(tmp_path, "function", replicate=9))[0][1].extras["number"] == 9


def test_mistakes_are_named(tmp_path):
    with pytest.raises(sievelab.InputError, match="Take replicate in draw"):
        prepare(study_of(tmp_path, "TooEarly"))
    with pytest.raises(sievelab.InputError, match=r"paired: 'snt'. Did you mean 'snr'"):
        prepare(write_study(tmp_path), ["paired=snt"])
    with pytest.raises(sievelab.InputError, match=r"hold fixed 'x'. Did you mean 'X'"):
        prepare(write_study(tmp_path), ["designs.ind.fixed=x"])


def test_a_study_gives_a_built_in_its_fixed_generator(tmp_path):
    (first, later), _ = samples(write_study(tmp_path), "designs.ind.fixed=[X]")
    assert np.array_equal(first.X, later.X) and not np.array_equal(first.beta, later.beta)


def test_designs_can_be_paired_too(tmp_path):
    (ind, _), (block, _) = samples(write_study(tmp_path), "paired=design,rho", "grid.rho=0")
    np.testing.assert_allclose(ind.y, block.y)
