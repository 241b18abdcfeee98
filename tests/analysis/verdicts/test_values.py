import io
import json

import numpy as np
import pandas as pd
import pytest

import sievelab
from sievelab.core.entry import Status
from tests.helpers.cubes import made_up_cube, mark, saved

CELL = {"design": "block", "n": 100, "rho": 0.5, "method": "ar_clean"}
CUBE = made_up_cube(replicates=40)


def cite(values, metric="sensitivity", cube=CUBE, **keys):
    entry = {"where": CELL | {"metric": metric}, "values": [[value] for value in values]} | keys
    return cube.assign_attrs(config=cube.attrs["config"] | {"published": {"paper": entry}})


def ours(metric):
    values = CUBE[metric].sel(CELL).values
    return values.mean(), values.var(ddof=1)


@pytest.mark.parametrize(("replicates", "count"), [(None, 40), (10, 10), (200, 200)])
def test_the_tolerance_counts_both_errors(replicates, count):
    mean, variance = ours("sensitivity")
    tolerance = 3 * np.sqrt(variance / 40 + variance / count)
    values = [round(mean + share * tolerance, 6) for share in (-1.01, -0.99, 0.99, 1.01)]
    found = sievelab.verify(cite(values, replicates=replicates))
    assert found["verdict"].tolist() == ["differs", "agrees", "agrees", "differs"]
    np.testing.assert_allclose(found["tolerance"], tolerance, rtol=1e-6)
    np.testing.assert_allclose(found[["mean", "mcse"]], [[mean, np.sqrt(variance / 40)]] * 4)
    assert found["published"].tolist() == values


@pytest.mark.parametrize(
    ("values", "percent", "units"),
    [
        ([0.25, 0.125], False, [0.001, 0.001]),
        (["0.25", "0.250", 0.12], False, [0.01, 0.001, 0.01]),
        ([71, 40.4], True, [0.001, 0.001]),
        ([1], False, [0.01]),
    ],
)
def test_the_tolerance_counts_the_rounding(values, percent, units):
    found = sievelab.verify(cite(values, percent=percent))
    expected = 2 * ours("sensitivity")[1] / 40 + np.square(units) / 12
    np.testing.assert_allclose(found["tolerance"], 3 * np.sqrt(expected))


def test_a_published_proportion_has_its_own_binomial_error():
    cube = CUBE.assign(any_false=CUBE.any_false.copy(data=0 * CUBE.any_false.values))
    found = sievelab.verify(cite([0.045, 0.205], "any_false", cube, replicates=100))
    assert found["verdict"].tolist() == ["agrees", "differs"]
    assert found["tolerance"][0] == pytest.approx(3 * np.sqrt(0.045 * 0.955 / 100 + 1e-6 / 12))


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ({"replicates": 500}, "40 of the 100 replicates needed"),
        ({"cube": CUBE.isel(replicate=slice(29))}, "29 of the 30 replicates needed"),
        ({"cube": CUBE.isel(replicate=slice(9)), "replicates": 1}, "9 of the 10"),
        ({"cube": CUBE.sel(n=[50])}, "no such result"),
        ({"settings": {"level": 0.05}}, "no such result"),
        ({"metric": "absent"}, "no such result"),
    ],
)
def test_too_little_is_undecided_whatever_the_value(keys, note):
    found = sievelab.verify(cite([round(ours("sensitivity")[0], 3), 9.0], **keys))
    assert found["verdict"].tolist() == ["undecided"] * 2
    assert all(note in each for each in found["note"])


def test_unfinished_fits_do_not_count():
    cube = CUBE.copy(deep=True)
    mark(cube, Status.PENDING, replicate=slice(0, 39))
    assert sievelab.verify(cite([0.5], cube=cube))["verdict"].tolist() == ["undecided"]


def test_copies_of_a_cell_are_judged_once():
    where = CELL | {"design": "any", "rho": "any", "metric": "fdp"}
    found = sievelab.verify(cite([0.05], where=where))
    assert found["design"].tolist() == ["ind", "block", "block"]


def test_the_command_and_the_report(command, tmp_path):
    path = saved(cite([round(ours("sensitivity")[0], 3), 0.001]), tmp_path)
    code, out, err = command("verify", str(path), "--format", "csv")
    assert code == 0 and "1 agree, 1 differ and 0 are undecided" in err
    table = pd.read_csv(io.StringIO(out))
    assert table[["grid.n", "n", "verdict"]].values.tolist() == [
        [100, 40, "agrees"],
        [100, 40, "differs"],
    ]
    assert json.loads(command("verify", str(path), "--format", "json")[1])[1]["published"] == 0.001
    assert command("verify", str(path))[1].splitlines()[3].startswith("differs")
    page = sievelab.report(path, tmp_path / "report")
    assert "<td>differs</td>" in page.read_text().partition('id="verdicts"')[2]
    assert (page.parent / "tables/verdicts.csv").read_text() == out


def test_a_study_with_nothing_to_judge_is_refused():
    with pytest.raises(sievelab.InputError, match="no 'published' values and no 'claims'"):
        sievelab.verify(CUBE)
