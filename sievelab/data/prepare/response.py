"""The response: which rows have one, and which of two labels is 1."""

import re

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.core.errors import InputError
from sievelab.data.names import Caution, counted, loose, quoted, some
from sievelab.data.options import ReadOptions
from sievelab.data.prepare.codes import is_case_control, missing_code_notes, read_case_control
from sievelab.data.prepare.encoding import encode, find_gaps, read_categories
from sievelab.data.prepare.samples import Samples

_REFERENCE = re.compile(
    r"\b(controls?|ctrl|ctl|con|hc|healthy|normal|unaffected|untreated|unexposed|uninfected|"
    r"placebo|vehicle|sham|mock|wt|wild ?type|neg|negative|no|non|not|none|never|absent|benign|"
    r"baseline|reference|false|low)\b"
)
_EVENT = re.compile(
    r"\b(cases?|affected|patients?|diseased?|sick|ill|tumou?r|cancer|treated|exposed|infected|"
    r"mutant|ko|dead|died|deceased|death|event|relapse|responder)\b"
)


def drop_rows_without_response(samples: Samples, name: str, options: ReadOptions) -> None:
    """Keep the samples that have a response."""
    table, j = samples.find(name)
    samples.notes += read_case_control(table, j, options)
    rows = samples.rows(table)
    is_missing = find_gaps(table, rows, [j], read_categories(table, rows, [j], options))[:, 0]
    reason = f"a value of {quoted(table.names[j])} in {table.source}"
    samples.keep(~is_missing, reason, table.gap_hint(j))
    if is_missing.any():
        dropped = counted(int(is_missing.sum()), "row")
        samples.notes.append(f"Dropped {dropped} with no value of {quoted(table.names[j])}.")
    samples.notes += missing_code_notes(table, rows, [j])


def encode_response(samples: Samples, name: str, options: ReadOptions) -> tuple[Floats, str]:
    """The response as numbers, and its name as the file spells it."""
    table, j = samples.find(name)
    rows, name = samples.rows(table), table.names[j]
    category = read_categories(table, rows, [j], options).get(j)
    if category and len(category.levels) > 2:
        raise InputError(
            f"The response {quoted(name)} holds the labels {some(category.levels)}. "
            "It must be numeric, or have two levels."
        )
    encoded = encode(table, rows, [j], options)
    y = encoded.values[:, 0]
    samples.notes += [note for note in encoded.notes if isinstance(note, Caution)]
    if np.ptp(y) == 0:
        raise InputError(f"The response {quoted(name)} is constant, so nothing can explain it.")
    if not category and options.positive is None:
        return y, name
    values = np.unique(y)
    labels = category.levels if category else [f"{value:g}" for value in values]
    one = 1
    if options.positive is not None:
        synonyms = ["control", "case"] if is_case_control(table, j, options) else []
        one = _chosen(str(options.positive), labels, synonyms, name)
    samples.notes.append(
        f"The response is 1 for {quoted(labels[one])} and 0 for {quoted(labels[1 - one])}, and "
        "the model is linear in it."
    )
    if options.positive is None and _seems_reversed(*labels):
        order = "the file's levels" if table.categories.get(j) else "the alphabet"
        samples.notes.append(
            Caution(
                f"Warning: {quoted(labels[1])} is 1 only because it comes later in {order}, "
                f"so a positive coefficient points to {quoted(labels[1])}. For the usual sign, add "
                f"--positive {quoted(labels[0])}."
            )
        )
    return (y == values[one]).astype(float), name


def _chosen(positive: str, labels: list[str], synonyms: list[str], response: str) -> int:
    if len(labels) != 2:
        raise InputError(
            f"--positive needs a response with two labels, and {quoted(response)} has "
            f"{len(labels):,} values. Leave it out, or name codes for a missing value with --na."
        )
    for spell in (str, loose):
        for known in (labels, synonyms):
            if spell(positive) in (spelt := list(map(spell, known))):
                return spelt.index(spell(positive))
    raise InputError(
        f"The response {quoted(response)} has no label {quoted(positive)}. Give --positive one of "
        f"{some(labels)}."
    )


def _seems_reversed(zero: str, one: str) -> bool:
    """Whether the label that is 1 reads as the reference group, or the other as the event."""
    zero, one = (re.sub(r"[\W_]+", " ", label.casefold()) for label in (zero, one))
    if _REFERENCE.search(zero) and not _REFERENCE.search(one):
        return False
    is_negation = one in (f"un{zero}", f"non{zero}")
    return is_negation or bool(
        _REFERENCE.search(one) or (_EVENT.search(zero) and not _EVENT.search(one))
    )
