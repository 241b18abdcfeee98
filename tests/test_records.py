"""The manual's tables come from the recorded runs, and those are runs of today's studies."""

import re

import pytest

import sievelab
from docs import gallery, record
from sievelab.analysis.spec import figure_kinds
from sievelab.analysis.stats.published import published_values
from sievelab.core.levels import as_list, level_key

STUDIES = sorted(path.name.partition("-")[0] for path in record.SUMMARIES.glob("*-summary.csv"))


@pytest.mark.parametrize("page", record.PAGES, ids=lambda page: page.name)
def test_a_page_agrees_with_the_records(page):
    text = page.read_text(encoding="utf-8")
    assert text == record.rewritten(text), "Run python -m docs.record"


def test_the_page_of_methods_lists_each_once():
    text = (record.DOCS / "methods.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `(\w+)` \|", text.partition("## In Python")[0], re.MULTILINE)
    assert sorted(listed) == sorted(sievelab.available()["method"])


def test_the_gallery_shows_each_kind_as_its_study_defines_it():
    text = gallery.PAGE.read_text(encoding="utf-8")
    assert text == gallery.rewritten(text), "Run python -m docs.gallery"
    assert sorted(re.findall(r"^    kind: (\w+)$", text, re.MULTILINE)) == sorted(figure_kinds())


def test_the_index_lists_every_page():
    listed = set(
        re.findall(r"\]\(([\w-]+\.md)\) \|", (record.DOCS / "index.md").read_text("utf-8"))
    )
    assert listed == {page.name for page in record.DOCS.glob("*.md")} - {"index.md"}


def test_the_changelog_and_the_citation_have_this_version():
    root, version = record.DOCS.parent, sievelab.__version__
    assert re.search(r"^## (\S+)", (root / "CHANGELOG.md").read_text("utf-8"), re.M)[1] == version
    assert f"\nversion: {version}\n" in (root / "CITATION.cff").read_text("utf-8")


def test_an_edited_number_shows():
    text = (record.DOCS / "papers/becu-inference.md").read_text(encoding="utf-8")
    edited = text.replace("[76.1]", "[76.2]")
    assert edited != text == record.rewritten(edited)


@pytest.mark.parametrize("study", STUDIES)
def test_a_record_has_the_whole_study(study):
    config, summary = record.config_of(study), record.read(study, "summary")
    assert not {"failed", "pending"} & set(summary)
    for axis, levels in config["grid"].items():
        assert set(map(level_key, summary[axis])) == set(map(level_key, as_list(levels))), axis
    counts = summary["count"] + summary.get("not_applicable", 0)
    assert counts.groupby([summary[x] for x in config["grid"]]).max().min() >= config["replicates"]


@pytest.mark.parametrize("study", " ".join(record.PAPERS.values()).split())
def test_the_verdicts_are_on_all_that_the_study_cites(study):
    config, verdicts = record.config_of(study), record.read(study, "verdicts")
    values, claims = (verdicts[(verdicts["relation"] == "equals") == x] for x in (True, False))
    assert values["published"].tolist() == [each.value for each in published_values(config)]
    assert list(claims["name"].unique()) == list(config["claims"])
    for name, text in zip(claims["name"], claims["claim"], strict=True):
        assert text.startswith(config["claims"][name]["text"])
    assert not verdicts["note"].str.contains("the cube|needed").any()
    same = values.merge(record.read(study, "summary"), on=[*config["grid"], "metric"])
    assert len(same) == len(values) and (same["mean_x"] == same["mean_y"]).all()
