import csv
import io
import json

import numpy as np
import pandas as pd
import pytest

import sievelab
from sievelab.analysis.plotting.style import house_style
from sievelab.designs.genotypes import draw_allele_counts
from sievelab.selection.output.figure import draw
from tests.helpers.browser import chromium_page
from tests.helpers.files import people, write, write_plink
from tests.helpers.studies import run_here

STANDARD = ["variable", "selected", "p_value", "adjusted_p_value", "coefficient"]
HOSTILE = ["=1+1", "<script>alert(1)</script>", "$a_{b$ & 5%", "[bold]x|y", "007", "\x1b[2Jx"]


@pytest.fixture
def table(tmp_path):
    return write(tmp_path, people(80))


@pytest.fixture
def hostile(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(200, 6)), columns=HOSTILE)
    return write(tmp_path, frame.assign(y=frame.sum(axis=1) + rng.normal(size=200)))


@pytest.fixture
def genotypes(tmp_path):
    rng = np.random.default_rng(0)
    counts = draw_allele_counts(rng, 200, rng.uniform(0.2, 0.5, 60), 0.8, 10).astype(float)
    male = np.arange(200) % 2
    y = counts[:, 42] + 4 * male + rng.normal(size=200)
    counts[rng.random(counts.shape) < 0.02] = np.nan
    traits = pd.DataFrame({"id": [f"I{i}" for i in range(200)], "sex": male, "hdl": y})
    bed = write_plink(tmp_path, counts, chromosomes=[2] * 20 + ["X"] * 20 + [10] * 20)
    return bed, write(tmp_path, traits.sample(frac=1, random_state=0))


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_the_csv_has_the_standard_columns_and_a_row_for_every_variable(command, table):
    code, out, err = command("select", table, "--response", "y", "--format", "csv", "--seed", 3)
    assert (code, list(rows(out)[0])) == (0, STANDARD)
    assert [(row["variable"], row["selected"]) for row in rows(out)] == [
        ("größe", "false"),
        ("dose", "true"),
        ("visits", "false"),
        ("city=New York", "false"),
        ("city=Zürich", "false"),
    ]
    assert {row["p_value"] + row["adjusted_p_value"] for row in rows(out)} == {""}
    assert "seed 3" in err
    assert "Fitting" in err


def test_details_come_after_the_standard_columns(command, table):
    dose = rows(command("select", table, "--response=y", "--format=csv", "--details")[1])[1]
    assert list(dose)[:5] == STANDARD
    assert float(dose["frequency"]) == 1
    assert (
        json.loads(command("select", table, "--response=y", "--format=json")[1])[1]["frequency"]
        == 1
    )
    assert "frequency" in command("select", table, "--response=y")[1]


def test_several_methods(command, table):
    words = "select", table, "--response", "y", "--method", "ar_clean,ols_clean", "univariate"
    everything = rows(command(*words, "--format", "csv", "--set", "correction=bonferroni")[1])
    assert list(everything[0]) == [*STANDARD, "method"]
    alone = [row for row in everything if row["method"] == "univariate"][1]
    assert float(alone["adjusted_p_value"]) == pytest.approx(5 * float(alone["p_value"]), abs=0)
    lines = command(*words)[1].splitlines()
    assert lines[1].split() == ["ar_clean"] * 3 + ["ols_clean"] * 3 + ["univariate"] * 3
    assert lines[4].split()[:2] == ["dose", "true"]


@pytest.mark.parametrize("method", ["multi_clean", "ar_clean", "univariate"])
def test_an_empty_selection_is_explained(command, table, method):
    code, out, _ = command("select", table, "--response=y", "--ignore=dose", "--method", method)
    assert code == 0
    assert f"{method} selected no variable at a nominal rate of 0.05" in out
    assert "does not show that no variable matters" in out


