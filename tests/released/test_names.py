"""What a release offered is still there. Each JSON file is `tests.helpers.surface` at a release."""

import importlib
import json
from pathlib import Path

import pytest
from hydra.utils import get_object

from sievelab.analysis.spec import figure_kinds
from sievelab.cli.main import spelled_out
from sievelab.core.moved import MOVED
from tests.helpers import surface

KINDS = (
    "boxes confidence_index curves histogram leaderboard lines nested_loop orthonormal_power "
    "rank_curves selection_paths tradeoff tuning_curves"
)


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_calls_keep_their_arguments_order_and_defaults(released):
    for name, before in released["signatures"].items():
        now = surface.parameters(get_object(name))
        # A required argument may gain a default.
        now = [bare if (bare := each.partition("=")[0]) in before else each for each in now]
        positional = [each for each in before if not each.startswith("*")]
        assert now[: len(positional)] == positional, name
        assert set(before) <= set(now), name
        assert all("=" in added for added in set(now) - set(before)), name


def test_commands_keep_their_flags(released):
    now = surface.flags()
    for flag, (count, default, choices) in released["flags"].items():
        assert now[flag][:2] == [count, default] and set(choices) <= set(now[flag][2]), flag


def test_flags_keep_their_abbreviations(released):
    now = surface.flags()

    def meant(start, flags):
        return [start] if start in flags else [flag for flag in flags if flag.startswith(start)]

    for flag in released["flags"]:
        command, _, name = flag.partition(" --")
        for length in range(1, len(name) + 1):
            if meant(f"{command} --{name[:length]}", released["flags"]) == [flag]:
                words = spelled_out([command, f"--{name[:length]}"])
                assert meant(" ".join(words), now) == [flag]


def test_only_abbreviated_flags_are_spelled_out():
    words = ["select", "-", "--n=--t", "--trans", "--transform", "--", "--f"]
    assert spelled_out(words) == [*words[:2], "--na=--t", "--transpose", *words[4:]]


def test_built_ins_keep_their_targets_and_defaults(released):
    now = surface.settings()
    for file, before in released["settings"].items():
        assert {key: now[file][key] for key in before} == before, file


def test_figure_kinds_keep_their_names():
    assert set(KINDS.split()) <= set(figure_kinds())


@pytest.mark.parametrize("module", MOVED)
def test_a_moved_module_gives_the_very_objects_of_its_successor(module):
    old = importlib.import_module(f"sievelab.{module}")
    new = importlib.import_module(f"sievelab.{MOVED[module].split()[0]}")
    own = [k for k, v in vars(new).items() if getattr(v, "__module__", "") == new.__name__]
    for name in [each for each in own if not each.startswith("_")]:
        assert getattr(old, name) is getattr(new, name)
    assert not hasattr(old, "no_such_name")


@pytest.mark.parametrize(
    "dotted",
    [
        *("garbage.collection_paused", "core.garbage.collection_paused"),
        *("core.allocator.keep_freed_memory", "core.file_lock.file_lock"),
        *("numerics.clock.working_seconds", "numerics.jit.clock.clock_stopped"),
        *("methods.stages.sharing_stages", "methods.base.seed_from"),
        *("designs.noise.SNR_SCALES", "designs.response.OPTION"),
    ],
)
def test_names_that_moved_into_the_platform_are_found_where_they_were(dotted):
    module, _, name = f"sievelab.{dotted}".rpartition(".")
    assert hasattr(importlib.import_module(module), name)
