"""Numbers that methods report themselves are metrics like any other."""

import logging
import math
import zipfile

import numpy as np
import pytest
import xarray as xr

import sievelab
from sievelab.analysis.tables.study import study_tables_text
from sievelab.api import prepare
from sievelab.core.metric import Reported, reported_key
from sievelab.cube.layout import BOOKKEEPING, Layout, Output
from sievelab.cube.revising.reported import output_for, with_reported
from sievelab.engine.replay import Replay
from sievelab.engine.scheduling.pacing import Size
from sievelab.engine.scheduling.schedule import Schedule
from sievelab.engine.tally import Tally
from sievelab.pages.live import live_results
from sievelab.pages.reading import Reading
from sievelab.study.execute.replicate import Task, run_replicate
from sievelab.study.execute.shortcut import Shortcut
from tests.helpers.kills import put_files, states_during
from tests.helpers.studies import assert_same_cube, deliver, ledger_of, run_here, save

DEFAULTS = ("fdp", "sensitivity", "n_selected")
pytestmark = pytest.mark.filterwarnings("error::sievelab.SievelabWarning")


def numbered(replicate, n=10):
    return {"x": float(replicate + n)}


def reporting(**numbers):
    return {"extras": {name: Reported(value) for name, value in numbers.items()}}


def welch(x):
    """Fails at first, and then has a number that it gives only at times."""
    if x == 10:
        raise ValueError("too early")
    rare = {"se": x} if x % 2 else {}
    return reporting(**{"welch.p": x / 100, "p_value": x / 50, "n": -x, "na": math.nan}, **rare)


def student(x):
    return reporting(SE=2 * x, p_value=x / 25)


def by_variable(x):
    return {"pvalues": np.array([x / 100, 0.5]), "coef": np.ones(2)}


def doubled(sample, fit):
    return 2 * fit.extras["p_value"]


def study(folder, methods=(welch, student), name="cube", **keys):
    keys = {"replicates": 4, "grid": {"n": 10}, "report": False, "cluster": "inline"} | keys
    out = str(folder / f"{name}.zarr")
    return sievelab.Study(designs=[numbered], methods=list(methods), out=out, **keys)


def values(cube, name, method):
    return cube[name].sel({"method": method}).values.ravel()


def assert_numbers(cube, p_value="p_value", count=4):
    x = 10.0 + np.arange(count)
    late = np.where(x == 10, np.nan, x)
    expected = {
        ("welch.p", "welch"): late / 100,
        ("welch.p", "student"): x * np.nan,
        (p_value, "welch"): late / 50,
        (p_value, "student"): x / 25,
        ("reported_n", "welch"): -late,
        ("se", "welch"): np.where(x % 2, x, np.nan),
        ("reported_SE", "student"): 2 * x,
    }
    for (name, method), numbers in expected.items():
        np.testing.assert_array_equal(values(cube, name, method), numbers, err_msg=name)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reported")
    run_here(study(folder))
    return folder / "cube.zarr"


def test_they_are_stored_and_summarised_in_place_of_the_default_metrics(finished):
    assert_numbers(xr.open_zarr(finished, consolidated=False))
    with pytest.warns(sievelab.SievelabWarning, match="1 of 8 fits failed"):
        table = sievelab.summarize(finished).set_index(["method", "metric"])
    names = ["na", "p_value", "reported_n", "reported_SE", "se", "welch.p"]
    assert list(table.loc["welch"].index) == names
    assert tuple(table.loc["welch", "se"][["mean", "mcse", "n"]]) == (12, 1, 2)
    notes = {(x["metric"], x["method"]): x["count"] for x in sievelab.status(finished)["metrics"]}
    assert (notes["se", "welch"], notes["na", "welch"], notes["se", "student"]) == (1, 3, 4)
    shown = study_tables_text(finished) + " ".join(sievelab.export(finished))
    shown += sievelab.describe(finished) + str(live_results(Reading(str(finished)), "", ""))
    assert "returns as welch.p" in shown
    assert not any(name in shown for name in DEFAULTS)


