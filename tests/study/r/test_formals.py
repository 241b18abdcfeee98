"""An R function's arguments are read from its text, for a driver that has no R."""

import pytest

import sievelab
from sievelab.api import prepare
from sievelab.study.r.formals import written_formals


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("f <- function(n, rho = 0.5) n", {"n": True, "rho": False}),
        ("f=\\(`a b`, # c, d)\n e = c(1, g = ')'), ...) 1", {"a b": True, "e": False, "...": True}),
        ("g <- function() { f <- function(a) a }\nx$f <- 1\nf <- function() 1", {}),
        ("# f <- function(a)\ns <- r'(f <- function(b) ')'\nf <- function(n) 1", {"n": True}),
        ("f <- function(a) 1\nf <- function(b) 2", None),
        ("f <- Vectorize(function(a) 1)", None),
    ],
)
def test_only_a_plain_definition_is_read(text, expected):
    assert written_formals((text,), "f") == expected


def test_axes_are_routed_without_r(tmp_path, monkeypatch):
    file = tmp_path / "sim.R"
    file.write_text(
        "some <- function(n, sd = 1) 1\nevery <- function(condition, fixed_objects) 1\n"
        "Analyse <- function(condition, dat) 1\n"
    )
    monkeypatch.setenv("PATH", "")

    def plan(**arguments):
        designs = [sievelab.RDesign(file, "some", **arguments), sievelab.RDesign(file, "every")]
        grid, method = {"n": [5, 6], "shape": ["a", "b"]}, sievelab.RMethod(file, "Analyse")
        study = sievelab.Study(grid=grid, designs=designs, methods=[method])
        return prepare(study, [f"out={tmp_path / 'cube.zarr'}"])

    cells = [(cell.name, [*cell.factors], len(cell.jobs)) for cell in plan().cells]
    assert cells == [("some", ["n"], 2)] * 2 + [("every", ["n", "shape"], 1)] * 4
    assert plan().records["methods"]["Analyse"]["target"] == "sievelab.RMethod"
    with pytest.raises(sievelab.InputError, match=r"design 'some'.*'sdd'.*sd"):
        plan(sdd=2)
