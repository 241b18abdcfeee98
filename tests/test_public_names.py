"""Every public name has its parameters, its result and an example that runs."""

import dataclasses
import doctest
import inspect
import re

import pytest

import sievelab
from sievelab.data.options import ReadOptions

each_name = pytest.mark.parametrize("name", sievelab.__all__)


def docstring(name):
    """Its own: `inspect.getdoc` would fall back on that of a base class."""
    return inspect.cleandoc(getattr(sievelab, name).__doc__ or "")


def sections(name):
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", docstring(name), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def names_in(section):
    """The names that a section explains, in lines such as `X, y : their meaning`."""
    heads = re.findall(r"^(\w+(?:, \w+)*) : \S", section, flags=re.MULTILINE)
    return {name for head in heads for name in head.split(", ")}


def is_exception(public):
    return inspect.isclass(public) and issubclass(public, Exception)


def example_of(name):
    # A prompt or a notebook starts with no other global.
    return doctest.DocTestParser().get_doctest(
        docstring(name), {"__name__": "__main__"}, name, None, 0
    )


@each_name
def test_the_docstring_explains_each_parameter_and_no_other(name):
    public, found = getattr(sievelab, name), sections(name)
    parameters = set() if is_exception(public) else set(inspect.signature(public).parameters)
    is_record = dataclasses.is_dataclass(public) and not hasattr(public, "fit")
    if is_record:
        assert parameters - names_in(found.get("Attributes", "")) == set()
    else:
        assert names_in(found.get("Parameters", "")) == parameters


@each_name
def test_the_docstring_explains_the_result(name):
    public, found = getattr(sievelab, name), sections(name)
    if not inspect.isclass(public):
        assert names_in(found.get("Returns", ""))
    elif not is_exception(public):
        assert names_in(found.get("Attributes", ""))
    if hasattr(public, "get_support"):
        assert "get_support()" in found["Attributes"]


@each_name
def test_the_docstring_has_an_example_that_shows_its_output(name):
    assert ">>> import sievelab\n" in sections(name).get("Examples", "")
    steps = example_of(name).examples
    assert any(step.want for step in steps)
    assert not any(step.options.get(doctest.SKIP) for step in steps)


def test_select_names_each_option_for_reading_a_file():
    listed = sections("select")["Parameters"].partition("\noptions : ")[2]
    options = [field.name for field in dataclasses.fields(ReadOptions)]
    assert [option for option in options if f"`{option}`" not in listed] == []


@pytest.mark.system
@pytest.mark.filterwarnings("error::sievelab.SievelabWarning")
@each_name
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example, differences = example_of(name), []
    runner = doctest.DocTestRunner(verbose=False)
    outcome = runner.run(example, out=differences.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(differences)
