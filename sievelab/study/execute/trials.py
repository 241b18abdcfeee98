"""What only a draw can show of a design. A trial draw leaves no trace in it."""

import logging
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from sievelab.core.sample import Sample
from sievelab.study.components.adapters import Design
from sievelab.study.components.arguments import offered_by
from sievelab.study.execute.surroundings import one_thread_recording_warnings
from sievelab.study.isolation.checkpoint import Checkpoint
from sievelab.study.isolation.generators import has_spawned, state_of
from sievelab.study.isolation.turns import SettingsKept, Turn

logger = logging.getLogger(__name__)


def offered_in_trial(design: Design) -> dict[str, None] | None:
    """The names of all that a design gives a method; None if its draw fails."""
    with _trial(design) as (_, draw):
        return dict.fromkeys(offered_by(draw()))
    return None


def with_generators_judged(design: Design, name: str, said: set[str]) -> Design:
    """Tell the generators that a design draws from each time from those that only set it up.

    The first kind must be seeded for each replicate. The second must not be, or what was meant
    to be fixed, such as an X that is made on first use, would vary. `said` has the notes so far.
    """
    if design.self_contained:
        return design
    with _trial(design) as (checkpoint, draw):
        if not checkpoint.generators:
            return design
        draw()
        before = [pickle.dumps(state_of(generator)) for generator in checkpoint.generators]
        draw()
        after = [pickle.dumps(state_of(generator)) for generator in checkpoint.generators]
        unused = frozenset(number for number, state in enumerate(before) if state == after[number])
        if any(map(has_spawned, checkpoint.generators)):
            effect = "What it spawns from it depends on the order of replicates. Use rng.spawn."
        elif len(unused) < len(after):
            effect = "Each replicate seeds it afresh, whatever its own seed. Draw from rng instead."
        else:
            effect = (
                "What it made with it is the same in every replicate. Draw from rng to vary it."
            )
        if (note := f"The design '{name}' keeps a random generator. {effect}") not in said:
            said.add(note)
            logger.warning(note)
        return replace(design, setup_generators=unused)
    return design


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
        yield checkpoint, lambda: checkpoint.attempt(lambda: design.draw(rng))
