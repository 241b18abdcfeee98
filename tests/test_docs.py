"""The manual's examples run as they are written."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.system

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```$", text, flags=re.MULTILINE | re.DOTALL)


def without_digits(text):
    """A table's words, which stay the same where rounding differs between machines."""
    return re.sub(r"[-\d. ]+", " ", text)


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


def test_the_tutorial_runs_and_prints_the_tables_it_shows(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tutorial, printed = ROOT / "docs" / "tutorial.md", ""
    for line in "".join(blocks(tutorial, "sh")).splitlines():
        program, *words = shlex.split(line)
        code, out, err = command(*words, *["cluster.workers=1"] * (words[0] == "run"))
        assert (program, code) == ("sievelab", 0), err
        assert "could not be drawn" not in err
        printed += out
    shown = blocks(tutorial, "text")
    assert shown
    for block in shown:
        assert without_digits(block) in without_digits(printed)
    assert (tmp_path / "results" / "mine_report" / "figures" / "by_cutoff.pdf").exists()
    replicates = pd.read_csv("replicates.csv")
    assert set(replicates["status"]) == {"done"}
    assert replicates["replicate"].max() == 29
