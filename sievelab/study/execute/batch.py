"""What the replicates of a batch can share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sievelab.study.execute.plan import Plan
from sievelab.study.execute.replicate import Task
from sievelab.study.execute.surroundings import ONE_THREAD


@contextmanager
def batch_of(plan: Plan, tasks: Sequence[Task]) -> Iterator[None]:
    """Within the block, this thread computes these tasks faster, to the same results."""
    with ONE_THREAD:
        yield
