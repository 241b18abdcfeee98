"""Tests of groups on a user's own data."""

import io

import numpy as np
import pandas as pd
import pytest

import sievelab
from sievelab.cli.main import main
from tests.helpers.files import write

RNG = np.random.default_rng(0)
X = RNG.normal(size=(160, 12))
X[:, 0] = 1  # It is left out, so the fitted columns are not the file's.
X[:, 4] = X[:, 3] + 0.1 * X[:, 4]
X[:, 5] = X[:, 3]
FRAME = pd.DataFrame(X).add_prefix("x").assign(y=X[:, 3] + X[:, 9] + RNG.normal(size=160))
GENES = {"x2": "A", "x3": "A", "x4": "A", "x5": "A", "x8": "B", "x9": "B"}
GENE_SETS = [["x2", "x3", "x4", "x5"], ["x8", "x9"]]


def sets_of(method="cluster_clean", **options):
    return sorted(map(sorted, sievelab.select(FRAME, "y", method=method, **options).sets))


def test_clusters_are_found_and_a_duplicate_joins_its_set():
    assert sets_of() == sets_of("group_lasso_clean") == [["x3", "x4", "x5"], ["x9"]]


@pytest.mark.parametrize("method", ["cluster_clean", "group_lasso_clean", "enet_clean"])
def test_given_groups_are_tested(method):
    assert sets_of(method, groups=GENES) == GENE_SETS


def test_groups_as_a_series_or_a_table_with_gaps():
    series = pd.Series(GENES | {"x1": None, "x10": None})
    table = series.rename_axis("Variable").reset_index(name="Group")
    assert sets_of(groups=series) == sets_of(groups=table) == GENE_SETS


@pytest.mark.parametrize("groups", [3, list("aaabbbcccddd")])
def test_sizes_and_labels_count_the_variables_that_are_left_out(groups):
    found = sets_of("ar_clean", settings={"test_groups": groups})
    assert found == [["x10", "x11", "x9"], ["x3", "x4", "x5"]]


def test_weights_count_the_variables_that_are_left_out():
    weights = np.where(np.arange(12) == 9, 1, np.inf)
    assert sievelab.select(FRAME, "y", method=sievelab.LassoCV(weights=weights)).selected == ["x9"]


@pytest.mark.parametrize(
    "text",
    [
        "variable,group\n" + "".join(f"{name},{gene}\n" for name, gene in GENES.items()),
        "\ufeffGroup\tnote\tVariable\r\n"
        + "".join(f"{ord(gene)}\t\t {name}\r\n" for name, gene in GENES.items()),
    ],
    ids=["csv", "tabs"],
)
def test_the_command_prints_each_sets_p_value(tmp_path, capsys, text):
    (tmp_path / "genes.txt").write_bytes(text.encode())
    words = [write(tmp_path, FRAME), "--response=y", "--groups", tmp_path / "genes.txt"]
    assert (
        main(["select", *map(str, words), "--method=cluster_clean,ar_clean", "--format=csv"]) == 0
    )
    printed = capsys.readouterr()
    frame = pd.read_csv(io.StringIO(printed.out)).query("method == 'cluster_clean'")
    assert list(frame)[-2:] == ["set_p_value", "set_adjusted_p_value"]
    labels = [0, 1, 1, 1, 2, 3, 4, 4, 5, 6]
    fit = sievelab.ScreenAndClean(test_groups=labels, random_state=0)
    fit.fit(np.delete(X, [0, 5], axis=1), FRAME["y"])
    by_set = frame.groupby("set")
    assert by_set["set_p_value"].first().tolist() == pytest.approx(fit.set_pvalues_)
    assert by_set["set_adjusted_p_value"].first().tolist() == pytest.approx(
        fit.set_adjusted_pvalues_
    )
    assert frame["set_p_value"].notna().tolist() == [name in GENES for name in FRAME.columns[:-1]]


def test_the_table_and_the_page_give_p_values_and_say_what_the_level_means(tmp_path, capsys):
    words = [write(tmp_path, FRAME), "--response=y", "--method=cluster_clean"]
    words += ["--set", "correction=holm", "--report", tmp_path / "page.html"]
    assert main(["select", *map(str, words)]) == 0
    out, page = capsys.readouterr().out, (tmp_path / "page.html").read_text()
    assert "adjusted_p_value  size" in out and "probability" not in out
    assert "2 sets at a nominal rate of 0.05 (the chance of any false set)" in " ".join(out.split())
    assert "cluster_clean tests groups, and found 2 sets" in page and "so it selected 1 var" in page
    assert "3 members, p-value" in page and "inclusion probability" not in page


def test_names_that_do_not_match_are_noted():
    notes = sievelab.select(FRAME, "y", method="cluster_clean", groups=GENES | {"X1": "C"}).notes
    assert "The groups list 1 name of no variable here: 'X1'." in notes
    assert any(note.startswith("In no group, and so tested alone: 'x0', 'x1'") for note in notes)


@pytest.mark.parametrize(
    ("method", "groups", "message"),
    [
        ("multi_clean", GENES, "multi_clean cannot take groups. Use --method cluster_clean"),
        ("cluster_clean", {"rs1": "A"}, "name none of the variables"),
        ("cluster_clean", pd.Series(["A", "B"], ["x1", "x1"]), "'x1' is in the groups 'A', 'B'"),
        ("cluster_clean", pd.DataFrame({"snp": ["x1"], "gene": ["A"]}), "needs a header with"),
        ("cluster_clean", "no_such_file.csv", "no_such_file.csv"),
        ("cluster_clean", ["A", "B"], "a file, a DataFrame or a dict"),
        ("cluster_clean", {"A": ["x1", "x2"]}, "Map each variable to its group"),
        ("cluster_clean", {"x1": None, "": "A"}, "The groups are blank"),
        ("lasso_screen", GENES, "lasso_screen cannot take groups"),
    ],
)
def test_bad_groups(method, groups, message):
    with pytest.raises(sievelab.InputError, match=message):
        sets_of(method, groups=groups)


def test_groups_that_are_not_as_they_seem_get_a_caution():
    groups = {"x3": "A", "x5": "B", "x8": "1", "x9": "1.0"}
    notes = " ".join(sievelab.select(FRAME, "y", method="cluster_clean", groups=groups).notes)
    assert "different groups: '1', '1.0'." in notes and "that one's group instead: 'x5'." in notes
    assert ["x8", "x9"] in sets_of(groups={"x8": 1, "x9": 1.0})


def test_a_category_stands_for_its_indicators():
    site = np.resize(list("abc"), 160)
    frame = FRAME.assign(site=site, y=FRAME["y"] + 3 * (site == "b"))
    found = sievelab.select(frame, "y", method="cluster_clean", groups={"site": "place"})
    assert ["site=b", "site=c"] in found.sets


def test_groups_given_twice_are_refused():
    with pytest.raises(sievelab.InputError, match="both give the groups"):
        sets_of(groups=GENES, settings={"test_groups": 5})
