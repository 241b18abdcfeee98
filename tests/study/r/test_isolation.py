"""A file runs as under source(), and no fit changes what another sees."""

import subprocess
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from sievelab import RMethod
from sievelab.study.r.session import current_session
from tests.helpers.studies import run_here, write_study

pytestmark = pytest.mark.system
DISPATCH = """
rm(list = ls())
coef.halved <- function(object, ...) object$coefficients / 2
toString.halved <- function(x, ...) "abc"
setClass("Box", representation(size = "numeric"))
invisible(setMethod("length", "Box", function(x) 11L))
invisible(setGeneric("area", function(shape) standardGeneric("area")))
invisible(setMethod("area", "Box", function(shape) shape@size^2))
union <- lengths <- function(...) stop("the file's own")
f <- function() {
  model <- structure(list(coefficients = 8), class = "halved")
  box <- list(new("Box", size = 3))
  list(value = c(sapply(list(model), coef), sapply(box, length), sapply(box, area)))
}
"""
NEIGHBOUR = """
f <- function() {
  model <- structure(list(coefficients = 8), class = "halved")
  list(value = c(sapply(list(model), coef), isClass("Box"), exists("area")))
}
"""
STATE = """
count <- 0
box <- new.env()
tick <- local({ n <- 0; function() n <<- n + 1 })
Account <- setRefClass("Account", fields = list(sum = "numeric"),
  methods = list(add = function() sum <<- sum + 1))
nested <- list(list(account = Account$new(sum = 0)))
options(own = 1)
look <- function() {
  list(seen = c(
    count, length(box), environment(tick)$n, nested[[1]]$account$sum, exists("fresh"),
    getOption("own"), getOption("digits"), is.null(getOption("added")), Sys.getenv("LEAK"),
    getwd(), search(), RNGkind(), rnorm(1), isGeneric("summary"), exists("look"), sink.number()
  ))
}
evaluate <- function(code) list(value = eval(parse(text = code)))
"""


def method_in(folder, text, function="f", name="f.R", **arguments):
    (folder / name).write_text(text)
    return RMethod(folder / name, function, random_state=1, **arguments)


def in_plain_r(file, code):
    script = f"source('{file}'); cat({code}, sep = '\\n')"
    printed = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=True)
    return [float(line) for line in printed.stdout.split()]


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    file = tmp_path_factory.mktemp("r") / "state.R"
    file.write_text(STATE)
    return file


def evaluate(file, code, seed=1):
    return RMethod(file, "evaluate", code=code, random_state=seed).fit().extras_["value"]


def test_methods_dispatch_as_in_plain_r_and_stay_in_their_file(tmp_path):
    own = method_in(tmp_path, DISPATCH)
    other = method_in(tmp_path, NEIGHBOUR, name="g.R")
    assert in_plain_r(own.path, "f()$value") == [4, 11, 9]
    pids = set()
    for _ in range(2):
        assert other.fit().extras_["value"].tolist() == [8, 0, 0]
        assert own.fit().extras_["value"].tolist() == [4, 11, 9]
        pids.add(current_session().process.pid)
    assert len(pids) == 1


@pytest.mark.parametrize(
    ("code", "is_undone_in_place"),
    [
        ("count <<- 5; fresh <<- 1; box$a <- 1; tick(); nested[[1]]$account$add()", True),
        ("options(own = NULL, digits = 3, added = 1); Sys.setenv(LEAK = 'yes')", True),
        ("setwd(tempdir()); library(splines); attach(list(a = 1)); sink(tempfile())", True),
        ("RNGkind('Wichmann-Hill', 'Box-Muller'); rnorm(1)", True),
        ("rm(list = ls(globalenv()), envir = globalenv())", True),
        ("count <<- 5; stop('after the change')", True),
        ("setGeneric('summary', where = globalenv())", False),
        ("detach('package:stats')", False),
    ],
)
def test_a_fit_leaves_nothing_behind(state, code, is_undone_in_place):
    look = RMethod(state, "look", random_state=1)
    before, pid = look.fit().extras_["seen"].tolist(), current_session().process.pid
    with warnings.catch_warnings(action="ignore"):
        evaluate(state, f"try({{ {code} }}, silent = TRUE); 1")
    assert look.fit().extras_["seen"].tolist() == before
    assert (current_session().process.pid == pid) == is_undone_in_place


