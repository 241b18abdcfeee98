"""Reading a cube's per-variable arrays by estimand, whatever its place in each entry."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
import xarray as xr

from sievelab.analysis.query.blocks import Block, blocks_of, load
from sievelab.core.arrays import Floats, Indices, Mask
from sievelab.core.entry import DETAILS, LENGTHS, read_lengths
from sievelab.cube.layout import NAMES
from sievelab.stats.performance import Estimates

_ESTIMATE, _SE, _DF = "coefficient", "coefficient_se", "coefficient_df"
_ARRAYS = {
    "estimate": _ESTIMATE,
    "se": _SE,
    "df": _DF,
    "lower": "interval_lower",
    "upper": "interval_upper",
    "pvalue": "p_value",
    "truth": "true_coefficient",
}
# Of each array, so many values are read at once, since a chunk holds many variables.
_WINDOW_VALUES = 4_000_000
# With more variables, intervals belong to a study of selection.
_FEW_VARIABLES = 20


@dataclass
class _Labels:
    """`namings` has, for each way of naming, the estimands' places; `naming` that of each entry.

    `extras` has the standard errors and degrees of freedom that are in no array, by entry.
    """

    namings: list[dict[str, int]]
    naming: Indices
    extras: dict[tuple[int, int], dict[str, Floats]] = field(default_factory=dict)


class EstimateReader:
    """For the rows at `codes`, whose fits are `done`. It reads nothing until it is asked."""

    def __init__(
        self, cube: xr.Dataset, factors: Sequence[str], codes: Indices, done: Mask
    ) -> None:
        self._cube, self._factors, self._codes, self._done = cube, factors, codes, done
        self._window_size = max(_WINDOW_VALUES // max(done.size, 1), 1)
        self._window = lru_cache(maxsize=len(_ARRAYS))(self._read_window)
        self.read = lru_cache(maxsize=1)(self._read)

    @cached_property
    def estimands(self) -> list[str]:
        """Their names. One that has none is known by its number along `variable`."""
        if not self._holds(_ESTIMATE):
            return []
        labels = self._labels
        in_use = np.unique(labels.naming[self._done]).tolist()
        return list(dict.fromkeys(name for number in in_use for name in labels.namings[number]))

    @cached_property
    def is_of_estimators(self) -> bool:
        """Whether this is a study of estimators, going by one row of each method and design."""
        if not self._holds(_ESTIMATE):
            return False
        rows, samples = np.flatnonzero(self._done.any(axis=1)), set()
        for factor in {"design", "method"}.intersection(self._factors):
            codes = self._codes[rows, self._factors.index(factor)]
            samples |= set(rows[np.unique(codes, return_index=True)[1]].tolist())
        signs = (_SE, "interval_lower") if len(self._numbers) <= _FEW_VARIABLES else ()
        for row in sorted(samples):
            selects = self._has_values("selected", row)
            is_inference = not selects or any(self._has_values(name, row) for name in signs)
            if is_inference and self._has_values(_ESTIMATE, row):
                return True
        return False

    def has(self, estimand: str) -> Mask:
        """Which rows have an estimand. One with no done fit goes by its design."""
        has_it = self._places(estimand) >= 0
        return np.where(self._done.any(axis=1), (has_it & self._done).any(axis=1), has_it[:, 0])

    def _read(self, estimand: str) -> Estimates:
        places, arrays = self._places(estimand), {}
        for key, name in _ARRAYS.items():
            values = np.full(places.shape, np.nan)
            for place in np.unique(places[places >= 0]).tolist() if self._holds(name) else ():
                number, offset = divmod(place, self._window_size)
                values = np.where(places == place, self._window(name, number)[..., offset], values)
            arrays[key] = values
        for entry, extras in self._labels.extras.items():
            for key, values in extras.items():
                if places[entry] >= 0 and (number := self._numbers[places[entry]]) < len(values):
                    arrays[key][entry] = values[number]
        return Estimates(**arrays)

    def _places(self, estimand: str) -> Indices:
        """For each entry, the estimand's place along `variable`, or -1."""
        by_naming = [places.get(estimand, -1) for places in self._labels.namings]
        return np.array(by_naming, int)[self._labels.naming]

    def _holds(self, name: str) -> bool:
        """A study's own metric may have the name of one of the arrays."""
        stored = self._cube.variables.get(name)
        return stored is not None and "kind" not in stored.attrs and bool(self._numbers)

    @cached_property
    def _numbers(self) -> list[int]:
        """The variables that the slice keeps, by their places in the stored cube."""
        if "variable" not in self._cube.coords:
            return list(range(self._cube.sizes.get("variable", 0)))
        return list(np.atleast_1d(self._cube["variable"].values).tolist())

    def _has_values(self, name: str, row: int) -> bool:
        if not self._holds(name):
            return False
        place = dict(zip(self._factors, self._codes[row].tolist(), strict=True))
        place |= {"replicate": int(self._done[row].argmax()), "variable": slice(_FEW_VARIABLES)}
        values = load(self._cube, name, place).values
        return bool((values >= 0 if name == "selected" else ~np.isnan(values)).any())

    def _read_window(self, name: str, number: int) -> Floats:
        start = number * self._window_size
        span = slice(start, min(start + self._window_size, len(self._numbers)))
        values = np.full((*self._done.shape, span.stop - span.start), np.nan)
        for block in self._blocks(name):
            found = block.read(self._cube, name, self._factors, variable=span)
            values[block.members, block.replicates] = found
        return values

    def _blocks(self, name: str) -> Iterator[Block]:
        return blocks_of(self._cube, name, self._factors, self._codes)

    @cached_property
    def _labels(self) -> _Labels:
        """An entry's own names come first, since a design may name them afresh in each cell."""
        # Imported here, since it brings in much that a plain summary can do without.
        from sievelab.study.execute.stored_fit import read_estimand_names

        namings, design = self._names_by_design()
        labels = _Labels(namings, np.repeat(design[:, None], self._done.shape[1], axis=1))
        numbers: dict[tuple[str, ...], int] = {}
        for block in self._blocks(DETAILS) if DETAILS in self._cube else ():
            texts = block.read(self._cube, DETAILS, self._factors)
            naming = labels.naming[block.members, block.replicates]
            for entry, text in np.ndenumerate(texts):
                if names := read_estimand_names(text):
                    naming[entry] = numbers.setdefault(names, len(namings) + len(numbers))
            labels.naming[block.members, block.replicates] = naming
            if LENGTHS in self._cube and any('"se": ' in text for text in texts.flat):
                labels.extras |= self._errors_among_extras(block, texts)
        for names in numbers:
            kept = [(names[x], place) for place, x in enumerate(self._numbers) if x < len(names)]
            namings.append(dict(kept))
        return labels

    def _names_by_design(self) -> tuple[list[dict[str, int]], Indices]:
        n_designs = self._cube.sizes.get("design", 1)
        sizes = {"design": n_designs, "variable": len(self._numbers)}
        stored = np.full(tuple(sizes.values()), "", object)
        if NAMES in self._cube.variables:
            stored = load(self._cube, NAMES).set_dims(sizes).values
        namings = []
        for names in stored.tolist():
            named = [name for name in names if name]
            if not named or len(set(named)) < len(named):
                names = [str(number) for number in self._numbers]
            namings.append({name: place for place, name in enumerate(names) if name})
        if "design" not in self._factors:
            return namings, np.zeros(len(self._codes), int)
        return namings, self._codes[:, self._factors.index("design")]

    def _errors_among_extras(
        self, block: Block, details: np.ndarray
    ) -> dict[tuple[int, int], dict[str, Floats]]:
        """Those of fits that were stored before cubes had arrays for them."""
        from sievelab.study.execute.stored_fit import errors_among_extras

        found = {}
        for (offset, place), text in np.ndenumerate(block.read(self._cube, LENGTHS, self._factors)):
            lengths = read_lengths(text)
            if _ESTIMATE in lengths and _SE not in lengths:
                entry = int(block.members[offset]), block.replicates.start + place
                found[entry] = errors_among_extras(str(details[offset, place]), lengths[_ESTIMATE])
        return found