def test_the_cube_is_the_same_whichever_result_comes_first(finished, tmp_path):
    ledger = ledger_of(study(tmp_path))
    for replicate, job in [(0, 1), (2, 0), (0, 0), (3, 1), (3, 0), (1, 0), (2, 1), (1, 1)]:
        save(ledger, [run_replicate(ledger.plan, Task(0, replicate, [job]))])
    assert_numbers(sievelab.open_cube(tmp_path / "cube.zarr"))
    run_here(study(tmp_path))
    assert_same_cube(finished, tmp_path / "cube.zarr")


@pytest.mark.parametrize(
    ("given", "names"),
    [
        (["b10", "b2", "(Intercept)", "a b"], ["(Intercept)", "a b", "b2", "b10"]),
        (["status", "error", "N"], ["reported_error", "reported_N", "reported_status"]),
        (["a/b", "a:b", "reported_a_b"], ["reported_a_b", "reported_a_b_2", "reported_a_b_3"]),
        (["..", "", "zarr.json"], ["reported_", "reported___", "reported_zarr.json"]),
        (["P", "p", "statistic", "p_value"], ["p", "reported_P", "reported_p_value", "statistic"]),
    ],
)
def test_a_name_is_kept_if_it_can_be(given, names):
    wide = dict.fromkeys(["p_value", "statistic"], Output("float64", "variable"))
    layout = Layout({"n": [1], "method": ["a"]}, 1, {"variable": 2}, BOOKKEEPING | wide)
    found = []
    for order in (given, given[::-1]):
        reported = {key: output_for(key) for key in map(reported_key, order)}
        found.append(with_reported(layout, reported, filled=["p_value"]).reported)
    assert found[0] == found[1]
    assert list(found[0].values()) == names


def test_the_shortcut_gives_them_too(tmp_path):
    plan = prepare(study(tmp_path, metrics=[doubled]))
    shortcut, tasks = Shortcut(plan, lambda *_: None), [Task(0, x, [0, 1]) for x in (1, 3)]
    quick = [shortcut.run(task) for task in tasks][-1].completed().entries[1].outputs
    assert (quick[reported_key("SE")], quick["doubled"]) == (26, 26 / 25)


def test_the_tally_shows_them(tmp_path):
    ledger = ledger_of(study(tmp_path, [student]))
    tally = Tally(ledger, schedule := Schedule(ledger))
    while order := schedule.take(Size(2)):
        tally.add(schedule.finish([deliver(ledger, order)]))
    shown = tally.snapshot()
    assert shown["metrics"] == ["SE", "p_value"]
    assert shown["cells"][0]["methods"][0]["means"][0][::2] == [23, 4]


def test_replay_compares_them(finished):
    where = {"replicate": 1}
    assert all(fit.matches for fit in Replay(finished, where).run())
    changed = study(finished.parent, [{"student": lambda x: reporting(p_value=0.9)}])
    (replayed,) = Replay(finished, where | {"method": "student"}, study=changed).run()
    assert replayed.differences == ["p_value", "reported_SE"]


def test_precision_stopping_reads_them(tmp_path):
    precision = {"metric": "SE", "se": 100, "batch": 3, "floor": 3}
    cube = run_here(study(tmp_path, [student], metrics=[], replicates=9, precision=precision))
    assert int((cube.status == 1).sum()) == 3


def test_named_estimands_have_no_default_metrics(tmp_path):
    def normal(rng):
        return {"y": rng.normal(size=5), "beta": {"mean": 0.0}}

    def average(y):
        return {"coef": {"mean": y.mean()}, "se": {"mean": y.std()}}

    named = sievelab.Study(designs=[normal], methods=[average], replicates=2)
    cube = run_here(named, out=tmp_path / "cube.zarr")
    shown = set(sievelab.summarize(cube)["metric"])
    assert "bias[mean]" in shown
    assert shown.isdisjoint(DEFAULTS)
    assert sievelab.status(cube)["metrics"] == []


