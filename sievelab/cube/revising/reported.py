"""The arrays of the numbers that methods report themselves, and what they are called.

The names follow from the set of numbers alone, and so not from the order in which results arrive.
"""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from sievelab.core.errors import InputError
from sievelab.core.fit import PER_VARIABLE
from sievelab.core.metric import REPORTED, MetricForm, reported_name
from sievelab.cube.code import GROUP
from sievelab.cube.journal.files import FOLDER
from sievelab.cube.layout import BOOKKEEPING, COORDINATES, Layout, Output

PREFIX = "reported_"  # of a name that cannot be kept
RENAMED = "renamed_to"  # in an array's attributes, the name that `edit` gave it
# These per-variable arrays give up their names for as long as they are empty.
YIELDING = ("p_value", "statistic")
_MOST_NUMBERS, _LONGEST_NAME = 1000, 60
_RESERVED = {"status", "replicate", "variable", "seed_id", "true_coefficient", "zarr.json"}
_RESERVED |= {GROUP, FOLDER, *COORDINATES, *BOOKKEEPING}
_RESERVED |= {form.stored_as for form in PER_VARIABLE.values() if form.stored_as} - {*YIELDING}
# What a folder, an address, a pattern of files or a list on the command line cannot hold.
_UNSAFE = re.compile(r"""[/\\:*?"<>|\[\]#,\x00-\x1f\x7f\ud800-\udfff]|^[.\s]|^__|[.\s]$""")


def output_for(key: str) -> Output:
    """The array of the number that a new entry holds under this key."""
    attrs = MetricForm().attrs() | {REPORTED: reported_name(key)}
    return Output("float64", attrs=attrs, always_stored=True)


def with_reported(
    layout: Layout,
    reported: Mapping[str, Output],
    filled: Collection[str],
    also_taken: Collection[str] = (),
) -> Layout:
    """The layout with just these reported numbers, given by key, each under its due name.

    `filled` names those of the `YIELDING` arrays that hold values.
    """
    if len(reported) > _MOST_NUMBERS:
        raise InputError(
            f"The methods have reported {len(reported):,} different names, and a cube keeps at "
            f"most {_MOST_NUMBERS:,}. Have them return fewer, and the same in each replicate."
        )
    others = layout.without(layout.reported.values()).outputs
    taken = {*_RESERVED, *layout.sizes, *others, *also_taken} - ({*YIELDING} - {*filled})
    wishes = {key: x.attrs.get(RENAMED, reported_name(key)) for key, x in reported.items()}
    names = _names_for(wishes, taken)
    outputs = {name: output for name, output in others.items() if name not in names.values()}
    for key in sorted(names, key=lambda key: _reading_order(names[key])):
        outputs[names[key]] = reported[key]
    return replace(layout, outputs=outputs)


def reported_outputs(layout: Layout) -> dict[str, Output]:
    """A layout's reported numbers, by key."""
    return {key: layout.outputs[name] for key, name in layout.reported.items()}


def new_names(before: Layout, after: Layout) -> dict[str, str]:
    """By their names before, the reported numbers that are called otherwise after."""
    pairs = ((name, after.reported[key]) for key, name in before.reported.items())
    return {old: new for old, new in pairs if old != new}


def _names_for(wishes: Mapping[str, str], taken: Collection[str]) -> dict[str, str]:
    used, names = {*map(_as_a_disk_sees_it, taken)}, {}

    def claim(key: str, name: str) -> None:
        if (folder := _as_a_disk_sees_it(name)) not in used:
            used.add(folder)
            names[key] = name

    keys = sorted(wishes, key=lambda key: (_reading_order(wishes[key]), key))
    for key in keys:
        if 0 < len(wishes[key]) <= _LONGEST_NAME and not _UNSAFE.search(wishes[key]):
            claim(key, wishes[key])
    for key in keys:
        stem, count = PREFIX + _UNSAFE.sub("_", wishes[key][:_LONGEST_NAME]), 1
        while key not in names:
            claim(key, stem if count == 1 else f"{stem}_{count}")
            count += 1
    return names


def _as_a_disk_sees_it(name: str) -> str:
    """macOS and Windows take names that differ only by case for one folder."""
    return unicodedata.normalize("NFD", name).casefold()


def _reading_order(name: str) -> tuple[list[Any], str]:
    """Alphabetical, with b2 before b10 and p before P."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name.swapcase()
