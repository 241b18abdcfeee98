"""Using a part's checkpoint again in later replicates, for as long as it is shown to be true."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self

from sievelab.study.isolation.checkpoint import Checkpoint, Rewindable
from sievelab.study.isolation.signs import Signs

# Each holds copies of small arrays, and a batch may have many cells.
_MOST_KEPT = 256
# A part that is found changed so many times in a row is no longer worth the signs.
_MOST_MISSES = 3
_KEPT: ContextVar["dict[int, _KeptCheckpoint] | None"] = ContextVar("kept", default=None)


@contextmanager
def checkpoints_kept() -> Iterator[None]:
    """Within the block, this thread's `checkpoint_of` remembers what it has found."""
    token = _KEPT.set({})
    try:
        yield
    finally:
        _KEPT.reset(token)


def checkpoint_of(part: Any, within: Rewindable | None = None) -> Checkpoint:
    """Acts as `Checkpoint(part, within=within)`. Enter it at once."""
    if (kept := _KEPT.get()) is None:
        return Checkpoint(part, within=within)
    if (checkpoint := kept.get(id(part))) is not None:
        if checkpoint.is_open or checkpoint.misses == _MOST_MISSES:
            return Checkpoint(part, within=within)
        if checkpoint.signs and checkpoint.signs.hold():
            checkpoint.use_again(within)
            return checkpoint
    elif len(kept) == _MOST_KEPT:
        del kept[next(iter(kept))]
    misses = checkpoint.misses + 1 if checkpoint else 0
    checkpoint = kept[id(part)] = _KeptCheckpoint(part, within, misses)
    return checkpoint


class _KeptCheckpoint(Checkpoint):
    """While its `signs` hold, a new checkpoint would note the same, and there is nothing to undo.

    `misses` counts the checkpoints of this part, in a row, that could not be used again.
    """

    def __init__(self, part: Any, within: Rewindable | None, misses: int) -> None:
        super().__init__(part, within=within)
        self.signs: Signs | None = None
        self.misses, self.is_open = misses, False

    def use_again(self, within: Rewindable | None) -> None:
        self._within, self._seed, self.misses = within, None, 0

    def __enter__(self) -> Self:
        if self.signs:
            self._open()
        else:
            super().__enter__()
            if not (self._on_exit or self.generators):
                self.signs = Signs.of(self._seen.values())
        self.is_open = True
        return self

    def __exit__(self, *_: object) -> None:
        self.is_open = False
        if self._on_exit:  # It has thawed arrays.
            self.signs = None
        try:
            super().__exit__()
        finally:  # What it cannot use again may be large.
            self._within = None
            if not self.signs:
                self._seen, self._on_rewind, self._on_exit = {}, [], []

    def add(self, root: Any) -> None:
        self.signs = None
        super().add(root)

    def _undo(self) -> None:
        if not (self.signs and self.signs.hold()):
            super()._undo()
