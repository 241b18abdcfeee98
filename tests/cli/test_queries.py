"""The commands that read a cube, on real Zarr stores."""

import io
import json
import shlex
import shutil

import pandas as pd
import pytest

import sievelab
from sievelab.analysis.query import export
from sievelab.core.entry import Status
from tests.helpers.cubes import made_up_cube, mark, saved

READERS = [["status"], ["summary"], ["compare", "--baseline", "weak"], ["export"], ["report"]]
HOSTILE = ["<script>alert(1)</script>", "=1+1 & 50%_$", "weak"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    cube = made_up_cube()
    mark(cube, Status.PENDING, replicate=11)
    mark(cube, Status.FAILED, "ValueError: no", design="ind", n=50, method="weak", replicate=[2, 5])
    mark(cube, Status.NOT_APPLICABLE, "p >= n", design="block", n=50, rho=0.8, method="screen")
    return saved(cube, tmp_path_factory.mktemp("cube"))


def test_status_counts_each_computation_once_and_gives_replay_commands(path, command):
    state = json.loads(command("status", path, "--format", "json")[1])
    counts = [state[name] for name in ("done", "failed", "pending", "not_applicable")]
    assert counts == [17 * 11 - 2, 2, 17, 12]
    assert state == sievelab.status(path)
    where = ["design=ind", "n=50", "rho=0.5", "method=weak", "replicate=5"]
    replay = state["failures"][1]["replay"]
    assert shlex.split(replay) == ["sievelab", "replay", str(path), "--where", *where]
    assert f"ValueError: no\n  {replay}" in command("status", path)[1]


def test_csv_is_tidy_and_a_partial_summary_says_so(path, command):
    where = ["--where", "design=block", "n=100.0", "--where", "rho=8e-1", "method=weak,screen"]
    code, out, err = command("summary", path, *where, "--metrics", "fdp", "--format", "csv")
    frame = pd.read_csv(io.StringIO(out))
    expected = made_up_cube().fdp.sel(design="block", n=100, rho=0.8)[1:, :11].mean("replicate")
    assert code == 0
    assert list(frame)[3:8] == ["method", "metric", "mean", "mcse", "n"]
    assert frame["mean"].tolist() == pytest.approx(expected.values)
    assert "Partial results" in err
    for format in ("table", "markdown", "latex"):
        assert "Partial results" in command("summary", path, *where, "--format", format)[1]


def test_rows_and_columns_can_be_chosen(path, command):
    words = ["--metrics", "fdp", "--rows", "n", "--columns", "method", "--pool", "design,rho"]
    lines = command("summary", path, *words, "--percent")[1].splitlines()
    assert lines[0].split() == ["n", "metric", "ar_clean", "weak", "screen", "replicates", "failed"]
    assert [line.split()[:3] for line in lines[2:4]] == [
        ["50", "fdp", "(%)"],
        ["100", "fdp", "(%)"],
    ]


def test_export_has_a_row_for_each_entry_also_when_it_streams(path, command, monkeypatch):
    whole = command("export", path)[1]
    frame = pd.read_csv(io.StringIO(whole))
    assert len(frame) == 8 * 3 * 12
    assert frame["fdp"].notna().equals(frame["status"] == "done")
    pd.testing.assert_frame_equal(frame, sievelab.export(path), check_dtype=False)
    monkeypatch.setattr(export, "_FRAME_ENTRIES", 100)
    assert command("export", path)[1] == whole


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--where", "n=75"], "n=75 is not in the grid. The cube has n: 50, 100."),
        (["--where", "desing=ind"], "Did you mean 'design'?"),
        (["--where", "block"], "factor=level"),
        (["--metrics", "fdr"], "Did you mean 'fdp'?"),
        (["--pool", "method"], "Unknown axis to pool"),
        (["--rows", "rh"], "Did you mean 'rho'?"),
        (["--rows", "n", "--format", "csv"], "always tidy"),
        (["--correction", "hlom"], "Did you mean 'holm'?"),
    ],
)
def test_a_bad_query_gets_one_message(path, command, words, message):
    code, out, err = command("summary", path, *words)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize("words", READERS)
def test_a_missing_newer_or_damaged_cube_gets_one_message(path, command, tmp_path, words):
    def refusal(cube):
        code, out, err = command(words[0], cube, *words[1:])
        assert (code, out, err.count("\n")) == (2, "", 1)
        return err

    assert "cube" in refusal(tmp_path / "nothing.zarr")
    assert "cube" in refusal(tmp_path)
    copy = shutil.copytree(path, tmp_path / "copy.zarr")
    next(file for file in (copy / "status" / "c").rglob("*") if file.is_file()).write_text("oops")
    assert "damaged" in refusal(copy)
    metadata = json.loads((copy / "zarr.json").read_text())
    metadata["attributes"]["format_version"] += 1
    (copy / "zarr.json").write_text(json.dumps(metadata))
    assert "newer" in refusal(copy)


def test_reading_runs_no_code_that_the_cube_names_and_labels_stay_text(
    command, tmp_path, monkeypatch
):
    (tmp_path / "planted.py").write_text("open('ran', 'w').close()\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    planted = {"_target_": "planted.f", "target": "planted.f", "arguments": {}}
    config = {"description": HOSTILE[0], "methods": {"weak": planted}, "tables": {"all": {}}}
    cube = made_up_cube(config, methods=HOSTILE).isel(n=[0], rho=[0])
    cube.attrs["methods"]["weak"] |= planted
    cube.attrs["metrics"]["fdp"] = cube.attrs["designs"]["ind"] = planted
    mark(cube, Status.FAILED, HOSTILE[0], replicate=0)
    cube["warning"][:] = HOSTILE[0]
    path = saved(cube, tmp_path)
    for words in [*READERS, ["summary", "--level", "0.2", "--where", f"method={HOSTILE[1]}"]]:
        assert command(words[0], path, *words[1:])[0] == 0
    assert not (tmp_path / "ran").exists()
    report = tmp_path / "made_up_report"
    assert "<script>alert" not in (report / "index.html").read_text()
    assert r"=1+1 \& 50\%\_\$" in (report / "tables" / "all.tex").read_text()
    for text in ((report / "tables" / "all.csv").read_text(), command("export", path)[1]):
        assert ",'=1+1" in text
        assert ",=" not in text


def test_new_overwrites_nothing(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("new", "my-study")[0] == 0
    assert "already exists" in command("new", "my-study")[2]
    assert "already exists" in command("new", "--r", "my-study")[2]
    assert "cannot name a study" in command("new", "../up")[2]
    assert {file.name for file in tmp_path.glob("*/*")} == {"my-study.yaml", "my_study_parts.py"}
