"""PLINK's sets of files, which share a name and differ in their endings."""

import re
from collections.abc import Iterator
from pathlib import Path

from sievelab.core.errors import InputError
from sievelab.data.readers.text import TextFile

EXPORT_AGAIN = "Copy the files again, or export them again with PLINK."

_COMPRESSED = re.compile(r"\.(gz|bgz|bz2|xz|zst)$", re.IGNORECASE)
# For a file of samples or variants, and for a bare name: where the genotypes may be.
_GENOTYPES_BESIDE = {
    ".bim": (".bed", ".pgen"),
    ".fam": (".bed", ".pgen", ".lgen", ".rlist"),
    ".pvar": (".pgen",),
    ".psam": (".pgen",),
    ".map": (".ped", ".lgen", ".rlist"),
    ".tfam": (".tped",),
}
_MAIN_ENDINGS = (".bed", ".pgen", ".ped", ".tped", ".lgen", ".rlist")


def ending(path: Path) -> str:
    """The file's ending in lower case, beneath that of any compression."""
    return _uncompressed(path).suffix.lower()


def main_file(path: Path) -> Path:
    """PLINK users name a set of files by any of them, or by their common stem."""
    if not path.exists() or path.is_dir():
        whole = (find_beside(Path(f"{path}{each}"), each) for each in _MAIN_ENDINGS)
        return next(filter(None, whole), path)
    endings = _GENOTYPES_BESIDE.get(ending(path), ())
    if ending(path) == ".map":  # Other programs use this ending too.
        return find_beside(path, *endings) or path
    return beside(path, "the genotypes", *endings) if endings else path


def whole_set(path: Path) -> list[Path]:
    """The files that are read under this name: all of a PLINK set, or else the one."""
    if path.is_file() and ending(path) not in (*_MAIN_ENDINGS, *_GENOTYPES_BESIDE):
        return [path]
    stem = path if path.is_file() else Path(f"{path}.bed")
    found = (find_beside(stem, wanted) for wanted in (*_MAIN_ENDINGS, *_GENOTYPES_BESIDE))
    return list(filter(None, found)) or [path]


def find_beside(path: Path, *endings: str) -> Path | None:
    """The first file of the same name that has one of the endings, compressed or not."""
    for wanted in endings:
        for spelt in (wanted, wanted.upper(), f"{wanted}.gz", f"{wanted}.zst"):
            if (other := _uncompressed(path).with_suffix(spelt)).is_file():
                return other
    return None


def beside(path: Path, content: str, *endings: str) -> Path:
    """As `find_beside`, for a file that the set cannot do without."""
    if found := find_beside(path, *endings):
        return found
    raise InputError(
        f"{_uncompressed(path).with_suffix(endings[0])} is missing. {path.name} needs that file, "
        f"which holds {content}, in the same folder and under the same name."
    )


def fields(path: Path, *widths: int) -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line. All must have the same one of the `widths`."""
    is_empty = True
    for number, line in enumerate(TextFile(path).lines(), start=1):
        if line.startswith("##") or not (cells := line.split()):
            continue
        if widths:
            check_width(path, number, cells, *widths)
            widths = (len(cells),)
        is_empty = False
        yield number, cells
    if is_empty:
        raise InputError(f"{path.name} is empty. {EXPORT_AGAIN}")


def check_width(path: Path, number: int, cells: list[str], *widths: int) -> None:
    """Refuse a line with another number of words than one of the `widths`."""
    if len(cells) not in widths:
        raise InputError(
            f"{path.name}, line {number} has {len(cells):,} fields where {widths[0]:,} are "
            f"expected. It is damaged, or does not belong to the files beside it. {EXPORT_AGAIN}"
        )


def named_columns(path: Path, first_names: set[str], *layouts: list[str]) -> dict[str, list[str]]:
    """A file's columns, named by PLINK 2's header line or else by the layout of their width."""
    _, first = next(fields(path))
    has_header = first[0] in first_names
    if has_header:
        layouts = ([first[0].lstrip("#"), *first[1:]],)
    lines = [cells for _, cells in fields(path, *map(len, layouts))][has_header:]
    if not lines:
        raise InputError(f"{path.name} is empty below its header. {EXPORT_AGAIN}")
    names = next(layout for layout in layouts if len(layout) == len(first))
    return {name: [cells[j] for cells in lines] for j, name in enumerate(names)}


def _uncompressed(path: Path) -> Path:
    return Path(_COMPRESSED.sub("", str(path)))
