"""The files that an R file sources are found, sent and tracked."""

import hashlib
import pickle
import shutil

import pytest

import sievelab
from sievelab import RMethod
from sievelab.study.r.session import RError, RWarning
from tests.helpers.studies import run_here, write_study

pytestmark = pytest.mark.system
HELPERS = {
    "R/a.R": "pick <- function() 1",
    "R/b.R": "pick <- function() 2",
    "all/one.R": "pick <- function() 0",
    "all/two.R": "pick <- function() 1",
    "deep/first.R": 'source("unrelated.R")',
    "deep/unrelated.R": "pick <- function() 1",
    "unrelated.R": "pick <- function() 9",
}
A, ALL, BOTH = {"R/a.R"}, {"all/one.R", "all/two.R"}, {"R/a.R", "R/b.R"}


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text + "\n")


def tracked(method):
    return {name for name in method.code_files() if name.endswith(".R")} - {str(method.file)}


@pytest.mark.parametrize(
    ("at_load", "in_call", "expected"),
    [
        ('source(file.path("R", "a.R"))', "", A),
        ('base::source(paste0("./R/", "a", ".R"), local = TRUE)', "", A),
        ('e <- new.env(); sys.source("R/a.R", e); pick <- e$pick', "", A),
        ('eval(parse("R/a.R"))', "", A),
        ('eval(parse(text = readLines("R/a.R")))', "", A),
        ("", 'eval(parse(text = readLines("R/a.R", warn = FALSE)))', A),
        ('source(file("R/a.R"))', "", A),
        ("", 'source(file("R/a.R"))', A),
        ('source(file.path(dirname(sys.frame(1)$ofile), "R", "a.R"))', "", A),
        ('source(file.path(getwd(), "R/a.R"))', "", {"$PWD/R/a.R"}),
        ('p <- "R/a.R"; if (file.exists(p)) source(p)', "", A),
        ('invisible(lapply(list.files("all", full.names = TRUE), source))', "", ALL),
        ('run <- function(d) for (x in Sys.glob(d)) source(x); run("all/*.R")', "", ALL),
        (
            'source("deep/first.R", chdir = TRUE)',
            "",
            {"deep/first.R", "deep/unrelated.R", "unrelated.R"},
        ),
        ('folder <- "R"', 'path <- file.path(folder, "a.R"); source(path, local = TRUE)', A),
        ("", 'sapply(dir("all", "R$", full.names = TRUE), source)', ALL),
        ("", 'source(sprintf("R/%s.R", kind))', BOTH),
        ("", 'source(tolower("R/A.R") |> chartr(old = "r", new = "R"))', {*HELPERS, "main.R"}),
    ],
)
def test_a_worker_needs_none_of_the_files(tmp_path, at_load, in_call, expected):
    main = f"{at_load}\nf <- function(kind) {{\n{in_call}\nlist(value = pick())\n}}"
    write_files(tmp_path / "study", HELPERS | {"main.R": main})
    method = RMethod(tmp_path / "study" / "main.R", "f", kind="a")
    assert tracked(method) == expected
    shutil.rmtree(tmp_path / "study")
    assert pickle.loads(pickle.dumps(method)).fit().extras_["value"] == 1


def test_source_keeps_its_meaning(tmp_path):
    main = """
    pick <- function() 5
    f <- function() {
      apart <- new.env()
      source("R/a.R", local = apart)
      inner <- (function() { source("R/b.R", local = TRUE); pick() })()
      writeLines("7", made <- tempfile())
      list(value = c(apart$pick(), inner, pick(), source("R/a.R")$value(), source(made)$value))
    }"""
    write_files(tmp_path, HELPERS | {"main.R": main})
    method = RMethod(tmp_path / "main.R", "f")
    assert [method.fit().extras_["value"].tolist() for _ in range(2)] == [[1, 2, 5, 1, 7]] * 2


def test_two_methods_keep_their_helpers_and_an_edit_outdates_one(tmp_path):
    mains = {
        "a.R": 'source(file.path("R", "a.R"))\nf <- function(X, y) seq_len(pick())',
        "b.R": 'for (x in dir("more", full.names = TRUE)) source(x)\nf <- function(X, y) 1:pick()',
    }
    write_files(tmp_path, HELPERS | mains | {"more/b.R": HELPERS["R/b.R"]})
    entry = {"_target_": "sievelab.RMethod", "function": "f"}
    methods = {name: entry | {"file": f"{name}.R"} for name in "ab"}
    grid = {"design": "ind", "method": ["a", "b"]}
    study = write_study(tmp_path, methods=methods, grid=grid, metrics=["n_selected"])
    assert run_here(study).n_selected.squeeze().values.tolist() == [[1] * 4, [2] * 4]
    write_files(tmp_path, {"unrelated.R": "1", "R/new.R": "1"})
    run_here(study)
    write_files(tmp_path, {"more/c.R": "pick <- function() 3"})
    with pytest.raises(sievelab.InputError, match=r"'b', the source code in the files that b\.R"):
        run_here(study)
    write_files(tmp_path, {"R/a.R": "pick <- function() 3"})
    with pytest.raises(sievelab.InputError, match=r"'a', the source code in R/a\.R has changed"):
        run_here(study, ["grid.method=a"])


def test_plain_sources_keep_their_hashes_and_need_no_r(tmp_path, monkeypatch):
    main = '# the source of truth\nsource("./R/a.R")\nf <- function(d) d$source'
    write_files(tmp_path, HELPERS | {"main.R": main})
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")
    method = RMethod("main.R", "f")
    assert method.code_files() == {
        name: hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()[:16]
        for name in ("main.R", "./R/a.R")
    }
    # A Python study's cube holds a hash of these.
    assert list(vars(method)) == [
        "function",
        "random_state",
        "arguments",
        "file",
        "path",
        "_texts",
        "_key",
    ]


def test_without_r_here_every_nearby_file_is_sent(tmp_path, monkeypatch):
    main = 'for (x in list.files("all", full.names = TRUE)) source(x)\nf <- function() pick()'
    write_files(tmp_path / "study", HELPERS | {"main.R": main})
    with monkeypatch.context() as patched:
        patched.setenv("PATH", "")
        method = RMethod(tmp_path / "study" / "main.R", "f")
    assert tracked(method) >= set(HELPERS)
    shutil.rmtree(tmp_path / "study")
    assert method.fit().coef_ == 1


def test_a_file_that_was_not_found_beforehand_is_not_used_in_silence(tmp_path):
    main = "f <- function(path) { source(path); pick() }"
    write_files(tmp_path, HELPERS | {"study/main.R": main})
    method = RMethod(tmp_path / "study" / "main.R", "f")
    with pytest.warns(RWarning, match="an edit to it will go unnoticed"):
        assert method.fit(path=str(tmp_path / "R" / "b.R")).coef_ == 2
    with pytest.raises(RError, match="cannot open"), pytest.warns(RWarning, match="absent"):
        method.fit(path="absent.R")
