"""What only a draw can show of a design. A trial draw leaves no trace in it."""

import logging
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from sievelab.core.sample import Sample
from sievelab.study.components.adapters import Design
from sievelab.study.components.arguments import data_of
from sievelab.study.execute.surroundings import one_thread_recording_warnings
from sievelab.study.isolation.checkpoint import Checkpoint
from sievelab.study.isolation.generators import has_spawned, state_of
from sievelab.study.isolation.turns import SettingsKept, Turn

logger = logging.getLogger(__name__)


def offered_in_trial(design: Design) -> dict[str, None] | None:
    """The names of all that a design gives a method; None if its draw fails."""
    with _trial(design) as (_, draw):
        return dict.fromkeys(data_of(draw()))
    return None


def with_generators_judged(design: Design, name: str, said: set[str]) -> Design:
    """Tell the generators that a design draws from each time from those that only set it up.

    The first kind must be seeded for each replicate. The second must not be, or what was meant
    to be fixed, such as an X that is made on first use, would vary. `said` has the notes so far.
    """
    if design.self_contained:
        return design
    with _trial(design) as (checkpoint, draw):
        generators = checkpoint.generators
        fixed = frozenset(i for i, kept in enumerate(generators) if kept is design.given_when_made)
        if len(fixed) == len(generators):
            return replace(design, setup_generators=fixed)
        draw()
        before = [pickle.dumps(state_of(generator)) for generator in checkpoint.generators]
        draw()
        after = [pickle.dumps(state_of(generator)) for generator in checkpoint.generators]
        unused = fixed | {number for number, state in enumerate(before) if state == after[number]}
        if any(map(has_spawned, checkpoint.generators)):
            effect = "What it spawns from it depends on the order of replicates. Use rng.spawn."
        elif len(unused) < len(after):
            effect = "Each replicate seeds it afresh, whatever its own seed. Draw from rng instead."
        else:
            effect = (
                "What it made with it is the same in every replicate. Draw from rng to vary it."
            )
        _say_once(f"The design '{name}' keeps a random generator. {effect}", said)
        return replace(design, setup_generators=unused)
    return design


def warn_of_kept_defaults(design: Design, name: str, said: set[str]) -> None:
    """Say where a design seems to want `fixed_rng` or `replicate`, and does not get it."""
    for argument in design.kept_defaults:
        fix = "To be given the study's, remove the default."
        _say_once(f"The design '{name}' keeps its default for {argument}. {fix}", said)


def _say_once(note: str, said: set[str]) -> None:
    if note not in said:
        said.add(note)
        logger.warning(note)


@contextmanager
def _trial(design: Design) -> Iterator[tuple[Checkpoint, Callable[[], Sample]]]:
    """A fault ends the block in silence. The run itself records what a design raises."""
    rng = np.random.default_rng(0)
    with (
        one_thread_recording_warnings(),
        Turn(),
        SettingsKept(),
        Checkpoint(design.function) as checkpoint,
        suppress(Exception, SystemExit),
    ):
        yield checkpoint, lambda: checkpoint.attempt(lambda: design.draw(rng, 0))
