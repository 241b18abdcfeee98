import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sievelab
from sievelab.study.execute.replicate import run_replicate
from tests.helpers.archives import unpack
from tests.helpers.processes import ROOT
from tests.helpers.studies import ledger_of, missing_tasks, run_here, save, write_study

pytestmark = pytest.mark.system

RELEASED = Path(__file__).parents[1] / "released"
WEIGHTED = {
    "plugins": """
        def weighted(X, y, file, **options):
            return top(X * np.loadtxt(file), y)
        """,
    "grid": {"method": ["weighted"]},
}


@pytest.fixture(autouse=True)
def without_figures(monkeypatch):
    """They take most of an archive's time, and test_elsewhere.py has them."""
    monkeypatch.setattr("sievelab.pages.report.write.write_figures", lambda *_: ([], []))


@pytest.fixture
def archived(command, tmp_path):
    """Archives a cube and unpacks it. Gives the folder, and what the command said."""

    def run(cube, *flags):
        code, _, said = command("archive", cube, "--out", tmp_path / "s.zip", "--overwrite", *flags)
        assert code == 0, said
        shutil.rmtree(tmp_path / "out", ignore_errors=True)
        with zipfile.ZipFile(tmp_path / "s.zip") as zipped:
            zipped.extractall(tmp_path / "out")
        return tmp_path / "out/s", said

    return run


def contents_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def replays(cube, **where):
    replay = sievelab.Replay(cube, {"design": "ind", "replicate": 1} | where)
    return not replay.changes and all(fit.matches for fit in replay.run())


def weighted_study(home, **arguments):
    entry = {"_target_": "own.weighted", "file": str(home / "w.txt")} | arguments
    study = write_study(home, methods={"weighted": entry}, **WEIGHTED)
    (home / "w.txt").write_text("1 2 3 4 5 6")
    return study


def test_data_is_held_only_as_it_was_run_and_if_wanted(tmp_path, archived):
    home = tmp_path / "home"
    run_here(weighted_study(home))
    folder, said = archived(home / "cube.zarr", "--without-data")
    assert "Data files in the archive: none" in said and not (folder / "files/w.txt").exists()
    assert "files/w.txt | weighted | left out" in (folder / "README.md").read_text()
    (home / "w.txt").rename(folder / "files/w.txt")  # as the README tells a reader to
    assert replays(folder / "study.zarr")
    assert "w.txt (the method 'weighted'): gone since the run" in archived(home / "cube.zarr")[1]
    (home / "w.txt").write_text("6 5 4 3 2 1")
    folder, said = archived(home / "cube.zarr")
    assert "changed since the run" in said and not list(folder.rglob("w.txt"))
    assert "changed since the run" in (folder / "README.md").read_text()


def test_a_moved_study_is_found_and_its_archive_runs_again(tmp_path, archived, monkeypatch):
    before = run_here(weighted_study(tmp_path / "home", share=1.0)).load()
    moved = (tmp_path / "home").rename(tmp_path / "moved")
    (moved / "notes.md").write_text("Read me")
    flags = ["--plugins", moved, "--include", moved / "notes.md"]
    folder, said = archived(moved / "cube.zarr", *flags)
    assert "gone" not in said and (folder / "files/notes.md").read_text() == "Read me"
    shutil.rmtree(moved)
    assert "share: 1.0" in (folder / "files/study.yaml").read_text()
    monkeypatch.chdir(folder / "files")
    xr.testing.assert_equal(run_here("study.yaml")["selected"], before["selected"])


def test_a_plink_set_goes_in_whole_under_its_common_stem(tmp_path, archived):
    from bed_reader import to_bed

    (home := tmp_path / "home").mkdir()
    to_bed(home / "mice.bed", np.random.default_rng(0).integers(0, 3, (30, 6)).astype(np.int8))
    keys = {"data": str(home / "mice"), "designs": {"planted": {"needs": "data"}}}
    run_here(write_study(home, grid={"design": "planted"}, **keys))
    folder, said = archived(home / "cube.zarr")
    shutil.rmtree(home)
    assert "files/mice.bed, files/mice.bim, files/mice.fam." in said
    assert replays(folder / "study.zarr", design="planted")


