"""No cluster: replicates run in the driver's own process."""

from dataclasses import dataclass

from sievelab.core.schema import Flag, check_fields


@dataclass(frozen=True)
class Inline:
    """With `debug`, the first failure of a design, method or metric enters the debugger."""

    debug: Flag = False

    def __post_init__(self) -> None:
        check_fields(self, "cluster.")
