import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sievelab
from sievelab.analysis.plotting.style import house_style
from sievelab.selection.output.figure import draw
from sievelab.selection.output.regions import describe_regions, draw_regions, regions_of
from sievelab.selection.output.sets import member_table
from sievelab.selection.sets import FoundSets, VariableSet
from tests.helpers.browser import chromium_page
from tests.helpers.files import write_plink

pytestmark = pytest.mark.system

RNG = np.random.default_rng(0)
COUNTS = RNG.binomial(2, 0.4, (200, 200)).astype(float)
TWINS = [*range(40, 48), 150]  # More than the terminal names, and on both chromosomes.
COUNTS[:, TWINS] = COUNTS[:, [40]]
COUNTS[:3, 45:47] = 2 - COUNTS[:3, 45:47]
Y = (COUNTS[:, 40] + COUNTS[:, 60] + RNG.standard_normal(200)).round(3)
MARKUP = '"><img src=x onerror=alert(1)>$a_{' + "long" * 60
READ_TABLE = """table => {
    const names = [...table.tHead.rows[0].cells].map(cell => cell.textContent);
    return [...table.tBodies[0].rows].map(
        row => Object.fromEntries([...row.cells].map((cell, k) => [names[k], cell.textContent])));
}"""


@pytest.fixture(scope="module")
def genotypes(tmp_path_factory):
    return sievelab.select(write_plink(tmp_path_factory.mktemp("bed"), COUNTS, Y), "phenotype")


@pytest.fixture(scope="module")
def plain():
    frame = pd.DataFrame(COUNTS).add_prefix("x").rename(columns={"x60": MARKUP})
    return sievelab.select(frame.assign(y=Y), "y")


def with_sets(selection, sets, **fit_fields):
    """The selection as if the method had found these sets."""
    numbers = np.zeros(len(selection.names))
    for number, members in enumerate(sets, start=1):
        numbers[members] = number
    fit = replace(selection.found_sets["signal_sets"].fit, set_number=numbers, **fit_fields)
    described = [VariableSet(np.array(members), np.nan, 0.5) for members in sets]
    return replace(selection, found_sets={"signal_sets": FoundSets(fit, described, None)})


def close_view(selection, members):
    regions = regions_of(selection, np.array(members))
    with house_style():
        return draw_regions(selection, selection.found_sets["signal_sets"].fit, regions)


def marks(axes):
    return {line.get_label(): line for line in axes.lines}