def test_an_edited_cube_is_archived_as_it_is_now(tmp_path, archived):
    keys = {"paired": ["snr"], "designs": {"ind": {"fixed": ["X"]}}, "grid": {"snr": [1, 4]}}
    (style := tmp_path / "gone.mplstyle").write_text("font.size: 8")
    run_here(write_study(tmp_path / "home", figure_style={"style": str(style)}, **keys))
    style.unlink()
    cube = tmp_path / "home/cube.zarr"
    sievelab.edit(cube, {"top": "best"}, {"method": "coin"}, yes=True)
    (tmp_path / "home/own.py").unlink()
    folder, said = archived(cube)
    assert replays(folder / "study.zarr", snr=4, method="best")
    assert "gone.mplstyle is gone" in said
    text = (folder / "description.md").read_text()
    assert "levels of snr share" in text and "ind draws X once" in text and "coin" not in text
    assert "distinct mechanisms" not in text


def test_a_part_that_ran_an_earlier_version_of_a_file_keeps_it(tmp_path, archived):
    study = write_study(tmp_path / "home")
    run_here(study)
    own = study.with_name("own.py")
    own.write_text(own.read_text().replace("< 0.5", "< 0.1"))
    run_here(study, ["grid.method=top"])
    folder, said = archived(study.with_name("cube.zarr"))
    assert "< 0.1" in (folder / "files/own.py").read_text() and "the method 'coin'" in said
    assert replays(folder / "study.zarr", method="coin")
    assert "also holds other levels or parts" in (folder / "README.md").read_text()


def test_without_per_variable_arrays_a_cube_still_serves(tmp_path, archived, command):
    study = write_study(tmp_path / "home")
    whole = run_here(study)
    folder, _ = archived(study.with_name("cube.zarr"), "--without-per-variable")
    slim = folder / "study.zarr"
    assert "variable" not in xr.open_zarr(slim, consolidated=False).dims
    assert sievelab.summarize(slim).equals(sievelab.summarize(whole))
    assert command("report", slim)[0] == 0 and replays(slim)
    # A new metric must fit again, and not find that nothing was selected.
    more = ["metrics=[fdp,sensitivity,n_selected,precision]"]
    added = run_here(study, [*more, "per_variable=false"], out=slim)
    xr.testing.assert_equal(added["precision"], run_here(study, more)["precision"])


def test_an_unfinished_cube_is_folded_in_the_copy_alone(tmp_path, archived):
    study = write_study(tmp_path / "home")
    ledger = ledger_of(study)
    save(ledger, [run_replicate(ledger.plan, task) for task in missing_tasks(ledger)[:3]])
    cube = study.with_name("cube.zarr")
    before = contents_of(cube)
    assert list(cube.glob("sievelab-journal/*.npz"))
    folder, said = archived(cube)
    assert "10 of 16 fits are pending" in said and contents_of(cube) == before
    plain = xr.open_zarr(folder / "study.zarr", consolidated=False)
    np.testing.assert_array_equal(plain["fdp"], sievelab.open_cube(cube)["fdp"])


def test_a_merged_cube_has_the_files_and_versions_of_each_run(tmp_path, archived, monkeypatch):
    study = write_study(tmp_path / "home")
    for method, version in (("top", "1.0"), ("coin", "2.0")):
        (tmp_path / version / f"Some_Package-{version}.dist-info").mkdir(parents=True)
        monkeypatch.syspath_prepend(tmp_path / version)
        run_here(study, [f"grid.method={method}"], out=tmp_path / f"{method}.zarr")
    sievelab.merge([tmp_path / "top.zarr", tmp_path / "coin.zarr"], tmp_path / "both.zarr")
    shutil.rmtree(study.parent)
    folder, said = archived(tmp_path / "both.zarr")
    assert replays(folder / "study.zarr") and "different versions" in said
    pins = (folder / "software/requirements.txt").read_text()
    assert "some-package==2.0  # other runs had 1.0" in pins


