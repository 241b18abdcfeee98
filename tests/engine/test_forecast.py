"""`dry_run` against the cube that the run then makes."""

import pytest

import sievelab
from tests.helpers.studies import run_here, write_study

PARTS = """
    def tested(X, y, rng):
        return {"selected": [0], "pvalues": rng.random(X.shape[1])}

    def sparse(X, y, rng):
        coef = np.zeros(X.shape[1])
        coef[rng.choice(len(coef), 3)] = rng.normal(size=3)
        return {"coef": coef}
"""
slow = pytest.mark.system


@pytest.mark.parametrize(
    ("grid", "keys"),
    [
        ({}, {}),
        pytest.param({"p": [6, 20_000], "design": "ind"}, {"replicates": 30}, marks=slow),
        pytest.param(
            {"p": [6, 40_000], "design": "ind", "method": ["top", "sparse"]},
            {"replicates": 120},
            marks=slow,
        ),
        pytest.param({"rho": [0.1, 0.5, 0.8], "p": [6, 60]}, {"replicates": 150}, marks=slow),
        pytest.param({"snr": [1, 2, 3]}, {"replicates": 300, "per_variable": False}, marks=slow),
    ],
)
def test_size_and_files_are_within_a_factor_of_two(tmp_path, grid, keys):
    methods = {name: f"own.{name}" for name in ("tested", "sparse")}
    grid = {"method": ["top", *methods], "n": 5} | grid
    study = write_study(tmp_path, PARTS, methods=methods, grid=grid, **keys)
    forecast = sievelab.dry_run(study)
    run_here(study)
    sizes = [file.stat().st_size for file in (tmp_path / "cube.zarr").rglob("*") if file.is_file()]
    assert 0.5 < forecast.files / len(sizes) < 2
    assert 0.5 < forecast.stored_bytes / sum(sizes) < 2
