"""A built-in's result version, under each name that reaches it."""

import functools

import pytest
from sklearn.pipeline import make_pipeline

import sievelab
from sievelab.api import prepare
from sievelab.designs.blocks import Block
from sievelab.metrics.estimation import signed_accuracy
from sievelab.study.components.component import resolve_component
from sievelab.study.components.targets import locate
from sievelab.study.config import catalog
from sievelab.study.storing.schemas import describe_study, find_conflicts, layout_of
from tests.helpers.counts import count_status
from tests.helpers.studies import run_here, write_study

LONG = "sievelab.methods.multi_clean.MultiClean"
PLUGINS = """
import sievelab as sl
from sievelab import Fit, MultiClean
from sklearn.linear_model import LassoCV

class Mine(MultiClean):
    pass

def by_attribute(X, y):
    return sl.methods.multi_clean.MultiClean().fit(X, y)

def by_late_import(X, y):
    from sievelab.methods.multi_clean import MultiClean as Late
    return Late().fit(X, y)

def by_name(X, y, name="multi_clean"):
    return sl.builtin_method(name).fit(X, y)

def unrelated(X, y):
    return Fit(coef=LassoCV().fit(X, y).coef_)
"""


class Subclass(sievelab.MultiClean):
    pass


def calling(X, y):
    return sievelab.MultiClean().fit(X, y)


def importing(X, y):
    from sievelab import MultiClean

    return MultiClean().fit(X, y)


def outdated_by_raising(study, monkeypatch, group, *names):
    stored = describe_study(prepare(study), {})
    for name in names:
        monkeypatch.setitem(catalog._entries(group)[name], "result_version", 99)
    plan = prepare(study)
    conflicts = find_conflicts(plan, stored, layout_of(plan))
    assert all("result version" in found.reason and "99 now" in found.reason for found in conflicts)
    return [found.name for found in conflicts]


@pytest.mark.parametrize("group", ["design", "method", "metric"])
def test_every_built_in_has_one_version_under_its_short_and_its_long_name(group, monkeypatch):
    for name, entry in catalog.entries(group).items():
        found = locate(entry["_target_"])
        with monkeypatch.context() as patch:
            patch.setitem(catalog._entries(group)[name], "result_version", 99)
            for target in (entry["_target_"], f"{found.__module__}.{found.__name__}"):
                assert resolve_component(group, "x", {"x": target}).result_version == 99, target


def test_a_raise_outdates_each_entry_of_a_file_that_runs_the_built_in(tmp_path, monkeypatch):
    inner = {"_target_": LONG}
    users = {
        "short": "sievelab.MultiClean",
        "long": LONG,
        "changed": {"base": "multi_clean", "level": 0.1},
        "pinned": {"_target_": LONG, "result_version": 5},
        "inside": {"base": "stability", "selector": inner},
        "piped": {"_target_": "sklearn.pipeline.make_pipeline", "_args_": [inner]},
        "made": {"_target_": "sievelab.builtin_method", "name": "multi_clean"},
    }
    for name in ("MultiClean", "Mine", "by_attribute", "by_late_import", "by_name"):
        users[name] = f"own.{name}"
    methods = users | {"unrelated": "own.unrelated"}
    grid = {"n": 60, "method": [*methods, "top", "lasso_bic"]}
    study = write_study(tmp_path, PLUGINS, methods=methods, grid=grid)
    assert outdated_by_raising(study, monkeypatch, "method", "multi_clean", "lasso") == list(users)


def test_a_raise_outdates_each_python_object_that_runs_the_built_in(monkeypatch):
    users = {
        "class": {"_target_": sievelab.MultiClean},
        "object": sievelab.MultiClean(level=0.1),
        "piped": make_pipeline(sievelab.MultiClean()),
        "inside": sievelab.StabilitySelection(selector=calling),
        "subclass": Subclass(),
        "partial": functools.partial(calling),
        "importing": importing,
    }
    methods = users | {"other": make_pipeline(sievelab.Univariate()), "own": lambda X, y: [0]}
    grid = {"design": "ind", "n": 60, "p": 6, "s": 2, "snr": 4}
    study = sievelab.Study(grid=grid, methods=methods)
    assert outdated_by_raising(study, monkeypatch, "method", "multi_clean") == list(users)


def test_designs_metrics_and_selectors_by_name_count_too(monkeypatch):
    block = Block(n=60, p=6, s=2, rho=0.5, snr=4)
    study = sievelab.Study(
        designs={"object": block, "wrapped": lambda rng: block.draw(rng)},
        methods={"stable": sievelab.StabilitySelection(selector="stepwise")},
        metrics={"plain": signed_accuracy, "half": lambda s, fit: signed_accuracy(s, fit) / 2},
    )
    assert outdated_by_raising(study, monkeypatch, "design", "ind") == []
    assert outdated_by_raising(study, monkeypatch, "design", "block") == ["object", "wrapped"]
    assert outdated_by_raising(study, monkeypatch, "method", "stepwise") == ["stable"]
    assert outdated_by_raising(study, monkeypatch, "metric", "signed_accuracy") == ["plain", "half"]


def test_a_cube_goes_on_under_another_name_of_the_same_built_in(tmp_path):
    names = ["sievelab.CriterionLasso", "sievelab.methods.criteria.CriterionLasso"]
    entries = [{"base": "lasso_aicc"}, *({"_target_": x, "criterion": "aicc"} for x in names)]
    for count, entry in enumerate(entries, start=1):
        grid = {"design": "ind", "method": "m"}
        cube = run_here(write_study(tmp_path, methods={"m": entry}, grid=grid, replicates=count))
        assert count_status(cube)["done"] == count
        assert cube.attrs["methods"]["m"]["result_version"] == 2