def test_a_cube_of_an_earlier_release_is_checked_against_the_disk(tmp_path, archived, monkeypatch):
    home = unpack(RELEASED / "plugin_study.tar.xz", tmp_path / "home")
    monkeypatch.chdir(home)
    folder, said = archived("cube.zarr", "--plugins", ".")
    assert "were not recorded" in said and "not those that ran" not in said
    original = (home / "matrix.csv").read_text()
    (home / "matrix.csv").write_text(original.rsplit("\n", 2)[0])
    monkeypatch.chdir(tmp_path)
    assert replays(next(folder.glob("*.zarr")), design="planted", k=2)
    monkeypatch.chdir(home)
    folder, said = archived("cube.zarr", "--plugins", ".")
    assert "not those that ran the design 'planted'" in said
    assert not list(folder.rglob("matrix.csv"))


@pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")
@pytest.mark.parametrize(("file", "name"), [("format_1", "cube"), ("format_2", "edit")])
def test_released_formats_keep_their_results(tmp_path, archived, file, name):
    cube = unpack(RELEASED / f"{file}.tar.xz", tmp_path / "home") / f"{name}.zarr"
    folder, _ = archived(cube)
    assert sievelab.summarize(next(folder.glob("*.zarr"))).equals(sievelab.summarize(cube))


def test_an_earlier_release_s_cube_without_its_files_says_what_to_do(tmp_path, archived):
    home = unpack(RELEASED / "every_state.tar.xz", tmp_path / "home")
    (home / "parts.py").unlink()
    _, said = archived(home / "cube.zarr")
    assert re.search("are missing.*--plugins", said)


def test_no_credential_goes_in(tmp_path, archived, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "hunter2-of-the-session")
    plugins = """
        PASSWORD = "hunter2-in-code"

        def fetch(X, y, url, storage_options):
            raise OSError("refused hunter2-of-the-session at " + url)
        """
    entry = {"_target_": "own.fetch", "url": "https://me:hunter2-in-url@example.invalid/x"}
    entry["storage_options"] = {"key": "hunter2-in-options"}
    keys = {"grid": {"method": ["top", "fetch"]}, "methods": {"fetch": entry}}
    keys["cluster"] = {"kind": "existing", "address": "tcp://hunter2.invalid:8786"}
    study = write_study(tmp_path / "home", plugins, **keys)
    run_here(study)
    folder, said = archived(study.with_name("cube.zarr"))
    assert [path for path, content in contents_of(folder).items() if b"hunter2" in content] == []
    assert "hunter2" not in str(sievelab.status(folder / "study.zarr"))
    assert "REDACTED" in said and not (folder / "study.zarr/stored_code").exists()


def test_a_taken_name_and_a_damaged_cube_are_refused(tmp_path, command):
    run_here(write_study(tmp_path))
    cube, out = tmp_path / "cube.zarr", tmp_path / "s.zip"
    out.write_text("mine")
    code, _, said = command("archive", cube, "--out", out)
    assert code == 2 and "--overwrite" in said
    assert "inside the cube" in command("archive", cube, "--out", cube / "s.zip")[2]
    next(cube.glob("true_coefficient/c.*")).unlink()
    code, _, said = command("archive", cube, "--out", out, "--overwrite")
    assert code == 2 and f"{cube} is damaged" in said
    assert out.read_text() == "mine" and not list(tmp_path.glob("*.partial"))


def test_a_kill_leaves_the_target_and_the_cube_as_they_were(tmp_path, archived):
    run_here(write_study(tmp_path / "home"))
    (tmp_path / "s.zip").write_text("earlier")
    before = contents_of(tmp_path / "home")
    script = """
import os, zipfile, sievelab, sievelab.supplement.archive as module
module.write_report = lambda *_: None
zipfile.ZipFile.close = lambda self: os.kill(os.getpid(), 9)
sievelab.archive("home/cube.zarr", "s.zip", overwrite=True)
"""
    variables = os.environ | {"PYTHONPATH": str(ROOT)}
    ran = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=variables, timeout=120)
    assert ran.returncode == -9 and (tmp_path / "s.zip").read_text() == "earlier"
    assert contents_of(tmp_path / "home") == before
    archived(tmp_path / "home/cube.zarr")
    assert not list(tmp_path.glob(".*.partial"))
