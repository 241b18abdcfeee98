"""Helpers in other folders than the study's: fingerprinted, and sent to the workers."""

import logging
import pickle
import shutil
import subprocess
import sys
import textwrap

import numpy as np
import pytest

import sievelab
from sievelab.api import prepare
from sievelab.cube.location import Location
from sievelab.engine.ledger import Ledger
from sievelab.engine.packed_plan import PackedPlan
from sievelab.study.components.plugins import install_sources
from sievelab.study.execute.replicate import Task, run_replicate
from tests.helpers.processes import ROOT
from tests.helpers.studies import run_here, save, write_study

HEAD = """
import importlib, importlib.util, os, site, sys
from pathlib import Path
LIB = Path(__file__).parent.parent / "lib"
"""
# By form: the module's top, and the method's body.
FORMS = {
    "insert": ("sys.path.insert(0, str(LIB))\nimport rule", ""),
    "insert_then_pop": ("sys.path.insert(0, str(LIB))\nimport rule\nsys.path.pop(0)", ""),
    "append_in_loop": ("for d in (LIB, LIB / 'x'):\n    sys.path.append(str(d))", "import rule"),
    "site": ("site.addsitedir(str(LIB))\nfrom nested import rule", ""),
    "in_function": ("", "d = os.path.abspath(LIB)\nsys.path.insert(0, d)\nimport rule"),
    "slice": ("", "import sys as s\ns.path[:0] = [str(LIB)]\nimport rule"),
    "through_a_function": ("def add(d):\n    sys.path.append(d)", "add(str(LIB))\nimport rule"),
    "importlib": ("sys.path.insert(0, str(LIB))", "rule = importlib.import_module('rule')"),
    "computed": ("sys.path.insert(0, str(LIB))", "rule = importlib.import_module(f'ru{end}')"),
    "by_path": (
        "def load(path):\n"
        "    spec = importlib.util.spec_from_file_location('any', path)\n"
        "    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))\n"
        "    return module",
        "rule = load(LIB / 'rule.py')",
    ),
    "on_path": ("import rule", ""),
    "on_path_in_function": ("", "from nested import rule"),
}
RULE = """
import os, sys
sys.path.insert(0, {deeper!r})
from counts import COUNT

def pick():
    return list(range(COUNT))
"""


