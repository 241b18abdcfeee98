"""Judging a statement, such as "A beats B", as bounds on a paired contrast in each of its cells."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sievelab.analysis.query.entries import Entries, Labels
from sievelab.analysis.spec import ClaimSpec
from sievelab.analysis.stats.published import has_settings
from sievelab.analysis.verdicts.verdict import ROUND_OFF, STANDARD_ERRORS, Verdict, Word, shortfall
from sievelab.core.arrays import Indices
from sievelab.core.levels import as_list, describe, level_key
from sievelab.core.metric import SCALAR_KINDS, MetricForm
from sievelab.cube.where import places_of
from sievelab.stats.uncertainty import Estimate, pooled_contrast

_WORST_FIRST = ("differs", "undecided", "agrees")


def judge_claim(entries: Entries, name: str, spec: ClaimSpec) -> Iterator[Verdict]:
    """A verdict for each combination of the levels of `spec.each`."""
    splits = [
        as_list(spec.where[factor]) if factor in spec.where else _in_use(entries, factor)
        for factor in spec.each
    ]
    for levels in itertools.product(*splits):
        own = dict(zip(spec.each, levels, strict=True))
        text = (spec.text or name) + (f" ({describe(own)})" if own else "")
        yield _judge_cells(entries, name, replace(spec, where=spec.where | own, text=text))


def _in_use(entries: Entries, factor: str) -> list[Any]:
    return entries.levels_in_use(factor) if factor in entries.factors else ["any"]


def _judge_cells(entries: Entries, name: str, spec: ClaimSpec) -> Verdict:
    """The claim must hold in every cell, so it gets the verdict of its worst."""
    relation, bound = next(iter(spec.bounds().items()))
    labels = {"metric": spec.metric} | spec.where | spec.fixed()
    source = spec.source or name
    unknown = Verdict(name, source, labels, bound, relation, spec.text, quantity=_quantity(spec))
    if not all(entries.kind(metric) in SCALAR_KINDS for metric in _metrics(spec)):
        return unknown
    cells, rows = _paired_rows(entries, spec)
    if not cells.size:
        return unknown
    kept = [factor for factor in entries.factors if factor not in spec.pool]
    judged, seen = [], set()
    for cell, group in entries.split(kept, cells, rows):
        computations, firsts = np.unique(entries.cell_ids[group], axis=0, return_index=True)
        if computations.tobytes() not in seen:
            seen.add(computations.tobytes())
            judged.append(_judge_cell(entries, spec, group[firsts], cell, unknown))
    worst = min(judged, key=lambda each: (_WORST_FIRST.index(each[0].word), each[1]))[0]
    notes = [worst.note]
    if len(judged) > 1:
        words = [each.word for each, _ in judged]
        counts = [f"{word} in {words.count(word)}" for word in _WORST_FIRST[::-1] if word in words]
        notes.append(f"{', '.join(counts)} of {len(judged)} cells")
    if not _has_all_levels(entries, spec, cells):
        notes.append("the cube lacks some of its cells")
        # A part can refute a claim on every cell, but not one on their average.
        is_refuted = worst.word == "differs" and not spec.pool
        worst = worst if is_refuted else replace(worst, word="undecided")
    return replace(worst, note="; ".join(filter(None, notes)))


def _quantity(spec: ClaimSpec) -> str:
    """Such as `fdp of univariate minus fdp of ar_clean`."""

    def total(terms: list[Labels]) -> str:
        text = " + ".join(_term(spec, term) for term in terms)
        return f"({text})" if len(terms) > 1 else text

    text = total(spec.of)
    if spec.minus:
        text += f" minus {f'{spec.times:g} × ' * (spec.times != 1)}{total(spec.minus)}"
    return text + (f", pooled over {', '.join(spec.pool)}" if spec.pool else "")


def _term(spec: ClaimSpec, term: Labels) -> str:
    words = [spec.summary or "", term.get("metric", spec.metric)]
    if "method" in term:
        words.append(f"of {term['method']}")
    if levels := {name: term[name] for name in term if name not in ("metric", "method")}:
        words.append(f"at {describe(levels)}")
    return " ".join(filter(None, words))


def _metrics(spec: ClaimSpec) -> list[str]:
    return [term.get("metric", spec.metric) for _, term in spec.terms()]


def _paired_rows(entries: Entries, spec: ClaimSpec) -> tuple[Indices, Indices]:
    """The codes of the claim's cells, and each term's row there, of shape (cells, terms)."""
    places = _places(entries, spec.where | spec.fixed())
    overrides = [_places(entries, term) for _, term in spec.terms()]
    if not all(all(each.values()) for each in (places, *overrides)):
        return np.empty(0, dtype=np.intp), np.empty((0, 0), dtype=np.intp)
    cells = _cells_of_term(entries, places, overrides[0])
    columns = []
    for term in overrides:
        codes = cells.copy()
        for name, (place,) in term.items():
            codes[:, entries.factors.index(name)] = place
        columns.append(entries.rows_at(codes))
    rows = np.column_stack(columns)
    planned = np.unique(rows[rows >= 0])
    usable = [row for row in planned if has_settings(spec.settings, entries, row)]
    is_kept = np.isin(rows, usable).all(axis=1)
    return cells[is_kept], rows[is_kept]


def _cells_of_term(
    entries: Entries, places: dict[str, list[int]], term: dict[str, list[int]]
) -> Indices:
    """The positions within `places` from which a term's levels lead to a planned row."""
    cells = entries.codes
    for name, wanted in (places | term).items():
        cells = cells[np.isin(cells[:, entries.factors.index(name)], wanted)]
    for name in term:
        span = places.get(name, range(len(entries.levels[name])))
        cells = np.repeat(cells, len(span), axis=0)
        cells[:, entries.factors.index(name)] = np.resize(span, len(cells))
    return np.unique(cells, axis=0)


