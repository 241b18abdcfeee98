"""The command, the Python and the figure that a view shows do make that view."""

import io
import re
import shlex
from urllib.parse import parse_qs

import numpy as np
import pandas as pd
import pytest
import yaml

from sievelab.analysis.report.gallery import write_figures
from sievelab.core.entry import Status
from sievelab.pages.explorer.choice import read_choice
from sievelab.pages.explorer.exports import exported
from sievelab.pages.explorer.views import view
from sievelab.pages.reading import Reading
from tests.helpers.cubes import made_up_cube, mark, saved

QUERIES = [
    "metric=sensitivity&x=rho&panels=design&log_x=true",
    "x=method&series=n&where.design=block&where.method=we,ak's&where.method=screen",
    "metric=screened_fpr&baseline=ar_clean&where.method=we,ak's&series=",
    "show=map&metric=sensitivity&x=design",
    "show=cell&cell.n=100&cell.design=block",
]


@pytest.fixture(scope="module")
def reading(tmp_path_factory):
    cube = made_up_cube(methods=["ar_clean", "we,ak's", "screen"])
    return Reading(str(saved(cube, tmp_path_factory.mktemp("a b"))))


@pytest.mark.system
@pytest.mark.parametrize("query", QUERIES)
def test_the_recipes_and_the_exports_give_the_views_numbers(reading, query, command, tmp_path):
    choice = read_choice(reading.entries, parse_qs(query, keep_blank_values=True))
    shown, is_cell = view(reading, choice), choice.show == "cell"
    program, *words = shlex.split(shown["recipes"]["command"])
    code, printed, _ = command(*words, *["--format=csv"] * (not is_cell))
    assert (program, code) == ("sievelab", 0)
    assert exported(reading, choice, "csv").decode() == printed

    exec(shown["recipes"]["python"], made := {})
    table = made["table"]
    pd.testing.assert_frame_equal(table, pd.read_csv(io.StringIO(printed)), check_dtype=False)
    if is_cell:
        means = table.groupby("method", sort=False)[choice.metric].mean()
    else:
        means = table["difference" if choice.baseline else "mean"]
    drawn = np.array([value[2] for value in shown["sheet"]["values"][0]], float)
    np.testing.assert_allclose(drawn, means, rtol=1e-5)
    if choice.show == "curves":
        lines = [x for axes in made["figure"].axes for x in axes.lines if x.get_label()[0] != "_"]
        heights = np.concatenate([line.get_ydata() for line in lines])
        np.testing.assert_allclose(np.sort(heights), np.sort(means.dropna()))

    cube = reading.entries.cube.assign_attrs(config=yaml.safe_load(shown["recipes"]["figure"]))
    figures, skipped = write_figures(cube, tmp_path)
    assert len(figures) == 1 and not skipped


def test_an_exported_figure_keeps_the_views_cautions(tmp_path):
    cube = made_up_cube()
    mark(cube, Status.NOT_PLANNED, n=50, rho=0.8)
    cube["fdp"].loc[{"method": "weak", "replicate": 0}] = np.inf
    reading = Reading(str(saved(cube, tmp_path)))
    choice = read_choice(reading.entries, {})
    comments = re.findall("<!-- (.*?) -->", exported(reading, choice, "svg").decode())
    for text in (" ".join(comments), " ".join(view(reading, choice)["cautions"])):
        assert "The levels of n are pooled over different cells" in text
        assert "Infinite values of fdp are not drawn" in text
