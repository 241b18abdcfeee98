"""Hydra's ways to remove values, sweep and show a config."""

import pytest

import sievelab
from sievelab.study.config.settings import load_config
from tests.helpers.studies import write_study


def test_a_tilde_with_values_removes_just_those(tmp_path):
    metrics = ["fdp", {"mine": "own.top", "yours": "own.top"}]
    study = write_study(tmp_path, grid={"snr": [1, 2.5, 4]}, metrics=metrics, seed=3)
    removed = ["~grid.method=top", "~grid.snr=1.0,4", "~metrics=mine", "~seed=3", "~grid.rho"]
    values = load_config(study, removed).values
    assert (values["grid"]["method"], values["grid"]["snr"], values["seed"]) == (["coin"], [2.5], 0)
    assert values["metrics"] == ["fdp", {"yours": "own.top"}] and "rho" not in values["grid"]
    for override, why in {
        "~grid.method=tpo": "Did you mean 'top'",
        "~grid.k=1": "does not set",
        "~grid.n=20": "has no levels",
    }.items():
        with pytest.raises(sievelab.InputError, match=why):
            sievelab.dry_run(study, [override])


def test_cfg_job_prints_a_study_and_runs_nothing(tmp_path, command):
    study, words = write_study(tmp_path), ["grid.n=20,30", "cluster=slurm", "cluster.workers=3"]
    code, out, _ = command("run", f"study={study}", "-m", *words, "--cfg", "job")
    assert code == 0 and not (tmp_path / "cube.zarr").exists()
    (tmp_path / "shown.yaml").write_text(out)
    assert load_config(tmp_path / "shown.yaml").values == load_config(study, words).values
    assert "one seed" in command("run", "-m", f"study={study}", "seed=1,2")[2]
    with pytest.raises(SystemExit):
        command("run", f"study={study}", "--multi-run")


def test_an_override_changes_one_entry_and_not_its_yaml_aliases(tmp_path):
    (tmp_path / "study.yaml").write_text(
        "methods:\n"
        "  ar_clean: &shared {level: 0.1, selector: {k: 1}}\n"
        "  ols_clean: *shared\n"
        "  ridge_clean: {<<: *shared}\n"
    )
    overrides = ["methods.ar_clean.level=0.2", "methods.ar_clean.selector.k=2"]
    methods = load_config(tmp_path / "study.yaml", overrides).values["methods"]
    assert methods["ar_clean"] == {"level": 0.2, "selector": {"k": 2}}
    assert methods["ols_clean"] == methods["ridge_clean"] == {"level": 0.1, "selector": {"k": 1}}
