"""The study that `sievelab new --r` writes."""

import pytest

import sievelab

pytestmark = pytest.mark.system


def test_it_runs_and_shows_that_only_welch_keeps_its_level(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("new", "--r", "my-study")[0] == 0
    code, out, err = command("run", "study=my-study", "cluster=inline", "replicates=100")
    assert code == 0, err
    report = (tmp_path / "results/my-study_report/index.html").read_text()
    assert "welch" in out
    assert "welch" in report
    assert "n_selected" not in out + err
    assert ">n_selected<" not in report
    sizes = sievelab.summarize("results/my-study.zarr", where={"sd_ratio": 4}, pool="n")
    sizes = sizes.set_index("metric")
    assert list(sizes.index) == ["student", "welch"]
    assert sizes.loc["welch", "mean"] == pytest.approx(0.05, abs=3 * sizes.loc["welch", "mcse"])
    assert sizes.loc["student", "mean"] > 0.1
