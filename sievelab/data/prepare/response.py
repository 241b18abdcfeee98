"""The response: which rows have one, which of two labels is 1, and what its family demands."""

import re
from dataclasses import replace
from typing import NamedTuple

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
# The name of a column in which 1 may well mean no event, and labels that leave no doubt.
_CENSORED = re.compile("cens|cnsr|alive|living|free|surviv(ed|or|al$)")
_HAPPENED = re.compile("(1 )?(1|y|yes|true|event|dead|death|died|deceased)")
_NOT_HAPPENED = re.compile("(0 )?(0|n|no|false|censored|alive|living)")


class _Column(NamedTuple):
    name: str
    values: Floats
    levels: list[str] | None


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


def encode_outcome(
    samples: Samples, name: str, family: str, event: str | None, options: ReadOptions
) -> Floats:
    """y as its family takes it: shape (n,), or for Cox data the time and then the event."""
    if family == "gaussian":
        return _encode(samples, name, options, "response", ", and the model is linear in it")
    if family == "binomial":
        return _encode(samples, name, options, "response", is_binary=True)
    if event is None:
        return _counts(samples, name, options)
    times = _amounts(samples, name, replace(options, positive=None), "time")
    return np.column_stack([times, _events(samples, event, options)])


def _read(samples: Samples, name: str, options: ReadOptions) -> _Column:
    table, j = samples.find(name)
    rows = samples.rows(table)
    category = read_categories(table, rows, [j], options).get(j)
    if category and len(category.levels) > 2:
        raise InputError(
            f"The response {quoted(table.names[j])} holds the labels {some(category.levels)}. "
            "It must be numeric, or have two levels."
        )
    encoded = encode(table, rows, [j], options)
    samples.notes += [note for note in encoded.notes if isinstance(note, Caution)]
    return _Column(table.names[j], encoded.values[:, 0], category.levels if category else None)


def _encode(
    samples: Samples,
    name: str,
    options: ReadOptions,
    role: str,
    remark: str = "",
    is_binary: bool = False,
) -> Floats:
    """A column's numbers; or 0 and 1 if it has labels, `is_binary`, or has a positive value."""
    table, j = samples.find(name)
    name, y, levels = _read(samples, name, options)
    values = np.unique(y)
    if len(values) == 1:
        raise InputError(f"The {role} {quoted(name)} is constant, so nothing can explain it.")
    labels = levels or [f"{value:g}" for value in values]
    if is_binary and len(labels) > 2:
        raise InputError(
            f"The {role} {quoted(name)} must have two values, and it has {len(labels):,}: "
            f"{some(labels)}. Recode it, or name codes for a missing value with --na."
        )
    is_as_needed = not is_binary or values.tolist() == [0, 1]
    if not levels and options.positive is None and is_as_needed:
        return y
    one = 1
    if options.positive is not None:
        synonyms = ["control", "case"] if is_case_control(table, j, options) else []
        one = _chosen(str(options.positive), labels, synonyms, name)
    samples.notes.append(
        f"The {role} is 1 for {quoted(labels[one])} and 0 for {quoted(labels[1 - one])}{remark}."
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
    return (y == values[one]).astype(float)


def _amounts(samples: Samples, name: str, options: ReadOptions, role: str) -> Floats:
    table, j = samples.find(name)
    if read_categories(table, samples.rows(table), [j], options):
        raise InputError(
            f"The {role} {quoted(table.names[j])} must be numeric, and it holds labels. Give it "
            "as a number in each row."
        )
    amounts = _encode(samples, name, options, role)
    if amounts.min() < 0:
        raise InputError(
            f"The {role} {quoted(table.names[j])} cannot be negative, and it is {amounts.min():g} "
            f"({table.place(samples.rows(table)[amounts.argmin()])}). If that means missing, add "
            f"--na={amounts.min():g}."
        )
    return amounts


def _counts(samples: Samples, name: str, options: ReadOptions) -> Floats:
    counts = _amounts(samples, name, options, "count")
    if (fractions := counts[counts % 1 != 0]).size:
        samples.notes.append(
            Caution(f"The count {quoted(name)} has fractions, such as {fractions[0]:g}.")
        )
    return counts


def _events(samples: Samples, name: str, options: ReadOptions) -> Floats:
    """Turning events round changes more than a sign, so a doubtful coding must be settled."""
    name, values, levels = _read(samples, name, options)
    if np.ptp(values) == 0:
        label = levels[0] if levels else f"{values[0]:g}"
        if loose(label) != loose(str(options.positive or 1)):
            raise InputError(
                f"The event column {quoted(name)} is {quoted(label)} in every row. If that means "
                f"an event, add --positive {quoted(label)}. Without events there is nothing to fit."
            )
        return np.ones(len(values))
    is_doubtful = _CENSORED.search(name.casefold()) or (levels and not _names_event_last(levels))
    if options.positive is None and is_doubtful:
        labels = levels or [f"{value:g}" for value in np.unique(values)]
        raise InputError(
            f"Which value of {quoted(name)} means that the event happened? Give --positive one of "
            f"{some(labels)}."
        )
    events = _encode(samples, name, options, "event column", is_binary=True)
    samples.notes.append(f"Of the {len(events):,} times, {int(events.sum()):,} end in the event.")
    return events


def _names_event_last(levels: list[str]) -> bool:
    other, last = map(_as_words, levels)
    return bool(_HAPPENED.fullmatch(last) and _NOT_HAPPENED.fullmatch(other))


def _as_words(label: str) -> str:
    return re.sub(r"[\W_]+", " ", label.casefold())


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
    zero, one = _as_words(zero), _as_words(one)
    if _REFERENCE.search(zero) and not _REFERENCE.search(one):
        return False
    is_negation = one in (f"un{zero}", f"non{zero}")
    return is_negation or bool(
        _REFERENCE.search(one) or (_EVENT.search(zero) and not _EVENT.search(one))
    )
