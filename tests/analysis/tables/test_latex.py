import os
import shutil
import subprocess
import unicodedata
from pathlib import Path

import pytest
import yaml

import sievelab
from sievelab.analysis.tables.render import Table, render
from sievelab.core.entry import Status
from tests.helpers.cubes import made_up_cube, mark

STUDIES = Path(__file__).parents[3] / "studies"
ARTICLE = r"""\documentclass{article}
\usepackage{booktabs}
\begin{document}
\input{table.tex}
\end{document}
"""


def letters(first, last):
    return "".join(filter(str.isalpha, map(chr, range(first, last + 1))))


LABELS = {
    "specials": r"[1] * & % $ # _ { } ~ ^ \ < > | \\ ^^M \input{x} \end{tabular}",
    "quotes": "\"a\" 'b' `c` ‘d’ “e” „f“ ‚g‘ «h» ‹i› !` ?` --x – — …",
    "latin": letters(0xC0, 0x17F) + "ȘșȚțǎǖǿ",
    "vietnamese": letters(0x1EA0, 0x1EF9) + "ƠơƯư",
    "decomposed": unicodedata.normalize("NFD", "Bécu Erdős Wałęsa ≠") + " β̂ x̄ σ̃ %̂",
    "greek": letters(0x386, 0x3CE) + "ϵϑϕϖϱϰµ\u2126",
    "signs": "≈ ≠ ∞ √ ± ≤ ≥ − × · ° ÷ ∑ ∈ ∉ ≰ → ‖ ′ ″ ℓ ℝ ½ ‰ € £ § † © ™",
    "scripts": "x⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿⁱᵀ x₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ᵢⱼₖₙᵦ",
    "spaces": "a\xa0b\u2009c\u202fd\u200be\ufefff\tg\n\nh",
}
WHERE = {"n": 100, "rho": 0.5}
TABLES = {
    "plain": {"metrics": ["fdp"], "where": WHERE},
    "grouped": {"metrics": ["fdp", "precision"], "columns": ["metric", "design"], "where": WHERE},
    "percent": {"metrics": ["fdp"], "columns": "method", "percent": True},
    "published": {"metrics": ["sensitivity"], "columns": "design", "where": WHERE},
    "ranked": {"ranked": True},
}
PUBLISHED = {
    "source": "Bécu & al., 100%",
    "where": WHERE | {"metric": "sensitivity"},
    "settings": {"snr_scale": "amplitude", "level": 0.1},
    "rows": ["method"],
    "columns": {"design": ["ind", "block"]},
    "values": [["ar_clean", 0.25, 0.75]],
}


@pytest.fixture
def compile_table(tmp_path):
    """Compiles LaTeX in a minimal article, and fails on an error or a character left out."""
    if shutil.which("pdflatex") is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("pdflatex is not on PATH")
    folder = tmp_path / "article"
    folder.mkdir()
    (folder / "article.tex").write_text(ARTICLE)

    def run(latex):
        (folder / "table.tex").write_text(latex, encoding="utf-8")
        options = ["-halt-on-error", "-no-shell-escape", "-interaction=nonstopmode"]
        done = subprocess.run(
            ["pdflatex", *options, "article.tex"], cwd=folder, capture_output=True, timeout=120
        )
        log = (folder / "article.log").read_text(errors="replace")
        assert done.returncode == 0, log[-1500:]
        assert "Missing character" not in log
        assert "Output written on article.pdf" in log

    return run


def texts_shown(config):
    """Every title and label, however deep in a study's file."""
    found = []
    for key, value in config.items():
        if key == "labels":
            found += map(str, value.values())
        elif key in ("title", "source"):
            found.append(str(value))
        elif isinstance(value, dict):
            found += texts_shown(value)
    return found


def cell(label):
    lines = render(Table(["label"], [[label]]), "latex").splitlines()
    return lines[lines.index(r"\midrule") + 1].removesuffix(r" \\")


@pytest.mark.system
def test_every_table_of_a_report_compiles(tmp_path, compile_table):
    named = ["ar_clean", "weak", "screen", "ind", "block", "fdp", "precision", "design", "method"]
    labels = dict(zip(named, LABELS.values(), strict=True))
    tables = dict(TABLES)
    for name, table in TABLES.items():
        tables[f"{name}_labelled"] = table | {"labels": labels, "title": LABELS["specials"]}
    cube = made_up_cube({"tables": tables, "published": {"paper": PUBLISHED}})
    mark(cube, Status.FAILED, "ValueError: 5% of $x_1", method="weak", design="block")
    mark(cube, Status.PENDING, replicate=11, n=50)
    mark(cube, Status.NOT_APPLICABLE, method="screen", n=50)
    sievelab.report(cube, tmp_path / "report")

    written = {}
    for path in (tmp_path / "report").rglob("*.tex"):
        latex = path.read_text(encoding="utf-8")
        compile_table(latex)
        written[path.stem] = latex
    assert written.keys() >= tables.keys()
    assert r"\multicolumn" in written["grouped"] and "{[}0.75" in written["published"]
    assert all(text in written["percent"] for text in (r"\%", "failed", "n/a", "& -- &"))
    assert "rank &" in written["ranked"] and r"\Omega" in written["plain_labelled"]


@pytest.mark.system
@pytest.mark.parametrize("kind", LABELS)
def test_a_label_compiles_wherever_it_stands(compile_table, kind):
    label = LABELS[kind]
    rows = [[label, label]]
    for character in label:
        rows.append([character, character])
    table = Table([label, label], rows, title=label, notes=[label], groups=[label, label])
    compile_table(render(table, "latex"))


@pytest.mark.system
def test_the_bundled_studies_titles_and_labels_compile(compile_table):
    texts = set()
    for path in STUDIES.glob("*.yaml"):
        texts.update(texts_shown(yaml.safe_load(path.read_text(encoding="utf-8"))))
    assert any("λ" in text for text in texts)
    compile_table(render(Table(["text"], [[text] for text in sorted(texts)]), "latex"))


@pytest.mark.system
@pytest.mark.parametrize("columns", [[], ["variable"]])
def test_a_table_without_rows_compiles(compile_table, columns):
    compile_table(render(Table(columns, []), "latex"))


@pytest.mark.parametrize(
    ("label", "latex"),
    [
        ("γ ≈ ∞", r"$\gamma$ $\approx$ $\infty$"),
        ("R² λ₁", r"R\textsuperscript{2} $\lambda$\textsubscript{1}"),
        ("é e\u0301 ī", r"\'{e} \'{e} \={\i}"),
        ("β̂", r"$\hat{\mbox{$\beta$}}$"),
        ("--level 1–2", "-{}-level 1--2"),
    ],
)
def test_a_label_keeps_its_meaning(label, latex):
    assert cell(label) == latex


@pytest.mark.parametrize("label", ["Новый йод ё", "遺伝子（が）\uf900", "유전자", "גן", "جين"])
def test_other_scripts_are_left_for_xelatex(label):
    assert cell(label) == label
