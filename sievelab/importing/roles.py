"""Which column of a table of results holds what."""

from collections.abc import Mapping
from dataclasses import dataclass

from sievelab.core.errors import InputError

# A column's name, one number for all rows, or a number for each estimand.
Given = str | float | Mapping[str, float]


@dataclass(frozen=True)
class Roles:
    """The arguments of `import_results` that name columns.

    `estimation` has those that were given of `estimate`, `se`, `df`, `lower`, `upper`, `p_value`
    and `truth`.
    """

    factors: tuple[str, ...]
    method: str | None
    replicate: str | None
    estimand: str | None
    estimation: Mapping[str, Given]
    metrics: tuple[str, ...]

    def __post_init__(self) -> None:
        if self.estimation and "estimate" not in self.estimation:
            role = next(iter(self.estimation))
            raise InputError(f"{flag(role)} goes with an estimate. Add --estimate COLUMN.")
        if not self.estimation and not self.metrics:
            raise InputError(
                "Say which columns hold the results, with --estimate COLUMN or --metrics COLUMN ..."
            )
        if ("lower" in self.estimation) != ("upper" in self.estimation):
            raise InputError("An interval has two ends. Give both --lower and --upper.")

    @property
    def keys(self) -> list[str]:
        """The columns that together tell one row from every other."""
        single = (self.method, self.replicate, self.estimand)
        return [*self.factors, *(name for name in single if name is not None)]


def flag(role: str) -> str:
    """The option of the command that gives a role."""
    return "--" + role.replace("_", "-")
