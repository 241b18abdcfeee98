"""Tracebacks and the debugger show the source that ran."""

import gc
import importlib
import io
import linecache
import os
import pdb
import subprocess
import sys
import traceback
from types import CodeType

import cloudpickle
import pytest

import sievelab
from sievelab.api import prepare
from sievelab.study.components.packing import pack, unpack
from sievelab.study.execute.replicate import Task, run_replicate
from sievelab.study.in_process import true_source_shown
from tests.helpers.processes import QUIET_CLUSTER, ROOT, finished
from tests.helpers.studies import run_here, write_study

TEXT = """\
TOKEN = "not for the cube"

def helper(X):
    raise KeyError("oops")

def bad(X, y):
    return helper(X)
"""
MOVED = "# a\n# b\n" + TEXT
TRUE_LINES = [(7, "return helper(X)"), (4, 'raise KeyError("oops")')]
GRID = {"design": "ind", "n": 20, "p": 6, "s": 2, "snr": 4}


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "mine.py").write_text(TEXT)
    yield tmp_path / "mine.py"
    sys.modules.pop("mine", None)


def imported_afresh():
    sys.modules.pop("mine", None)
    return importlib.import_module("mine")


def error_of(function):
    with pytest.raises(KeyError) as caught:
        function(None, None)
    return caught.value


def shown(error):
    frames = traceback.extract_tb(error.__traceback__)[-2:]
    return {frame.filename for frame in frames}, [(frame.lineno, frame.line) for frame in frames]


@pytest.mark.parametrize("now", [TEXT, MOVED, TEXT.replace("oops", "other"), None])
def test_stored_code_shows_its_own_lines_whatever_became_of_its_file(file, now):
    pickled = pack(imported_afresh().bad)
    assert b"not for the cube" not in pickled
    del sys.modules["mine"]
    file.write_text(now) if now else file.unlink()
    error, screen = error_of(unpack(pickled)), io.StringIO()
    assert shown(error) == ({str(file)}, TRUE_LINES)
    debugger = pdb.Pdb(stdin=io.StringIO("longlist\nquit\n"), stdout=screen, readrc=False)
    debugger.reset()
    debugger.interaction(None, error.__traceback__)
    assert (
        "def helper(X):" in screen.getvalue()
        and '->\t    raise KeyError("oops")' in screen.getvalue()
    )


def test_the_file_is_read_again_once_the_stored_code_is_gone(file):
    pickled = pack(imported_afresh().bad)
    del sys.modules["mine"]
    file.write_text(MOVED)
    function = unpack(pickled)
    assert linecache.getline(str(file), 3) == "def helper(X):\n"
    del function
    gc.collect()
    assert linecache.getline(str(file), 3).startswith("TOKEN")


def test_a_file_that_was_edited_before_it_was_read_gives_no_lines(file):
    function = imported_afresh().bad
    file.write_text(MOVED)
    pickled = pack(function)
    del sys.modules["mine"]
    assert shown(error_of(unpack(pickled)))[1] == [(7, ""), (4, "")]


@pytest.mark.parametrize(("now", "lines"), [(TEXT, TRUE_LINES), (MOVED, [(7, ""), (4, "")])])
def test_an_older_pickle_shows_its_file_only_if_that_is_unchanged(file, now, lines):
    function = imported_afresh().bad
    del sys.modules["mine"]

    class KeepingFileNames(cloudpickle.Pickler):
        def reducer_override(self, value):
            if not isinstance(value, CodeType):
                return super().reducer_override(value)
            kind, fields = self.dispatch_table[CodeType](value)
            return kind, (*fields[:10], value.co_filename, *fields[11:])

    KeepingFileNames(buffer := io.BytesIO()).dump(function)
    pickled = buffer.getvalue()
    file.write_text(now)
    assert shown(error_of(unpack(pickled))) == ({str(file)}, lines)


def test_a_session_keeps_stored_and_reloaded_code_apart(file, tmp_path):
    def study():
        methods = [imported_afresh().bad]
        return sievelab.Study(grid=GRID, methods=methods, replicates=1, out=tmp_path / "c.zarr")

    run_here(study())
    file.write_text(MOVED)
    run_here(study())  # Comments are no change.
    replay, errors = sievelab.Replay(tmp_path / "c.zarr", {"replicate": 0}), []
    assert replay.run(errors.append)[0].matches and replay.changes == []
    assert shown(errors[0]) == ({f"{file} (as it ran)"}, TRUE_LINES)
    linecache.checkcache()
    moved = [(number + 2, line) for number, line in TRUE_LINES]
    assert shown(error_of(sys.modules["mine"].bad)) == ({str(file)}, moved)


def test_an_edit_during_a_run_in_this_process_does_not_show(file):
    function = imported_afresh().bad
    code = function.__code__
    with true_source_shown(prepare(sievelab.Study(grid=GRID, methods=[function]))):
        file.write_text(MOVED)
        assert shown(error_of(function)) == ({str(file)}, TRUE_LINES)
    assert function.__code__ is code


def test_a_yaml_studys_file_shows_as_it_was_planned(tmp_path):
    study = write_study(tmp_path, grid={"method": "bad"}, methods={"bad": "own.bad"})
    (tmp_path / "own.py").write_text(TEXT + "top = coin = bad\n")
    plan, errors = prepare(study), []
    (tmp_path / "own.py").write_text(MOVED)
    run_replicate(plan, Task(0, 0, [0]), errors.append)
    assert shown(errors[0]) == ({str(tmp_path / "own.py")}, TRUE_LINES)


@pytest.mark.system
@pytest.mark.parametrize("way", ["script", "command", "stdin", "notebook"])
def test_on_a_worker_and_in_a_later_replay(tmp_path, way):
    text = f"""{TEXT}
def telling(X, y):
    import traceback
    try:
        bad(X, y)
    except KeyError:
        traceback.print_exc()
        raise

def fine(X, y):
    return [0]

import sievelab
study = sievelab.Study(grid={GRID}, methods=[telling, fine], replicates=1, out="c.zarr")
sievelab.run(study, ["report=false", *{QUIET_CLUSTER}])
"""
    (script := tmp_path / "script.py").write_text(text)
    cell = "import IPython; IPython.InteractiveShell().run_cell(open('script.py').read())"
    words = {"script": [script], "command": ["-c", text], "stdin": [], "notebook": ["-c", cell]}
    variables = os.environ | {"PYTHONPATH": str(ROOT), "IPYTHONDIR": str(tmp_path)}
    with script.open() as source:
        command = [sys.executable, *words[way]]
        options = {"cwd": tmp_path, "env": variables, "capture_output": True, "text": True}
        on_worker = subprocess.run(command, stdin=source, **options).stderr
    script.write_text(MOVED)
    code, _, replayed = finished("replay", tmp_path / "c.zarr", "--where", "replicate=0")
    assert code == 0 and "Changed" not in replayed
    name = f'"{script}"' if way == "script" else '>"'
    for printed in (on_worker, replayed):
        assert f'{name}, line 4, in helper\n    raise KeyError("oops")\n' in printed
