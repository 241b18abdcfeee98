"""What a sheet says of its cells: that they are hidden, merged, or not yet calculated."""

import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sievelab import InputError
from sievelab.data.matrix import load_matrix
from tests.helpers.files import cautions, load, people

FRAME = people(12)[["id", "größe", "dose", "visits", "y"]].rename(columns={"größe": "size"})
NAMES = ("size", "dose", "visits")
X, Y = FRAME[list(NAMES)].to_numpy().tolist(), FRAME.y.tolist()


def new_sheet(frame=FRAME, header=None):
    sheet = openpyxl.Workbook().active
    for row in [*(header or [list(frame)]), *frame.to_numpy().tolist()]:
        sheet.append(row)
    return sheet


@pytest.fixture
def save(tmp_path):
    def save(sheet, *merges, edits=()):
        """`edits` are patterns and replacements, for XML that other programs write."""
        for merge in merges:
            sheet.merge_cells(merge)
        sheet.parent.save(tmp_path / "raw.xlsx")
        path = tmp_path / "t.xlsx"
        with zipfile.ZipFile(tmp_path / "raw.xlsx") as raw, zipfile.ZipFile(path, "w") as edited:
            for name in raw.namelist():
                xml = raw.read(name).decode()
                for pattern, replacement in edits if "worksheets" in name else ():
                    xml, count = re.subn(pattern, replacement, xml)
                    assert count
                edited.writestr(name, xml)
        return path

    return save


def with_hidden_cells():
    sheet = new_sheet()
    sheet.row_dimensions[2].hidden = True
    sheet.row_dimensions.group(5, 6, hidden=True)
    sheet.row_dimensions[9].height = 0.1
    sheet.row_dimensions.group(11, 12, hidden=False)
    sheet.column_dimensions.group("B", "C", hidden=True)
    return sheet


SHOWN = FRAME.drop([0, 3, 4, 7])


@pytest.mark.parametrize(
    "edits", [(), [(r' r="\w+"', ""), ('hidden="1"', 'hidden="true"'), ('ht="0.1"', 'ht="0"')]]
)
def test_hidden_cells_are_used_with_a_caution(save, edits):
    data = load(save(with_hidden_cells(), edits=edits))
    assert (data.X.tolist(), data.y.tolist()) == (X, Y)
    assert re.search(r"4 hidden rows.*: 2, 5-6, 9\..*--hidden drop-rows", cautions(data))
    assert re.search(r"2 hidden columns.*'size', 'dose'", cautions(data))


@pytest.mark.parametrize(
    "policy, rows, names, cautioned",
    [
        ("use", FRAME, NAMES, []),
        ("drop", SHOWN, ("visits",), []),
        ("drop-rows", SHOWN, NAMES, ["column"]),
        ("drop-columns", FRAME, ("visits",), ["row"]),
    ],
)
def test_each_policy_for_hidden_cells(save, policy, rows, names, cautioned):
    data = load(save(with_hidden_cells()), hidden=policy)
    assert (data.names, data.y.tolist()) == (names, rows.y.tolist())
    assert data.X.tolist() == rows[list(names)].to_numpy().tolist()
    assert re.findall("hidden (row|column)", cautions(data)) == cautioned


@pytest.mark.parametrize(
    "edit, message",
    [
        (('<row r="3"', '<row r="3" ht="0"'), "1 hidden row"),
        (('<row r="3"', '<row r="3" hidden="true"'), "1 hidden row"),
        (("<sheetData>", '<cols><col min="2" max="2" width="0"/></cols><sheetData>'), "'size'"),
    ],
)
def test_each_way_of_hiding_is_seen_alone(save, edit, message):
    assert message in cautions(load(save(new_sheet(), edits=[edit])))


def test_hidden_cells_in_phenotypes_and_in_a_study(save, caplog):
    path = save(with_hidden_cells())
    main = FRAME[["id", "dose"]]
    assert "4 hidden rows" in cautions(load(main, path))
    assert load(main, path, hidden="drop").y.tolist() == SHOWN.y.tolist()
    assert load_matrix(path, "y", hidden="drop-rows").values.shape == (8, 3)
    assert load_matrix(path, "y").values.shape == (12, 3) and "hidden=drop-rows" in caplog.text


def test_hidden_cells_that_are_not_used_get_no_caution(save):
    sheet = new_sheet(header=[["A title"], list(FRAME)])
    sheet.row_dimensions[1].hidden = sheet.row_dimensions[30].hidden = True
    sheet.column_dimensions["B"].hidden = True
    sheet.column_dimensions.group("F", "XFD", hidden=True)
    assert not cautions(load(save(sheet), ignore="size"))


def test_a_hidden_sheet_is_not_read_in_silence(save):
    sheet = new_sheet()
    cover = sheet.parent.create_sheet("cover")
    sheet.parent.active, sheet.sheet_state = cover, "hidden"
    assert "'Sheet' was read, although it is hidden" in cautions(load(save(sheet)))
    for row in [("id", "y"), *zip(FRAME.id, ["no", "yes"] * 6, strict=True)]:
        cover.append(row)
    assert load(FRAME[["id", "dose"]], save(sheet)).y.tolist() == [0, 1] * 6
    with pytest.raises(InputError, match="hidden sheets, which --phenotype-sheet can name"):
        load(FRAME[["id", "dose"]], save(sheet), response="size")


def test_cells_merged_down_a_column_share_their_value(save):
    sheet = new_sheet(FRAME.assign(y=np.repeat(["drug", "sham", "drug"], 4)))
    path = save(sheet, "E2:E5", "E6:E9", "E10:E13")
    for data in (load(path), load(FRAME[["id", "dose"]], path)):
        assert data.y.tolist() == [0] * 4 + [1] * 4 + [0] * 4
        assert "3 ranges of merged cells" in " ".join(data.notes)