@pytest.mark.parametrize(
    "children",
    [
        "parallel::mclapply(1:4, draw, mc.cores = 2)",
        "parallel::mclapply(1:4, draw, mc.cores = 2, mc.preschedule = FALSE)",
        "lapply(1:2, function(i) parallel::mclapply(1:2, draw, mc.cores = 2))",
        "parallel::mclapply(1:2, function(i) parallel::mclapply(1:2, draw))",
        'RNGkind("L\'Ecuyer-CMRG"); lapply(1:4, function(i) '
        "parallel::mccollect(parallel::mcparallel(draw(i))))",
    ],
)
def test_forked_children_follow_the_seed(state, children):
    code = f"draw <- function(i) runif(1); unlist({{ {children} }})"
    first, other, again = (evaluate(state, code, seed) for seed in (1, 2, 1))
    assert np.array_equal(first, again) and len({*first, *other}) == 8


def test_the_draws_around_a_fork_are_those_of_plain_r(state):
    code = "{ a <- runif(1); parallel::mclapply(1:2, runif); round(c(a, runif(1)), 5) }"
    assert evaluate(state, code).tolist() == in_plain_r(state, f"{{ set.seed(1); {code} }}")


def test_a_package_that_loads_in_a_fit_does_not_make_it_differ(tmp_path):
    package = tmp_path / "chatty"
    (package / "R").mkdir(parents=True)
    (package / "DESCRIPTION").write_text("Package: chatty\nVersion: 1.0\n")
    (package / "NAMESPACE").write_text("export(setting)\n")
    (package / "R" / "code.R").write_text(
        "setting <- function() getOption('chatty')\n"
        ".onLoad <- function(...) { message('hi'); warning('old'); stats::runif(1); "
        "options(chatty = 3) }\n.onAttach <- function(...) packageStartupMessage('welcome')\n"
    )
    (tmp_path / "lib").mkdir()
    install = ["R", "CMD", "INSTALL", "--no-test-load", "-l", tmp_path / "lib", package]
    subprocess.run(install, capture_output=True, check=True)
    text = f".libPaths('{tmp_path}/lib')\n"
    text += "f <- function() { library(chatty); c(setting(), runif(1)) }"
    method = method_in(tmp_path, text)
    with warnings.catch_warnings(action="error"):
        first, second = (method.fit().coef_.tolist() for _ in range(2))
    assert first == second and first[0] == 3


def test_a_message_is_stored_with_its_own_fit(tmp_path):
    (tmp_path / "m.R").write_text(
        "message('loading'); warning('loading')\n"
        "f <- function(X, y) { require(splines); message('did not ', 'converge'); 1 }"
    )
    methods = {"r": {"_target_": "sievelab.RMethod", "file": "m.R", "function": "f"}}
    cube = run_here(write_study(tmp_path, methods=methods, grid={"method": ["r", "top"]}))
    assert set(cube.warning.sel({"method": "r"}).values.flat) == {"RMessage: did not converge"}
    assert set(cube.warning.sel({"method": "top"}).values.flat) == {""}


@pytest.mark.parametrize("kind", ["PSOCK", "FORK"])
def test_a_cluster_made_at_the_top_follows_each_fits_seed(tmp_path, kind):
    text = f"""
    parallel::stopCluster(parallel::makeCluster(1, "FORK"))
    cl <- parallel::makeCluster(2, "{kind}")
    f <- function() parallel::parSapply(cl, 1:2, function(i) runif(1))"""
    method = method_in(tmp_path, text)
    first, other, again = (method.set_params(random_state=seed).fit().coef_ for seed in (1, 2, 1))
    current_session().close()
    assert np.array_equal(first, again) and len({*first, *other}) == 4


def test_processes_that_are_seeded_alike_open_their_clusters_on_different_ports(tmp_path):
    text = """port <- parallel:::getClusterOption("port")
    f <- function() list(coef = as.double(port))"""
    methods = [method_in(tmp_path, text, name=f"{name}.R") for name in "abcd"]
    with ThreadPoolExecutor(len(methods)) as pool:
        ports = {*pool.map(lambda method: float(method.fit().coef_), methods)}
    assert len(ports) == len(methods)


def test_the_option_warn_means_what_it_does_in_rscript(state):
    with warnings.catch_warnings(action="error"):
        assert evaluate(state, "options(warn = 2); class(try(log(-1), TRUE))") == "try-error"
        assert evaluate(state, "options(warn = -1); log(-1); 3") == 3
    with pytest.warns(UserWarning, match="NaN"):
        evaluate(state, "log(-1)")


def test_a_large_environment_loads_quickly_and_is_put_back(tmp_path):
    text = """
    table <- list2env(as.list(setNames(1:50000, paste0("k", 1:50000))))
    lazy <- (function(absent, failing) function() 1)(failing = stop("unused"))
    f <- function() { table$k5 <- table$k5 + 0.5; table$k5 }"""
    method, start = method_in(tmp_path, text), time.perf_counter()
    assert [method.fit().coef_ for _ in range(2)] == [5.5, 5.5]
    assert time.perf_counter() - start < 15  # a minute, if the work grows with the square
