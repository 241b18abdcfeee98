import pytest

from sievelab.analysis.spec import TableSpec, check_report_spec
from sievelab.analysis.stats.summary import query
from sievelab.analysis.tables.pivot import pivot
from sievelab.analysis.tables.study import study_tables, study_tables_text
from sievelab.core.entry import Status
from sievelab.core.errors import InputError
from tests.helpers.cubes import AXES, made_up_cube, mark

TABLE = {
    "metrics": ["sensitivity", "absent"],
    "where": {"method": ["weak", "ar_clean", "absent"], "n": 100.0, "rho": 0.5},
    "rows": "method",
    "columns": "design",
    "percent": True,
}
PUBLISHED = {
    "source": "A paper",
    "where": {"n": 100, "rho": 0.5, "metric": "sensitivity"},
    "settings": {"snr_scale": "amplitude", "level": 0.1},
    "percent": True,
    "rows": ["method"],
    "columns": {"design": ["ind", "block"]},
    "values": [["weak", 12.3, None], ["ar_clean", 45.6, 78.9]],
}


def cube_with(table=None, published=None, **config):
    entries = {
        "tables": {"power": TABLE | (table or {})},
        "published": {"paper": PUBLISHED | (published or {})},
    }
    return made_up_cube(entries | config)


def test_a_table_sets_published_values_beside_ours():
    cube = cube_with()
    (table,), _ = study_tables(cube)
    values = 100 * cube.sensitivity.sel(design="block", n=100, rho=0.5)[0].values
    expected = f"{values.mean():.1f} ± {values.std(ddof=1) / 12**0.5:.1f} [78.9]"
    assert [row[0] for row in table.table.rows] == ["weak", "ar_clean"]
    assert table.table.rows[1][table.table.columns.index("block")] == expected
    assert table.frame["published"].fillna(0).tolist() == [0.123, 0.456, 0, 0.789]


@pytest.mark.parametrize(
    "change",
    [
        {"snr_scale": "variance"},
        {"published": {"settings": {"level": 0.05}}},
        {"published": {"where": {"n": 50, "rho": 0.5, "metric": "sensitivity"}}},
        {"published": {"where": {"rho": 0.5, "metric": "sensitivity"}}},
        {"table": {"where": {"rho": 0.5}, "pool": "n"}},
    ],
)
def test_published_values_need_the_papers_cell_and_settings(change):
    assert "[" not in study_tables_text(cube_with(**change))


def test_a_row_counts_each_failed_fit_once():
    cube = made_up_cube().sel(n=[50])
    mark(cube, Status.FAILED, method="weak", replicate=0)
    by_rho = pivot(query(cube, where={"method": "weak"}), TableSpec(columns=["rho", "metric"]))
    assert [(row[0], row[-1]) for row in by_rho.rows] == [("ind", 1), ("block", 2)]
    paired = pivot(query(cube, "fdp", baseline="weak"), TableSpec(columns=["method"]))
    assert [row[-1] for row in paired.rows] == [1, 1, 1, 1]


def test_a_run_prints_what_is_skipped_partial_or_in_no_table():
    cube = cube_with(tables={"power": TABLE, "gone": {"where": {"n": 7}}})
    mark(cube, Status.PENDING, replicate=11)
    mark(cube, Status.NOT_APPLICABLE, method="screen", n=50)
    text = study_tables_text(cube)
    assert "Table gone is skipped: the cube has no n=7." in text
    assert "Partial results" in text
    assert "screen" in text.partition("Other methods")[2]
    assert "n/a" in text


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"tables": {"a": {"colums": "n"}}}, "In tables.a: Unknown key 'colums'. Did you mean"),
        ({"tables": {"a": {"rows": "desing"}}}, "Did you mean 'design'"),
        ({"tables": {"a": {"rows": "n", "pool": "n"}}}, "only one of"),
        ({"tables": {"a": {"digits": "two"}}}, "takes a whole number"),
        ({"grid": {"metric": ["l1", "l2"]}}, "Rename that axis"),
        ({"tables": [{}]}, "must map each name"),
        ({"tables": {"../a": {}}}, "only letters"),
        ({"figures": {"a": {"kind": "line"}}}, "Did you mean 'lines'"),
        ({"figures": {"a": {"kind": "os.system"}}}, "Unknown kind of figure"),
        ({"figures": {"a": {"kind": "lines", "metrics": "fdp"}}}, "'x' is missing"),
        ({"figures": {"a": {"kind": "lines", "metrics": "fdp", "x": "rh"}}}, "Did you mean 'rho'"),
        ({"published": {"a": PUBLISHED | {"values": [["weak", 1]]}}}, "then 2 numbers"),
    ],
)
def test_a_misspelt_report_key_is_refused(config, message):
    with pytest.raises(InputError, match=message):
        check_report_spec({"grid": AXES} | config)
