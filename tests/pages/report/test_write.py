from pathlib import Path

import pandas as pd
import pytest

import sievelab
from sievelab.pages.report.write import default_folder
from tests.helpers.cubes import made_up_cube

SKIPPED = {"figures": {"none": {"kind": "boxes", "metrics": "absent"}}}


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


def test_a_report_compares_with_a_method_that_holds_its_level_or_the_one_named(tmp_path):
    cube = made_up_cube(SKIPPED).sel({"design": "block", "method": ["screen", "weak", "ar_clean"]})
    cube["fdp"].loc[{"n": 50, "rho": 0.8, "method": "weak"}] = 0.9
    for asked, baseline in [(None, "ar_clean"), ("weak", "weak")]:
        sievelab.report(cube, tmp_path, asked)
        written = pd.read_csv(tmp_path / "tables" / "comparisons.csv")
        pd.testing.assert_frame_equal(written, sievelab.compare(cube, baseline), check_dtype=False)
    with pytest.raises(sievelab.InputError, match="Did you mean 'weak'"):
        sievelab.report(cube, tmp_path, "week")