@pytest.mark.parametrize(
    "words, message",
    [
        (["--response=yy"], "Did you mean 'y'"),
        (["--response=y", "--set", "level"], "KEY=VALUE"),
        (["--response=y", "--report=out.csv"], "ends in .html"),
        (["--response=y", "--encoding=rot13"], "Unknown encoding"),
        (["--response=y", "--max-memory=1e-6"], "would need"),
    ],
)
def test_bad_input_gets_one_message(command, table, words, message):
    code, out, err = command("select", table, *words)
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_names_stay_text(command, hostile, tmp_path):
    def printed(format, *more):
        words = "--response=y", "--method=univariate", "--format", format
        return command("select", hostile, *words, *more)[1]

    assert [row["variable"] for row in json.loads(printed("json"))] == HOSTILE
    assert [row["variable"] for row in rows(printed("csv"))][:5] == ["'=1+1", *HOSTILE[1:5]]
    assert r"\$a\_\{b\$ \& 5\%" in printed("latex")
    assert "<script>" not in printed("markdown")
    terminal = printed("table", "--report", tmp_path / "r.html")
    assert "[bold]x|y" in terminal
    assert "\x1b" not in terminal
    page = (tmp_path / "r.html").read_text()
    assert "<script>" not in page
    assert "&lt;script&gt;alert(1)" in page


def test_a_locus_is_found_in_genotypes(command, genotypes):
    bed, traits = genotypes
    words = "--response", "HDL", "--phenotypes", traits, "--covariates", "sex"
    code, out, err = command("select", bed, *words)
    assert code == 0
    assert out.splitlines()[3].split()[:4] == ["rs42", "10", "43000", "A"]
    assert "missing genotypes" in err


def test_the_figure_has_a_manhattan_plot_and_a_confidence_path(genotypes):
    bed, traits = genotypes
    arguments = {"phenotypes": traits, "covariates": "sex", "settings": {"n_draws": 5}}
    selection = sievelab.select(bed, "hdl", method="acsel", interactions="rs5?", **arguments)
    with house_style():
        manhattan, _, path = draw(selection).axes
    assert [tick.get_text() for tick in manhattan.get_xticklabels()] == ["2", "10", "X", "products"]
    marked = selection.marginal_pvalues[selection.fits["acsel"].selected]
    np.testing.assert_allclose(10 ** -manhattan.lines[-1].get_ydata(), marked)
    assert "rs42" in [text.get_text() for text in path.get_yticklabels()]


@pytest.mark.system
def test_the_report_opens_offline(hostile, tmp_path):
    sievelab.select(hostile, "y").write_report(tmp_path / "new" / "r.html")
    with chromium_page() as (page, errors):
        page.goto((tmp_path / "new" / "r.html").as_uri())
        assert page.evaluate("document.images[0].naturalWidth") > 1000
        assert HOSTILE[1] in page.locator("td").all_inner_texts()
    assert not errors


def test_a_study_on_the_users_file(table, tmp_path):
    overrides = [f"data={table}", "response=y", "ignore=[visits]", "replicates=3", "grid.s=1"]
    cube = run_here("own_data", [*overrides, "grid.method=univariate"], tmp_path / "c.zarr")
    assert cube.variable_name.values[0].tolist() == [
        "größe",
        "dose",
        "city=New York",
        "city=Zürich",
    ]
    assert (cube.sensitivity == 1).all()
    with pytest.raises(sievelab.InputError, match="data=FILE"):
        run_here("own_data", [], tmp_path / "d.zarr")


def test_covariates_from_a_file_of_their_own(command, tmp_path):
    frame = people().rename(columns={"größe": "PC1", "visits": "PC2"})
    main = write(tmp_path, frame[["id", "dose"]])
    traits = write(tmp_path, frame[["id", "y"]], "traits.csv")
    components = write(tmp_path, frame[["id", "PC1", "PC2"]][::-1], "components.csv")
    files = [main, "--phenotypes", traits, "--phenotypes", components]
    model = ["--response", "y", "--covariates", "PC*", "--method", "univariate"]
    code, out, _ = command("select", *files, *model, "--format", "csv")
    twin = sievelab.select(
        main, "y", phenotypes=[traits, components], covariates="PC1,PC2", method="univariate"
    )
    design = np.column_stack([frame[["dose", "PC1", "PC2"]], np.ones(len(frame))])
    slope = pytest.approx(np.linalg.lstsq(design, frame.y, rcond=None)[0][0])
    assert code == 0 and float(rows(out)[0]["coefficient"]) == slope
    assert twin.to_frame().coefficient.tolist() == [slope]


def test_an_option_that_takes_one_value_says_which_it_used(command, table):
    repeats = ["--response", "dose", "--response", "y", "--seed", 1, "--seed", 1]
    repeats += ["--set", "level=0.2", "--set", "level=0.1"]
    code, out, err = command("select", table, "--method", "univariate", *repeats)
    assert code == 0 and "response 'y'" in out
    assert "--response takes one value, and was given 'dose', 'y'" in err
    assert "--set level takes one value" in err and "--seed takes" not in err
