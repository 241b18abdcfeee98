from pathlib import Path

import pytest

import sievelab
from sievelab.analysis.report import default_folder
from sievelab.cube.layout import Status
from tests.helpers.browser import chromium_page
from tests.helpers.cubes import made_up_cube, mark, saved

SKIPPED = {"figures": {"none": {"kind": "boxes", "metrics": "absent"}}}
TABLES = {"tables": {"rates": {"metrics": "fdp", "rows": "method", "columns": ["design", "n"]}}}


def test_a_new_report_removes_its_stale_files_and_no_others(tmp_path):
    sievelab.report(made_up_cube(SKIPPED | {"tables": {"old": {}}}), tmp_path)
    (tmp_path / "tables" / "mine.csv").touch()
    page = sievelab.report(made_up_cube(SKIPPED), tmp_path)
    assert {file.name for file in (tmp_path / "tables").iterdir()} == {"mine.csv", "summary.csv"}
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