@pytest.mark.system
class TestRevising:
    def test_names_give_way_to_later_arrays_and_metrics(self, tmp_path):
        run_here(study(tmp_path, replicates=2))
        cube = run_here(study(tmp_path, metrics={"na": doubled}))
        assert_numbers(cube)
        np.testing.assert_array_equal(cube["na"], 2 * cube["p_value"])
        assert cube["reported_na"].isnull().all()
        cube = run_here(study(tmp_path, [welch, student, by_variable], metrics=[]))
        assert_numbers(cube, "reported_p_value")
        assert values(cube, "p_value", "by_variable")[:2].tolist() == [0.1, 0.5]

    def test_a_merge_matches_them_by_their_own_names(self, tmp_path):
        run_here(study(tmp_path, [student], "a"))
        run_here(study(tmp_path, [welch, student], "b", replicates=2))
        run_here(study(tmp_path, [welch], "c"))
        sievelab.edit(tmp_path / "b.zarr", drop={"metric": "p_value"}, yes=True)
        paths = [tmp_path / f"{name}.zarr" for name in "bac"]
        assert_numbers(sievelab.merge(paths, tmp_path / "merged.zarr"))

    def test_a_new_name_lasts_and_a_number_goes_with_its_method(self, tmp_path):
        run_here(study(tmp_path, replicates=2))
        sievelab.edit(tmp_path / "cube.zarr", rename={"p_value": "level"})
        assert_numbers(run_here(study(tmp_path)), "level")
        changed = {"student": lambda x: reporting(other=x)}
        cube = run_here(study(tmp_path, [welch, changed], recompute="student"))
        assert "reported_SE" not in cube
        assert values(cube, "other", "student").tolist() == [10, 11, 12, 13]
        cube = sievelab.edit(tmp_path / "cube.zarr", drop={"method": "welch"}, yes=True)
        assert list(sievelab.summarize(cube)["metric"]) == ["other"]

    def test_a_kill_while_the_cube_gains_them_loses_nothing(self, tmp_path):
        keys = {"per_variable": False, "metrics": [], "replicates": 2}
        late = study(tmp_path, [{"late": lambda x: reporting(**{f"a{x:g}": x})}], **keys)
        ledger, path = ledger_of(late), tmp_path / "cube.zarr"
        first, second = (run_replicate(ledger.plan, Task(0, x, [0])) for x in (0, 1))
        save(ledger, [first])
        states = states_during(lambda: save(ledger, [second]), path)
        assert len(states) >= 4
        for files in states:
            assert values(sievelab.open_cube(put_files(files, path)), "a10", "late")[0] == 10
            cube = run_here(late)
            np.testing.assert_array_equal(values(cube, "a10", "late"), [10, np.nan])
            np.testing.assert_array_equal(values(cube, "a11", "late"), [np.nan, 11])

    @pytest.mark.filterwarnings("ignore::sievelab.SievelabWarning")
    def test_a_whole_run_with_its_report_and_archive(self, tmp_path, caplog):
        keys = {
            "grid": {"n": [10, 20]},
            "tables": {"own": {"metrics": ["welch.p"]}},
            "figures": {"own": {"kind": "lines", "metrics": ["p_value"], "x": "n"}},
            "precision": {"metric": "welch", "se": 0.1},
        }
        with caplog.at_level(logging.WARNING):
            cube = sievelab.run(study(tmp_path, report=True, metrics=[], **keys))
        assert "No cell was stopped early" in caplog.text
        assert "welch.p" in next(tmp_path.rglob("*.html")).read_text()
        assert list(tmp_path.rglob("own.p*"))
        sievelab.archive(cube.encoding["source"], tmp_path / "all.zip")
        assert any("/welch.p/c." in x for x in zipfile.ZipFile(tmp_path / "all.zip").namelist())

    def test_a_run_without_any_metric_finishes(self, tmp_path):
        cube = sievelab.run(study(tmp_path, [by_variable], report=True, metrics=[]))
        assert "seconds" in study_tables_text(cube)
        assert live_results(Reading(cube.encoding["source"]), "", "")["metric"] == "seconds"
