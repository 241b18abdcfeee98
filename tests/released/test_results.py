"""No built-in method or design changes its output without raising its result version."""

import json
import shutil

import numpy as np
import pytest

import sievelab
from sievelab.study.config import catalog
from tests.helpers import digests

# The first two need the ipss extra and R, and the others are slow.
ONLY_IN_SYSTEM = {"ipss", "susie", "multi_split_ar", "logistic_clean"}
EVERY = [(group, name) for group in digests.GROUPS for name in catalog.files(group)]


def recorded(group, name):
    return json.loads(digests.file_of(group, name).read_text())


def test_every_result_version_has_a_digest():
    lacking = [entry for entry in EVERY if not digests.file_of(*entry).exists()]
    assert not lacking, "Record them: python -m tests.helpers.digests"


def is_quick(name, label):
    """A method's fits to other families than the Gaussian take seconds each."""
    return name not in ONLY_IN_SYSTEM and not label.startswith("family=")


def halves():
    """Each entry's quick cases, and under `system` its others."""
    for group, name in EVERY:
        labels = recorded(group, name) if digests.file_of(group, name).exists() else ()
        for quick in sorted({is_quick(name, label) for label in labels}):
            label, marks = ("quick", ()) if quick else ("slow", pytest.mark.system)
            yield pytest.param(group, name, quick, marks=marks, id=f"{group}-{name}-{label}")


@pytest.mark.parametrize(("group", "name", "quick"), list(halves()))
def test_it_gives_what_its_result_version_gave(group, name, quick):
    def wanted(label):
        return is_quick(name, label) == quick

    expected = {label: numbers for label, numbers in recorded(group, name).items() if wanted(label)}
    tolerance = digests.LOOSER.get(name, digests.TOLERANCE)
    changed = digests.differences(expected, digests.digest_of(group, name, wanted), tolerance)
    assert not changed, (
        f"If this is meant, raise result_version in conf/{group}/{name}.yaml, and run "
        "python -m tests.helpers.digests"
    )


def test_every_method_is_held_where_it_selects_something():
    for name in catalog.files("method"):
        digest = recorded("method", name)
        selects = any(digest[label]["at"] for label in digest if label.endswith(" selected"))
        has_sets = any(digest[label]["sizes"][0] for label in digest if "set_number" in label)
        assert selects or has_sets, name


def test_a_small_change_is_noticed_and_rounding_is_not():
    values = np.random.default_rng(0).normal(size=100)
    one_moved = values + 1e-4 * (np.arange(100) == 7)
    before = {"coef": digests.summary(values)}
    for changed in (one_moved, values[::-1], -values, values[:99], values > 0):
        assert digests.differences(before, {"coef": digests.summary(changed)}) == ["coef"]
    assert digests.differences(before, {}) == ["coef"]
    assert digests.differences(before, {"coef": digests.summary(values * (1 + 1e-9))}) == []


def test_the_command_records_a_new_version_and_never_replaces_one(tmp_path, monkeypatch):
    monkeypatch.setattr(digests, "FOLDER", shutil.copytree(digests.FOLDER, tmp_path / "digests"))
    old_file, before = digests.file_of("method", "univariate"), recorded("method", "univariate")
    fit = sievelab.Univariate._fit
    monkeypatch.setattr(sievelab.Univariate, "_fit", lambda self, X, y: fit(self, X[1:], y[1:]))
    with pytest.raises(SystemExit, match="raise result_version in conf/method/univariate"):
        digests.main(["method/univariate"])
    monkeypatch.setitem(catalog._entries("method")["univariate"], "result_version", 99)
    digests.main([])
    assert "tall pvalues" in digests.differences(before, recorded("method", "univariate"))
    assert json.loads(old_file.read_text()) == before