def written(selection, folder):
    selection.write_report(folder / "page.html")
    return (folder / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("data", ["genotypes", "plain"])
def test_the_page_lists_every_member_as_the_frame_does(request, tmp_path, data):
    selection = request.getfixturevalue(data)
    frame = selection.to_frame().set_index("variable")
    frame["number in file order"] = range(1, len(frame) + 1)
    places = ["chromosome", "position"] if data == "genotypes" else ["number in file order"]
    assert sorted(map(len, selection.sets))[0] == 1 and max(map(len, selection.sets)) > 6
    selection.write_report(tmp_path / "page.html")
    with chromium_page(offline=True) as (page, errors):
        page.set_viewport_size({"width": 1280, "height": 800})
        page.goto((tmp_path / "page.html").as_uri())
        assert page.locator(".set").count() == frame["set"].max()
        for number, members in frame.groupby("set"):
            box = page.get_by_role("region", name=f"Members of set {number} of signal_sets")
            assert box.evaluate("box => box.scrollWidth <= box.clientWidth")
            rows = box.locator("table").evaluate(READ_TABLE)
            assert sorted(row["variable"] for row in rows) == sorted(members.index)
            for row in rows:
                member = members.loc[row["variable"]]
                assert [row[name] for name in places] == [str(member[name]) for name in places]
                shown = [float(row["inclusion probability"]), float(row["p-value, tested alone"])]
                expected = [member["inclusion_probability"], member["marginal_p_value"]]
                assert shown == pytest.approx(expected, rel=1e-3, abs=0)
            section = page.locator(f"#set-1-{number}")
            assert f"{members['set_probability'].iloc[0]:.3f}" in section.locator("h3").inner_text()
            assert rows[0]["variable"] in section.locator("img").get_attribute("alt")
            assert section.locator("img").evaluate("image => image.naturalWidth") > 600
        assert page.locator("img").count() == 1 + len(selection.sets)
        assert page.evaluate("document.documentElement.scrollWidth") <= 1280
        for box in page.locator(".scroll").all():
            page.keyboard.press("Tab")
            assert box.evaluate("box => box === document.activeElement")
            assert box.get_attribute("role") == "region" and box.get_attribute("aria-label")
    assert not errors


def test_nothing_on_the_page_is_called_a_frequency(genotypes, tmp_path):
    page = written(genotypes, tmp_path)
    assert re.search(r">allele</th><th[^>]*>stability</th>", page)
    assert "<b>stability</b> is the share" in page and "frequency" not in page
    with house_style():
        assert draw(genotypes).axes[1].get_ylabel() == "stability"
    assert "frequency" in genotypes.to_frame()


def test_a_close_view_marks_the_members_among_their_neighbours(genotypes):
    selection = with_sets(genotypes, [[42, 40, 150], [60]])
    tests, other_tests, inclusion, _ = close_view(selection, [42, 40, 150]).axes
    frame = selection.to_frame()
    drawn = marks(inclusion)
    assert len({line.get_marker() for line in drawn.values()}) == 4
    for role, variable in {"lead": 42, "member": 40, "in another set": 60}.items():
        row = frame.iloc[variable]
        place = row["position"] / 1e6
        assert drawn[role].get_xydata().tolist() == [[place, row["inclusion_probability"]]]
        assert marks(tests)[role].get_ydata() == pytest.approx(-np.log10(row["marginal_p_value"]))
    assert drawn["in no set"].get_xdata()[[0, -1]].tolist() == [0.011, 0.073]
    assert marks(other_tests)["member"].get_xdata().tolist() == [0.151]
    assert [text.get_text() for text in tests.texts] == ["rs42"] and not other_tests.texts


def test_neighbours_follow_positions_and_not_the_files_order(genotypes):
    position = genotypes.loci.position.copy()
    position[99] = 1500
    selection = replace(genotypes, loci=replace(genotypes.loci, position=position))
    (region,) = regions_of(selection, np.array([0]))
    assert region.variables.tolist() == [0, 99, *range(1, 30)]


@pytest.mark.parametrize("missing", [np.nan, 0])
@pytest.mark.parametrize("unplaced", [[41], slice(None)])
def test_a_member_without_a_position_is_placed_by_its_number(
    genotypes, tmp_path, missing, unplaced
):
    position = genotypes.loci.position.copy()
    position[unplaced] = missing
    loci = replace(genotypes.loci, position=position, chromosome=np.full(200, "1", dtype=object))
    selection = with_sets(replace(genotypes, loci=loci), [[41, 40]])
    table = member_table(selection, selection.found_sets["signal_sets"].fit, np.array([41, 40]))
    assert [row[table.columns.index("number in file order")] for row in table.rows] == [42, 41]
    assert marks(close_view(selection, [41, 40]).axes[0])["lead"].get_xdata().tolist() == [42]
    with house_style():
        assert np.ptp(draw(selection).axes[0].lines[0].get_xdata()) > 0
    assert "Close view of set 1" in written(selection, tmp_path)


def test_members_on_too_many_chromosomes_are_counted(genotypes):
    chromosome = np.array([str(1 + j // 20) for j in range(200)], dtype=object)
    members = [90, 10, 30, 50, 51, 70]
    selection = replace(genotypes, loci=replace(genotypes.loci, chromosome=chromosome))
    labels = [axes.get_xlabel() for axes in close_view(selection, members).axes[3:]]
    assert labels == [f"chromosome {number}, Mb" for number in (5, 1, 2)]
    assert "3 members elsewhere" in describe_regions(regions_of(selection, np.array(members)))


def test_sets_need_no_probabilities(plain, tmp_path):
    selection = with_sets(plain, [[3, 4]], inclusion_probabilities=None)
    page = written(selection, tmp_path)
    assert ": 2 members</h3>" in page and "inclusion probability</th>" not in page
    assert len(close_view(selection, [3, 4]).axes) == 1


def test_many_sets_are_all_listed_and_only_the_first_drawn(genotypes, tmp_path):
    page = written(with_sets(genotypes, [[j, j + 100] for j in range(100)]), tmp_path)
    sections = page.split('<section class="set"')[1:]
    assert ["<img" in section for section in sections] == [True] * 20 + [False] * 80
    for j, section in enumerate(sections):
        assert re.findall(r"<td>(rs\d+)", section) == [f"rs{j}", f"rs{j + 100}"]
    assert "The first 20 sets" in page and len(page) < 2.5e6


def test_a_page_with_no_findings_says_so(tmp_path):
    frame = pd.DataFrame(COUNTS[:, :20]).add_prefix("x").assign(y=Y)
    page = written(sievelab.select(frame, "y"), tmp_path)
    assert "No variable was selected" in page and "found no set" in page
    assert "<table" not in page and "frequency" not in page
    assert "<b>stability</b> is the share" in page