@pytest.fixture(autouse=True)
def fresh_imports(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    install_sources({})
    for name in ("rule", "counts", "nested", "nested.rule", "own", "outside"):
        sys.modules.pop(name, None)


def write_helpers(folder, count):
    for part in ("lib/nested", "deeper"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    for path in ("lib/rule.py", "lib/nested/rule.py"):
        (folder / path).write_text(RULE.format(deeper=str(folder / "deeper")))
    (folder / "deeper/counts.py").write_text(f"COUNT = {count}\nUNUSED = 7\n")


def study_in(folder, form):
    top, body = FORMS[form]
    if form.startswith("on_path"):
        sys.path.append(str(folder / "lib"))
    body = textwrap.indent(f"{body}\nreturn rule.pick()", "    ")
    write_helpers(folder, 2)
    code = f"{HEAD}{top}\ndef method(X, y, end='le'):\n{body}\n"
    keys = {"methods": {"m": "own.method"}, "grid": {"design": "ind", "method": ["m"]}}
    return write_study(folder / "study", code, replicates=1, per_variable=False, **keys)


def as_python(file):
    """The same study, from a script that defines the method."""
    space = {"__name__": "__main__", "__file__": str(file.with_name("own.py"))}
    exec(compile(file.with_name("own.py").read_text(), space["__file__"], "exec"), space)
    grid = {"design": "ind", "n": 20, "p": 6, "s": 2, "snr": 4}
    keys = {"out": file.with_name("cube.zarr"), "replicates": 1, "per_variable": False}
    return sievelab.Study(grid=grid, methods={"m": space["method"]}, **keys)


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


@pytest.mark.parametrize("form", FORMS)
def test_an_edit_to_a_helper_changes_the_record_of_the_part_that_uses_it(tmp_path, form):
    study = study_in(tmp_path, form)
    records = []
    for old, new in [("", ""), ("UNUSED = 7", "UNUSED = 8  # words"), ("COUNT = 2", "COUNT = 3")]:
        edit(tmp_path / "deeper/counts.py", old, new)
        records.append(prepare(study).records["methods"]["m"])
    first, harmless, changed = records
    assert first == harmless and first["source"] == changed["source"]
    assert first["modules"]["counts"] != changed["modules"]["counts"]


@pytest.mark.parametrize(
    ("form", "in_python"),
    [("insert", False), ("in_function", True), ("computed", True), ("by_path", True)],
)
def test_an_edited_helper_is_refused_until_it_is_recomputed(tmp_path, form, in_python):
    file = study_in(tmp_path, form)

    def run(*overrides):
        plan = prepare(as_python(file) if in_python else file, overrides)
        writer = Ledger(Location.of(plan.config.out), plan)
        save(writer, [run_replicate(PackedPlan.of(plan).unpack(), Task(0, 0, [0]))])
        return sievelab.open_cube(plan.config.out)

    assert run().n_selected.item() == 2
    run()
    edit(tmp_path / "deeper/counts.py", "2", "3")
    with pytest.raises(sievelab.InputError, match=r"has changed \(.*recompute=m "):
        run()
    assert run("recompute=m").n_selected.item() == 3


WORKER = """
import pickle, sys
from sievelab.study.execute.replicate import Task, run_replicate
path = list(sys.path)
for form, packed in pickle.load(sys.stdin.buffer).items():
    values = run_replicate(packed.unpack(), Task(0, 0, [0])).entries[0].values
    print(form, values.get("error") or int(values["n_selected"]))
    sys.path[:] = path
"""


def test_helpers_reach_a_worker_that_has_none_of_the_files(tmp_path):
    plans, path = {}, list(sys.path)
    for form in FORMS:
        plans[form] = PackedPlan.of(prepare(study_in(tmp_path / form, form)))
        if "import rule" not in FORMS[form][0]:  # A script's own imports go by value.
            study = as_python(tmp_path / form / "study/study.yaml")
            plans[f"{form}_in_python"] = PackedPlan.of(prepare(study))
        shutil.rmtree(tmp_path / form)
        sys.path[:] = path
    worker = subprocess.run(
        [sys.executable, "-c", WORKER], input=pickle.dumps(plans), cwd=ROOT, capture_output=True
    )
    assert worker.stdout.decode().splitlines() == [f"{form} 2" for form in plans], worker.stderr


def test_a_target_on_the_path_is_sent_and_stays_the_sessions_own_module(tmp_path, monkeypatch):
    (tmp_path / "outside.py").write_text("def method(X, y):\n    return [1]\n")
    sys.path.append(str(tmp_path))
    import outside

    monkeypatch.setattr("psutil.Process.create_time", lambda self: np.inf)  # older than the session
    study = write_study(tmp_path / "study", methods={"top": "outside.method"})
    assert "return [1]" in prepare(study).sources["outside"].text
    assert sys.modules["outside"] is outside
    monkeypatch.undo()
    sys.path.append(str(tmp_path))
    edit(tmp_path / "outside.py", "[1]", "[1, 2, 3]")
    assert (run_here(study, ["grid.method=top"]).n_selected == 3).all()


def test_two_helpers_of_one_name_are_refused(tmp_path):
    code = HEAD
    for name in ("a", "b"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "rule.py").write_text(f"NAME = '{name}'\n")
        code += f"def {name}(X, y):\n    sys.path.insert(0, '{tmp_path / name}')\n    import rule\n"
    study = write_study(tmp_path / "study", code, methods={"top": "own.a", "coin": "own.b"})
    with pytest.raises(sievelab.InputError, match=r"both imported as 'rule'.*Rename one"):
        prepare(study)


def test_a_helper_that_only_an_argument_locates_is_warned_of(tmp_path, caplog):
    code = HEAD + "def m(X, y, folder):\n    sys.path.insert(0, folder)\n    import rule\n"
    study = write_study(tmp_path, code, methods={"top": {"_target_": "own.m", "folder": "lib"}})
    with caplog.at_level(logging.WARNING):
        prepare(study, ["grid.method=coin"])
        assert not caplog.text
        prepare(study)
    assert "the file behind 'rule' is known only when the code runs" in caplog.text


@pytest.mark.parametrize(
    "body", ["getattr(sys.modules[__name__], 'rule')()", "registry.RULES['rule']()"]
)
def test_an_edit_to_a_function_that_is_found_by_its_name_is_refused(tmp_path, body):
    def study(value):
        rule = f"def rule():\n    return [{value}]\n"
        (tmp_path / "registry.py").write_text(
            "RULES = {}\ndef register(f):\n    RULES[f.__name__] = f\n"
        )
        registers = "from registry import register\n@register\n" + rule
        (tmp_path / "rules.py").write_text(registers if "registry" in body else "")
        code = f"import sys, registry, rules\n{rule}def top(X, y):\n    return {body}\n"
        return write_study(tmp_path, code, grid={"method": "top"}, replicates=1)

    run_here(study(0))
    run_here(study(0), ["replicates=2"])
    with pytest.raises(sievelab.InputError, match="recompute=top"):
        run_here(study(1))
