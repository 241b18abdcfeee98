"""What a run needs of those who carry out its orders."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Protocol

from sievelab.engine.orders import Delivery, Order
from sievelab.engine.run import Run
from sievelab.study.execute.plan import Plan

# Takes what has been delivered since the last call, which may be nothing. Raises to end the run.
Receive = Callable[[list[tuple[Order, Delivery]]], None]


class Crew(Protocol):
    """Workers, or this process. `shares_terminal` if the study's code may prompt there."""

    shares_terminal: bool

    def prove_ready(self, plan: Plan) -> None:
        """Return once the plan could be computed, or raise what the run itself would."""

    def set_up(self, run: Run) -> AbstractContextManager[Callable[[Receive], None]]:
        """Gives the function that works until the schedule has nothing remaining.

        That calls its argument several times a second, from one thread at a time.
        """
