"""The manual's examples run as they are written."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

import sievelab
from docs import gallery
from sievelab.analysis.spec import figure_kinds
from sievelab.cli.main import COMMANDS
from tests.helpers.manual import ROOT, arguments_of, blocks, steps

pytestmark = pytest.mark.system

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python")],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for number, block in enumerate(blocks(page, "python"), start=1):
        exec(compile(block, f"{page.name}, example {number}", "exec"), namespace)


@pytest.fixture
def follow(command, tmp_path, monkeypatch):
    """Runs a page's commands in an empty folder, and checks the output that it shows."""

    def follow(name):
        monkeypatch.chdir(tmp_path)
        page, printed = ROOT / name, ""
        for line in steps(page, tmp_path):
            words = arguments_of(line)
            if words is None or words[0] == "explore":  # which serves until it is stopped
                continue
            code, out, err = command(*words, *["cluster=inline"] * (words[0] == "run"))
            assert code == ("# exits with 1" in line), err
            assert "could not be drawn" not in err and "is skipped" not in err
            printed += out.replace(f"{tmp_path}/", "")
        assert printed
        for shown in blocks(page, "text"):
            assert shown in printed

    return follow


@pytest.mark.parametrize("page", ["README.md", "docs/from-simdesign.md", "docs/fixing-a-method.md"])
def test_a_guide_runs_and_prints_what_it_shows(follow, page):
    follow(page)
    for cube in Path("results").glob("*.zarr"):
        assert sievelab.status(cube)["failed"] == 0


def test_the_tutorial_runs_and_prints_what_it_shows(follow):
    follow("docs/tutorial.md")
    (grid,) = blocks(ROOT / "docs/tutorial.md", "yaml")
    assert grid in Path("studies/mine.yaml").read_text()
    assert Path("paper/figures/by_cutoff.pdf").exists()
    replicates = pd.read_csv("replicates.csv")
    assert set(replicates["status"]) == {"done"}
    assert replicates["replicate"].max() == 99


def test_the_guide_to_a_new_factor_adds_both(follow):
    follow("docs/adding-a-factor.md")
    assert sievelab.status("results/power.zarr")["done"] == 2 * 2 * 2 * 20


def test_a_refusal_names_what_changed_and_all_that_is_to_be_recomputed(
    command, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    list(steps(ROOT / "docs/from-simdesign.md", tmp_path))
    run = ["run", "study=trial.yaml", "replicates=2", "cluster=inline", "report=false"]
    assert command(*run)[0] == 0
    code, _, err = command(*run, "+grid.k=1,2", "paired=[k]", "recompute=welch")
    assert code == 2 and "`condition` are N, d in the cube and N, d, k now" in err
    assert "recompute=trial,welch " in err


def test_the_gallery_draws_every_kind(tmp_path):
    gallery.draw(tmp_path, ["replicates=8", "cluster=inline"])
    assert {path.stem.removeprefix("gallery-") for path in tmp_path.iterdir()} == {*figure_kinds()}


def test_the_notebook_gives_the_outputs_that_it_shows(tmp_path, monkeypatch):
    for name in ("JUPYTER_DATA_DIR", "IPYTHONDIR"):  # so that the kernel is this Python's
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))

    def results(notebook):
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        return [output.data["text/plain"] for output in outputs if "data" in output]

    notebook = nbformat.read(ROOT / "examples/query_a_cube.ipynb", as_version=4)
    shown = results(notebook)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert shown and results(notebook) == shown


def test_the_site_has_an_entry_for_each_public_name_and_command(tmp_path):
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    api, commands = ((tmp_path / f"{page}.html").read_text() for page in ("api", "commands"))
    for name in sievelab.__all__:
        assert re.search(rf'<h2 id="sievelab\.[\w.]+\.{name}"', api), name
        assert f"`{name}`" in (ROOT / "docs/api.md").read_text(), name
    for name in COMMANDS:
        assert f"usage: sievelab {name}" in commands
        assert f"`sievelab {name}`" in (ROOT / "docs/commands.md").read_text(), name


def test_the_messages_that_troubleshooting_quotes_exist():
    source = " ".join(path.read_text() for path in ROOT.glob("sievelab/**/*.py"))
    quoted = re.findall(r"^\| `([^`(]+)` \|", (ROOT / "docs/troubleshooting.md").read_text(), re.M)
    assert len(quoted) > 10
    assert [text for text in quoted if text.removeprefix("selected ") not in source] == []