def test_a_merged_value_outlives_its_hidden_row_and_covers_what_lies_beneath(save):
    sheet = new_sheet()
    sheet.row_dimensions[2].hidden = True
    merge = '</sheetData><mergeCells><mergeCell ref="C2:C4"/></mergeCells>'
    data = load(save(sheet, edits=[("</sheetData>", merge)]), hidden="drop")
    assert data.X[:3, 1].tolist() == FRAME.dose[[0, 0, 3]].tolist()


def test_cells_merged_across_columns_get_a_caution(save):
    data = load(save(new_sheet(), "B3:C4"))
    assert data.X[1:3, :2].tolist() == [[X[1][0]] * 2] * 2
    assert "merged across columns" in cautions(data) and "B3:C4" in cautions(data)


@pytest.mark.parametrize(
    "header, merges",
    [
        ([["A trial"], list(FRAME)], ["A1:E1"]),
        ([["A trial"], [], list(FRAME)], ["A1:E2"]),
        ([list(FRAME), []], ["A1:A2", "B1:B2", "C1:C2", "D1:D2", "E1:E2"]),
        ([["id", "At entry", None, None, "y"], [None, *NAMES]], ["A1:A2", "B1:D1", "E1:E2"]),
        ([["id", "At entry", None, None, "y"], [None, *NAMES]], ["B1:D1"]),
        ([["id", "Body", None, "Later"], [None, *NAMES, "y"]], ["A1:A2", "B1:C1", "D1:E1"]),
        ([[None, "Body", None, "Later"], list(FRAME)], ["B1:C1", "D1:E1"]),
        ([[None, "Body", None, "Later"], [None, *NAMES, "y"], ["id"]], ["B1:C1", "D1:E1"]),
        ([["id", "size", "Care", None, "y"], [None, None, "dose", "visits"]], ["C1:D1"]),
    ],
)
def test_merged_titles_and_headings(save, header, merges):
    data = load(save(new_sheet(header=header), *merges))
    assert (data.names, data.X.tolist(), data.y.tolist()) == (NAMES, X, Y)
    assert not any(note.startswith("Dropped") for note in data.notes)


def test_numbers_under_a_merged_heading_are_names(save):
    header = [["id", "Hours", None, None, "y"], [None, 0, 6, 12]]
    data = load(save(new_sheet(header=header), "B1:D1"))
    assert (data.names, data.X.tolist()) == (("0", "6", "12"), X)


def test_merges_that_only_make_cells_larger_add_no_rows_or_columns(save):
    sheet, merges = openpyxl.Workbook().active, []
    for i, row in enumerate([list(FRAME), *FRAME.to_numpy().tolist()]):
        for (left, right), value in zip(["AB", "CD", "EF", "GH", "IJ"], row, strict=True):
            sheet[f"{left}{2 * i + 1}"] = value
            merges.append(f"{left}{2 * i + 1}:{right}{2 * i + 2}")
    sheet["A28"] = "Measured in May"
    data = load(save(sheet, *merges, "A28:J28"))
    assert (data.names, data.X.tolist(), data.y.tolist()) == (NAMES, X, Y)


FORMULAS = FRAME.assign(ratio=[f"=B{line}*3" for line in range(2, 14)])
NO_RESULT = r"<v ?/>|<v></v>"


@pytest.mark.parametrize("edits", [(), [(NO_RESULT, "")], [(NO_RESULT, "<v>0</v>")]])
def test_formulas_without_results_are_named(save, edits):
    path = save(new_sheet(FORMULAS), edits=edits)
    data, cause = load(path), "12 formulas with no saved result in 'ratio'.*F2.*save it again"
    assert data.names == NAMES and re.search(cause, cautions(data))
    assert "no values" not in " ".join(data.notes)
    for role in ({"response": "ratio"}, {"covariates": ["ratio"]}):
        with pytest.raises(InputError, match=cause):
            load(FRAME[["id", "dose"]], path, **role)


def test_a_few_formulas_without_results(save):
    sheet = new_sheet()
    sheet["C4"] = "=B4*2"
    with pytest.raises(InputError, match=r"row 4, column 'dose'.*1 formula with no saved result"):
        load(save(sheet))
    data = load(save(sheet), response="dose")
    assert len(data.y) == 11 and "C4" in cautions(data)


def test_saved_results_are_values_even_if_zero_or_empty(save):
    edits = [
        (r'<c r="F2">.*?</c>', '<c r="F2" t="str"><f>""</f><v></v></c>'),
        (r'<c r="F3">.*?</c>', '<c r="F3"><f>B3*0</f><v>0</v></c>'),
        (rf"(\*3</f>)({NO_RESULT})", r"\1<v>7</v>"),
    ]
    data = load(save(new_sheet(FORMULAS), edits=edits), missing="drop-rows")
    assert data.X[:, 3].tolist() == [0] + [7] * 10 and not cautions(data)


@pytest.mark.parametrize("values", [["a", "b"] * 6, range(12)])
def test_an_error_is_neither_a_label_nor_a_number(save, values):
    path = save(new_sheet(FRAME.assign(z=pd.Series(["#REF!", *values[1:]], dtype=object))))
    with pytest.raises(InputError, match=r"row 2, column 'z': '#REF!'.*error of a formula"):
        load(path)
    assert load(path, na="#REF!", missing="drop-rows").y.tolist() == Y[1:]


def test_a_column_of_errors_gets_a_caution(save):
    assert "'#NAME?' is the error" in cautions(load(save(new_sheet(FRAME.assign(z="#NAME?")))))
