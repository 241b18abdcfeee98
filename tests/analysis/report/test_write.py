import json
import re
from pathlib import Path

import pandas as pd
import pytest

import sievelab
from sievelab.analysis.report.write import default_folder
from sievelab.core.entry import Status
from tests.helpers.browser import chromium_page
from tests.helpers.cubes import made_up_cube, mark, saved
from tests.helpers.studies import run_here, write_study

SKIPPED = {"figures": {"none": {"kind": "boxes", "metrics": "absent"}}}
TABLES = {"tables": {"rates": {"metrics": "fdp", "rows": "method", "columns": ["design", "n"]}}}


def test_a_new_report_removes_its_stale_files_and_no_others(tmp_path):
    sievelab.report(made_up_cube(SKIPPED | {"tables": {"old": {}}}), tmp_path)
    (tmp_path / "tables" / "mine.csv").touch()
    page = sievelab.report(made_up_cube(SKIPPED), tmp_path)
    assert {file.name for file in (tmp_path / "tables").iterdir()} == {
        "mine.csv",
        "summary.csv",
        "comparisons.csv",
    }
    assert "Figure none is skipped" in page.read_text()


def test_where_a_report_goes(tmp_path):
    cube = made_up_cube(SKIPPED)
    cube.encoding["source"] = "s3://bucket/runs/big.zarr/"
    assert default_folder(cube) == Path("results/big_report")
    (tmp_path / "file").touch()
    with pytest.raises(sievelab.InputError, match="Cannot write to"):
        sievelab.report(cube, tmp_path / "file")


@pytest.mark.system
def test_the_page_works_offline_and_its_filters_change_what_it_shows(tmp_path):
    hostile = "<script>console.error(1)</script>"
    cube = made_up_cube(TABLES, methods=["ar_clean", "weak", hostile], replicates=40)
    mark(cube, Status.FAILED, "ValueError: no", method="weak", replicate=0)
    cube["warning"].loc[{"method": "weak", "replicate": [1, 2]}] = "Careful"
    cube["fdp"].loc[{"design": "block", "n": 50, "rho": 0.8, "method": "weak"}] += 0.5
    alone = tmp_path / "alone.html"
    alone.write_bytes(sievelab.report(saved(cube, tmp_path)).read_bytes())
    with chromium_page(offline=True) as (page, errors):
        page.goto(alone.as_uri())
        rows = page.locator("#cells tbody tr")
        assert rows.count() == 24
        assert page.locator("#figures img").evaluate("image => image.naturalWidth") > 0
        assert page.locator("#loop svg[role=img]").count() == 3
        assert "sievelab replay" in page.inner_text("#failures")
        assert "weak\tCareful\t12" in page.inner_text("#warnings")
        flagged = page.locator("#errors tr:has(.exceeds)").all_inner_texts()
        assert [row.split()[:3] for row in flagged] == [["block", "50", "0.8"]]

        page.get_by_label("weak").uncheck()
        page.get_by_label(hostile).uncheck()
        page.get_by_label("100", exact=True).uncheck()
        assert rows.count() == 4
        assert page.locator("#tables tbody tr:visible").count() == 2
        assert page.inner_text("#tables thead").count("n = ") == 2
        assert "weak" not in page.inner_text("#factors") + page.inner_text("#timing")
        where = {"method": "ar_clean", "n": 50, "design": "block"}
        pooled = sievelab.summarize(cube, "fdp", where=where, pool="all").iloc[0]
        hints = page.locator("#factors svg[aria-label=fdp] title").all_text_contents()
        assert hints[1] == f"ar_clean: {pooled['mean']:.3f} ± {pooled['mcse']:.3f}, 2 cell(s)"
    assert errors == []


def test_a_report_compares_with_the_first_method_or_the_one_named(tmp_path):
    cube = made_up_cube(SKIPPED).sel(design="block")
    for asked, baseline in [(None, "ar_clean"), ("weak", "weak")]:
        sievelab.report(cube, tmp_path, asked)
        written = pd.read_csv(tmp_path / "tables" / "comparisons.csv")
        pd.testing.assert_frame_equal(written, sievelab.compare(cube, baseline), check_dtype=False)
    with pytest.raises(sievelab.InputError, match="Did you mean 'weak'"):
        sievelab.report(cube, tmp_path, "week")


@pytest.mark.system
def test_the_page_has_every_method_every_interval_and_paired_comparisons(tmp_path):
    cube = made_up_cube(SKIPPED)
    one_cell = {"design": "block", "n": 50, "rho": 0.8, "method": "weak"}
    cube["precision"].loc[one_cell] = [1.0] + [float("nan")] * 11
    cube["any_false"][:] = 0
    with chromium_page(offline=True) as (page, errors):
        page.goto(sievelab.report(cube, tmp_path).as_uri())
        assert "screen (fdp, no level)" in page.inner_text("#errors thead")
        page.get_by_label("any_false").check()
        for chart in page.locator("#factors svg[role=img]").all():
            bars = chart.locator(".interval").evaluate_all("x => x.map(b => b.getBBox().height)")
            assert len(bars) == chart.locator("title").count() and min(bars) > 0
        ends = page.evaluate(
            "[0, 1, 2, 3].flatMap(m => byMethod(data.rows).map(rows => average(rows, m)))"
            ".flatMap(point => [point.low, point.high])"
        )
        assert min(ends) == 0 and max(ends) <= 1

        page.select_option("#baseline", "weak")
        gap = sievelab.compare(cube, "weak", "sensitivity").iloc[0]
        shown = page.locator("#paired tbody tr").first.inner_text().split("\t")
        assert shown[3] == "ar_clean"
        numbers = [float(each) for each in re.findall(r"-?[\d.]+", shown[5])]
        assert numbers == pytest.approx(list(gap[["difference", "mcse", "low", "high"]]), abs=6e-3)
    assert errors == []


def test_a_users_function_is_held_to_its_default_level(tmp_path):
    plugins = "def mine(X, y, level=0.2):\n    return top(X, y)\n"
    keys = {"grid": {"design": "ind", "method": ["mine", "top"]}, "replicates": 2} | SKIPPED
    study = write_study(tmp_path, plugins, methods={"mine": {"_target_": "own.mine"}}, **keys)
    page = sievelab.report(run_here(study)).read_text()
    rows = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])["rows"]
    assert [row["promise"]["level"] for row in rows] == [0.2, None]
