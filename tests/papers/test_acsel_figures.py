import numpy as np
import pytest
from sklearn.linear_model import lars_path

from sievelab import AcSel
from sievelab.analysis.plotting.view import View
from sievelab.analysis.query.slicing import NothingToShow
from sievelab.analysis.spec import read_figure
from sievelab.designs.diabetes import Diabetes
from tests.helpers.studies import run_here

pytestmark = pytest.mark.system


def drawn(cube, name, **changes):
    spec, draw, arguments = read_figure(cube.attrs["config"]["figures"][name] | changes)
    return draw(View(cube, spec), **arguments)


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    grid = ["design=situation_1", "selector=lasso_gcv", "c0=1,0.6,0.2", "method=acsel"]
    settings = ["replicates=25", "methods.acsel.n_draws=10", "methods.acsel.c0_step=0.4"]
    out = tmp_path_factory.mktemp("acsel") / "a.zarr"
    return run_here("acsel", [*(f"grid.{each}" for each in grid), *settings], out)


@pytest.mark.parametrize("name", ["against_c0", "precision_emptiness"])
def test_a_mean_over_few_non_empty_models_is_left_out(cube, name):
    share = 1 - cube["empty"].values.squeeze().mean(axis=1)
    assert share[0] > share[1] > 0
    heights = drawn(cube, name, min_share=float(share[:2].mean())).axes[0].lines[-1].get_ydata()
    assert heights[np.isfinite(heights)] == pytest.approx([np.nanmean(cube["precision"][0, 0, 0])])


def test_the_confidence_figure_shows_the_true_share_at_each_index(cube):
    run = np.cumprod(cube["selected"].values.squeeze(), axis=0).sum(axis=0)
    true = cube["true_coefficient"].values.squeeze()[0] != 0
    points = [(0.4 * (k - 1), true[run == k].mean()) for k in (1, 2, 3) if np.sum(run == k) >= 10]
    assert len(points) >= 2
    figure = drawn(cube, "confidence", unbroken=True)
    np.testing.assert_allclose(figure.axes[0].lines[-1].get_xydata(), points)


def test_the_papers_index_counts_a_variable_at_its_lowest_c0(cube):
    last = (cube["selected"].values.squeeze() * np.array([1, 2, 3])[:, None, None]).max(axis=0)
    true = cube["true_coefficient"].values.squeeze()[0] != 0
    points = [(0.4 * (k - 1), true[last == k].mean()) for k in (1, 2, 3) if np.sum(last == k) >= 10]
    np.testing.assert_allclose(drawn(cube, "confidence").axes[0].lines[-1].get_xydata(), points)


def test_the_paths_figure_names_the_variables_in_their_order_of_entry(tmp_path):
    settings = ["grid.c0=1,0.35", "methods.acsel.n_draws=3", "methods.acsel.c0_step=null"]
    cube = run_here("acsel_diabetes", settings, tmp_path / "a.zarr")
    left, right, _ = drawn(cube, "paths").axes
    names = [label.get_text() for label in right.get_yticklabels()]
    sample = Diabetes().draw(None)
    order = lars_path(sample.X, sample.y - sample.y.mean(), max_iter=4)[1]
    assert names[:4] == [f"{rank}. {sample.names[j]}" for rank, j in enumerate(order, 1)]
    assert left.get_legend_handles_labels()[1][:4] == names[:4]
    dots = right.lines[0].get_xdata()
    assert np.sum(dots == 0) == AcSel(c0=1).fit(sample.X, sample.y).get_support().sum()
    assert np.sum(dots == 1) == cube["n_selected"].values[0, 1, 0, 0]
    with pytest.raises(NothingToShow, match="no finished fit of lasso_aicc"):
        drawn(cube.sel({"method": ["acsel"]}), "paths")
