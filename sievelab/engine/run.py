"""The state of a run that has something to compute."""

from dataclasses import dataclass

from sievelab.engine.ledger import Ledger
from sievelab.engine.outlook import Outlook
from sievelab.engine.scheduling.schedule import Schedule
from sievelab.engine.stragglers import Stragglers
from sievelab.engine.tally import Tally


@dataclass(frozen=True)
class Run:
    """What its crew works on, and what its displays show."""

    cube: Ledger
    schedule: Schedule
    tally: Tally
    stragglers: Stragglers
    outlook: Outlook
