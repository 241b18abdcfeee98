"""Several columns in one word: a list such as `PC1,PC2`, or a pattern such as `PC*`."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

from sievelab.data.names import counted, loose, quoted, some
from sievelab.data.options import COLUMN_LISTS, ReadOptions
from sievelab.data.table import RawTable

# To fnmatch, [1-10] would be the characters 1 and 0.
_NUMBER_RANGE = re.compile(r"\[(\d{1,3})-(\d{2,3})\]")


def is_pattern(word: str) -> bool:
    """Whether the word has a wildcard."""
    return any(sign in word for sign in "*?[")


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """The names that a pattern fits, whatever their letter case and spacing."""
    if not is_pattern(pattern):
        return []
    if span := _NUMBER_RANGE.search(pattern):
        numbers = range(int(span[1]), int(span[2]) + 1)
        spelt = [f"{pattern[: span.start()]}{number}{pattern[span.end() :]}" for number in numbers]
        return [name for name in names if any(fnmatchcase(loose(name), loose(x)) for x in spelt)]
    # Brackets enclose a choice of letters, as in PC[1-3], or a unit, as in "* [mg]".
    forms = {loose(pattern), loose(pattern).replace("[", "[[]")}
    return [name for name in names if any(fnmatchcase(loose(name), form) for form in forms)]


@dataclass
class Expander:
    """Turns words into names of the `tables`' columns. A column's own name is never expanded.

    Attributes
    ----------
    spared : the names that no pattern stands for, such as the response
    notes : what each pattern stood for
    """

    tables: Sequence[RawTable]
    spared: Collection[str] = ()
    notes: list[str] = field(default_factory=list)

    def split(self, words: Iterable[str]) -> list[str]:
        """The words, with each list of columns taken apart."""
        result = []
        for word in words:
            pieces = [piece.strip() for piece in word.split(",") if piece.strip()]
            is_list = "," in word and not self._is_name(word)
            if is_list and any(self._is_name(piece) or self._fits(piece) for piece in pieces):
                result += pieces
            else:
                result.append(word)
        return result

    def expand(self, words: Iterable[str], last_resort: RawTable | None = None) -> list[str]:
        """The names that the words stand for. A word that stands for none stays as it is.

        A pattern is tried on the table of `last_resort` only if it fits no other.
        """
        names = []
        for word in self.split(words):
            if self._is_name(word) or not (fits := self._fits(word)):
                names.append(word)
                continue
            preferred = self._fits(word, skipped=last_resort) or fits
            names += preferred
            note = f"{quoted(word)} stands for {counted(len(preferred), 'column')}"
            note += f": {some(preferred, 20)}."
            if last_resort and (others := [name for name in fits if name not in preferred]):
                note += f" It was not applied to {some(others)} in {last_resort.source}."
            self.notes.append(note)
        return list(dict.fromkeys(names))

    def expand_options(self, options: ReadOptions) -> ReadOptions:
        """The options with names in place of lists and patterns."""
        lists = {option: self.expand(getattr(options, option)) for option in COLUMN_LISTS}
        return replace(options, **lists)  # type: ignore[arg-type]

    def _is_name(self, word: str) -> bool:
        return any(table.lookup(word) is not None for table in self.tables)

    def _fits(self, pattern: str, skipped: RawTable | None = None) -> list[str]:
        names = []
        for table in self.tables:
            if table is not skipped:
                names += matching(pattern, table.names)
        spared = set(map(loose, self.spared))
        return [name for name in dict.fromkeys(names) if loose(name) not in spared]
