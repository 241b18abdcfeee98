"""What the replicates of a batch can share."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from sievelab.study.execute.surroundings import ONE_THREAD
from sievelab.study.isolation.kept import checkpoints_kept


@contextmanager
def batch_of(replicates: int) -> Iterator[None]:
    """Within the block, this thread computes so many replicates faster, to the same results.

    BLAS is limited once, and each part is searched once for what it could change. No lock is held,
    so threads still take turns replicate by replicate.
    """
    with ONE_THREAD, checkpoints_kept() if replicates > 1 else nullcontext():
        yield
