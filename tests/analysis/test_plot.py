import numpy as np
import pytest

import sievelab
from sievelab.core.entry import Status
from tests.helpers.cubes import made_up_cube, mark

ONE_CELL = {"design": "block", "rho": 0.5}


def drawn(axes, name):
    """A series' points, and the (low, high) of its bars, which are drawn just before them."""
    (place,) = [i for i, line in enumerate(axes.lines) if line.get_label() == name]
    return axes.lines[place].get_ydata(), axes.lines[place - 1].get_ydata().reshape(-1, 3)[:, :2]


def test_a_slice_is_drawn_with_its_summaries_and_intervals():
    cube = made_up_cube().sel(ONE_CELL)
    figure = sievelab.plot(cube, "seconds", x="n")
    points, bars = drawn(figure.axes[0], "weak")
    table = sievelab.summarize(cube, "seconds", where={"method": "weak"})
    np.testing.assert_allclose(points, table["mean"])
    np.testing.assert_allclose(bars[:, 1], table["mean"] + 2.200985 * table["mcse"], rtol=1e-6)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_other_summaries_reach_figures_tables_and_comparisons():
    cube = made_up_cube().sel(ONE_CELL)
    cube["late"] = cube.seconds.assign_attrs(kind="quantile", q=0.75)
    expected = cube.seconds.quantile(0.75, "replicate").values
    points, _ = drawn(sievelab.plot(cube, "late").axes[0], "weak")
    np.testing.assert_allclose(points, expected[:, 1])
    table = sievelab.summarize(cube, "late")
    np.testing.assert_allclose(table["mean"], expected.ravel())
    assert table.attrs["notes"] == ["In place of the mean: the 0.75 quantile for late."]
    gaps = sievelab.compare(cube, "ar_clean", "late")["difference"]
    np.testing.assert_allclose(gaps, (expected[:, 1:] - expected[:, :1]).ravel())


def test_intervals_of_rates_stay_within_0_and_1_and_others_are_left_alone():
    cube = made_up_cube(replicates=3).sel(ONE_CELL).copy(deep=True)
    cube["fdp"][:] = [0.0, 0.1, 0.9]
    cube["mine"] = cube.fdp.copy()
    cube["bias"] = (cube.fdp / 2 + 0.01).assign_attrs(kind="mean")
    *rates, bias = sievelab.plot(cube, ["fdp", "mine", "bias"]).axes
    for axes in rates:
        assert drawn(axes, "weak")[1].tolist() == [[0, 1], [0, 1]]
    assert (drawn(bias, "weak")[1][:, 0] < 0).all()


def test_pooling_is_named_and_missing_fits_warn():
    cube = made_up_cube()
    mark(cube, Status.FAILED, method="weak", replicate=0)
    with pytest.warns(sievelab.SievelabWarning, match="failed"):
        figure = sievelab.plot(cube, "fdp", x="n", pool="all")
    assert (len(figure.axes), figure.get_suptitle()) == (1, "Pooled over design, rho.")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"metrics": "fpd"}, "Did you mean 'fdp'"),
        ({"x": "rh"}, "Did you mean 'rho'"),
        ({"kind": "box"}, "Did you mean 'boxes'"),
        ({"logx": True}, "Did you mean 'log_x'"),
        ({"metrics": "path"}, "no scalar metric path"),
        ({"where": {"n": 7}}, "7"),
    ],
)
def test_slips_get_a_clear_message(arguments, message):
    with pytest.raises(sievelab.InputError, match=message):
        sievelab.plot(made_up_cube(), **arguments)
