import numpy as np
import pytest

import sievelab
from sievelab.analysis.spec import check_report_spec
from tests.helpers.cubes import AXES, made_up_cube

CELL = {"design": "block", "n": 100, "rho": 0.5}
CUBE = made_up_cube(replicates=60)
BEATS = {"metric": "sensitivity", "of": {"method": "ar_clean"}, "minus": {"method": "weak"}}


def judge(cube=CUBE, **claim):
    config = cube.attrs["config"] | {"claims": {"claim": BEATS | claim}}
    return sievelab.verify(cube.assign_attrs(config=config))


def values(method, metric="sensitivity", **levels):
    return CUBE[metric].sel(CELL | levels | {"method": method}).values


def summary(differences):
    return [differences.mean(), differences.std(ddof=1) / np.sqrt(len(differences))]


GAIN = values("ar_clean") - values("weak")


@pytest.mark.parametrize(
    ("relation", "verdicts"),
    [
        ("above", ["agrees", "undecided", "undecided", "differs"]),
        ("below", ["differs", "undecided", "undecided", "agrees"]),
        ("at_least", ["agrees", "agrees", "agrees", "differs"]),
        ("at_most", ["differs", "agrees", "agrees", "agrees"]),
    ],
)
def test_each_relation_turns_at_three_standard_errors(relation, verdicts):
    mean, error = summary(GAIN)
    bounds = mean + error * np.array([-3.01, -2.99, 2.99, 3.01])
    found = [judge(where=CELL, **{relation: float(bound)}).iloc[0] for bound in bounds]
    assert [each["verdict"] for each in found] == verdicts
    assert [each["published"] for each in found] == bounds.tolist()


@pytest.mark.parametrize(
    ("claim", "differences"),
    [
        ({}, GAIN),
        ({"minus": None}, values("ar_clean")),
        ({"times": 1.5}, values("ar_clean") - 1.5 * values("weak")),
        (
            {"minus": {"method": "weak", "metric": "fdp"}},
            values("ar_clean") - values("weak", "fdp"),
        ),
        ({"minus": {"method": "weak", "n": 50}}, values("ar_clean") - values("weak", n=50)),
        (
            {
                "of": [{"method": "ar_clean"}, {"method": "weak", "n": 50}],
                "minus": [{"method": "weak"}, {"method": "ar_clean", "n": 50}],
            },
            GAIN - values("ar_clean", n=50) + values("weak", n=50),
        ),
    ],
)
def test_a_contrast_is_paired(claim, differences):
    found = judge(where=CELL, above=0, **claim)
    np.testing.assert_allclose(found[["mean", "mcse"]], [summary(differences)])


def test_another_summary():
    found = judge(where=CELL, above=0, summary="sd")
    assert found["mean"][0] == pytest.approx(
        values("ar_clean").std(ddof=1) - values("weak").std(ddof=1)
    )


def test_a_claim_must_hold_in_each_distinct_cell():
    gains = (CUBE.sensitivity.isel(method=0) - CUBE.sensitivity.isel(method=1)).mean("replicate")
    assert judge(at_least=0)["note"][0] == "agrees in 6 of 6 cells"
    cube = CUBE.copy(deep=True)
    cube["sensitivity"].loc[CELL | {"method": "ar_clean"}] = 0
    (row,) = judge(cube, at_least=0).to_dict("records")
    assert (row["verdict"], row["design"], row["grid.n"], row["rho"]) == ("differs", *CELL.values())
    assert row["note"] == "agrees in 5, differs in 1 of 6 cells"
    assert judge(cube, at_least=0, each="design")["verdict"].tolist() == ["agrees", "differs"]
    pooled = judge(above=0, pool=["design", "n", "rho"])["mean"][0]
    assert pooled == pytest.approx(np.mean([*gains[0, :, 0].values, *gains[1].values.ravel()]))


def test_a_band_shows_the_bound_that_fails():
    (row,) = judge(where=CELL, at_least=-5, at_most=-1).to_dict("records")
    assert (row["verdict"], row["relation"], row["published"]) == ("differs", "at_most", -1)


def test_an_exact_tie_is_no_win():
    tie = {"minus": {"method": "ar_clean"}, "where": CELL}
    assert judge(above=0, **tie)["verdict"][0] == "differs"
    assert judge(at_least=0, **tie)["verdict"][0] == "agrees"


@pytest.mark.parametrize(
    "claim",
    [
        {"where": {"n": [100, 200]}},
        {"where": {"n": 200}},
        {"minus": {"method": "absent"}},
        {"metric": "absent"},
        {"settings": {"level": 0.05}},
        {"replicates": 500},
    ],
)
def test_what_the_cube_lacks_is_undecided(claim):
    assert judge(at_least=-1, **claim)["verdict"].tolist() == ["undecided"]


def test_some_of_its_cells_cannot_refute_a_claim_on_their_average():
    claim = {"pool": ["design", "n", "rho"], "at_least": 1}
    assert judge(where={"n": [50, 100]}, **claim)["verdict"].tolist() == ["differs"]
    (row,) = judge(where={"n": [50, 100, 200]}, **claim).to_dict("records")
    assert (row["verdict"], row["note"]) == ("undecided", "the cube lacks some of its cells")


def test_some_of_its_cells_can_refute_a_claim():
    assert judge(where={"n": [100, 200]}, at_least=1)["verdict"].tolist() == ["differs"]


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({}, "needs a bound"),
        ({"above": 0, "where": {"method": "weak"}}, "every term sets"),
        ({"above": 0, "of": {"method": ["a", "b"]}}, "one level"),
        ({"above": 0, "minus": {"mehtod": "a"}}, "Did you mean 'method'"),
        ({"above": 0, "each": "n", "pool": "n"}, "only one of"),
        ({"abov": 0}, "Did you mean 'above'"),
    ],
)
def test_a_bad_claim_is_refused(claim, message):
    with pytest.raises(sievelab.InputError, match=f"In claims.a: .*{message}"):
        check_report_spec({"grid": AXES, "claims": {"a": BEATS | claim}})
