"""What a study's own code needs of the process that runs it, beyond being loaded."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial

from sievelab.core.runtime.pools import Pools, allow_pools
from sievelab.core.runtime.source_lines import showing
from sievelab.study.components.packing import functions_in, pack
from sievelab.study.components.plugins import install_sources
from sievelab.study.components.sources import lines_of
from sievelab.study.components.targets import locate
from sievelab.study.execute.plan import Plan


@contextmanager
def true_source_shown(plan: Plan) -> Iterator[None]:
    """Within the block, an edit of their file cannot change the lines of the plan's functions."""
    objects = []
    for part in plan.roster.components:
        objects += [held.value for held in part.held]
        objects += [locate(name) for name in part.targets if name.startswith("__main__.")]
    originals = {function: function.__code__ for function in functions_in(objects)}
    try:
        for function, code in originals.items():
            function.__code__ = showing(code, lines_of(code))
        yield
    finally:
        for function, code in originals.items():
            function.__code__ = code


def pools_allowed(plan: Plan) -> closing[Pools]:
    """Within the block, a pool that a method starts in this process has the plan's code."""
    return closing(Pools(partial(install_sources, plan.sources), pack))


def allow_pools_in_worker(plan: Plan) -> None:
    """The same in a worker, until it lets go of the plan."""
    allow_pools(plan, partial(install_sources, plan.sources), pack)
