"""A cube of commit 442ff87, whose method returns `se`, `df` and `estimate` as extras.

Never rewrite the archive.
"""

from pathlib import Path

import numpy as np
import pytest

import sievelab
from tests.helpers.archives import unpack
from tests.helpers.studies import run_here

pytestmark = pytest.mark.system


def test_it_gives_the_measures_of_a_new_run_also_once_extended_or_merged(tmp_path, monkeypatch):
    monkeypatch.chdir(unpack(Path(__file__).with_name("errors_as_extras.tar.xz"), tmp_path))
    fresh = run_here("study.yaml", ["replicates=9"], out="fresh.zarr")

    def assert_as_fresh(cube, count):
        found, expected = (
            sievelab.performance(x)[["mean", "mcse", "n"]]
            for x in (cube, fresh.isel(replicate=slice(count)))
        )
        np.testing.assert_allclose(found, expected, rtol=1e-5)  # The old truth has 7 digits.
        assert (found["n"] == count).all()

    assert_as_fresh("cube.zarr", 6)
    extended = run_here("study.yaml", ["replicates=9"])
    assert_as_fresh(extended, 9)
    np.testing.assert_array_equal(extended.ex, fresh.ex)
    assert_as_fresh(sievelab.merge(["cube.zarr", "fresh.zarr"], "merged.zarr"), 9)
    for replicate in (1, 8):
        replay = sievelab.Replay("cube.zarr", {"replicate": replicate}, plugins=".")
        assert [each.differences for each in replay.run()] == [[]]