def _places(entries: Entries, levels: Labels) -> dict[str, list[int]]:
    return {
        name: places_of(as_list(level), entries.levels.get(name, []))
        for name, level in levels.items()
        if name != "metric"
    }


def _has_all_levels(entries: Entries, spec: ClaimSpec, cells: Indices) -> bool:
    found = [entries.labels_at(cell) for cell in cells]
    return all(
        {level_key(labels[name]) for labels in found} >= set(map(level_key, as_list(levels)))
        for name, levels in spec.where.items()
    )


def _judge_cell(
    entries: Entries, spec: ClaimSpec, rows: Indices, cell: Labels, unknown: Verdict
) -> tuple[Verdict, float]:
    """The verdict by the bound with the least room, and that room."""
    ours, metrics = _contrast(entries, spec, rows), _metrics(spec)
    rooms = {
        relation: ours.mean - bound if relation in ("above", "at_least") else bound - ours.mean
        for relation, bound in spec.bounds().items()
    }
    tolerance = STANDARD_ERRORS * ours.mcse
    words = {relation: _word(relation, room, tolerance) for relation, room in rooms.items()}
    relation = min(rooms, key=lambda each: (_WORST_FIRST.index(words[each]), rooms[each]))
    word, note = words[relation], shortfall(entries, rows.ravel(), ours, spec.replicates)
    if note:
        word = "undecided"
    elif word == "undecided":
        note = "too close to call"
    verdict = replace(
        unknown,
        labels=cell | {"metric": metrics[0]},
        published=spec.bounds()[relation],
        relation=relation,
        estimate=ours,
        tolerance=tolerance,
        word=word,
        note=note,
    )
    room = rooms[relation] / (tolerance + ROUND_OFF)
    return verdict, math.inf if math.isnan(room) else room


def _contrast(entries: Entries, spec: ClaimSpec, rows: Indices) -> Estimate:
    terms = []
    for (weight, _), metric, own in zip(spec.terms(), _metrics(spec), rows.T, strict=True):
        form, draws = entries.form(metric), entries.draws(metric, own)
        if spec.summary:
            form = MetricForm(spec.summary)
            if draws.denominators is not None:
                ratios = draws.values / np.where(draws.denominators, draws.denominators, np.nan)
                draws = draws.with_values(ratios)
        terms.append((weight, form, draws))
    return pooled_contrast(terms)


def _word(relation: str, room: float, tolerance: float) -> Word:
    """`above` and `below` must be shown. `at_least` and `at_most` hold unless they are refuted."""
    if room < -tolerance - ROUND_OFF:
        return "differs"
    if relation in ("at_least", "at_most") or room > tolerance + ROUND_OFF:
        return "agrees"
    return "differs" if tolerance <= ROUND_OFF else "undecided"
