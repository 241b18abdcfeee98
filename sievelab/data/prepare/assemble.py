"""A user's tables as one regression problem: response, predictors and covariates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.core.errors import InputError
from sievelab.data.limits import check_size
from sievelab.data.names import counted, loose, make_unique, quoted
from sievelab.data.options import ReadOptions
from sievelab.data.patterns import Expander, is_pattern, matching
from sievelab.data.prepare.codes import read_case_control
from sievelab.data.prepare.counts import transform_counts
from sievelab.data.prepare.encoding import Variables, encode
from sievelab.data.prepare.identifiers import id_columns
from sievelab.data.prepare.products import pairs_between, with_products
from sievelab.data.prepare.redundancy import repeated_row_notes
from sievelab.data.prepare.response import drop_rows_without_response, encode_outcome
from sievelab.data.prepare.samples import Samples
from sievelab.data.prepare.usable import choose_covariates, choose_predictors
from sievelab.data.table import Loci, RawTable, find_in


@dataclass(frozen=True)
class Dataset:
    """Predictors X (n, p), response y (n,) and covariates (n, q), without missing values.

    `notes` says what was dropped, filled or encoded on the way. Many genotypes come as a
    `LazyMatrix`. With an `event` column, y has shape (n, 2): the time, and 1 for an event.
    """

    X: Floats
    y: Floats
    covariates: Floats
    names: tuple[str, ...]
    response: str
    covariate_names: tuple[str, ...]
    source: str
    loci: Loci | None
    notes: tuple[str, ...]
    event: str | None = None


def check_names(tables: Sequence[RawTable], options: ReadOptions) -> None:
    """Refuse an option that names a column which none of the tables has."""
    for name in (
        *options.ignore,
        *options.keep,
        *options.categorical,
        *options.numeric,
        options.id,
    ):
        if name is not None:
            find_in(tables, name)


def prepare_dataset(
    data: RawTable,
    traits: Sequence[RawTable],
    response: str,
    covariates: Sequence[str],
    interactions: Sequence[str],
    options: ReadOptions,
    family: str = "gaussian",
    event: str | None = None,
) -> Dataset:
    """Join the tables by sample id, and apply the rules for missing values."""
    samples = Samples(data, traits, options.id)
    outcomes = [response] if event is None else [response, event]
    options, covariates, interactions = _expanded(
        samples, outcomes, covariates, interactions, options
    )
    if family in ("poisson", "cox"):  # Else 0, 1 and 2 in a PLINK file would be taken for codes.
        options = replace(options, numeric=[*options.numeric, *outcomes])
    check_names(samples.tables, options)
    _check_roles(samples, outcomes, covariates)
    taken = [*samples.key_columns, *map(data.lookup, [*outcomes, *covariates])]
    samples.notes += transform_counts(data, taken, options)
    for name in outcomes:
        drop_rows_without_response(samples, name, options)
    covariate_columns = _choose_covariates(samples, covariates, options)
    usable = choose_predictors(data, samples.rows(data), taken, options)
    samples.keep(usable.row_is_kept, "no missing predictor")
    if not usable.columns:
        raise InputError(
            " ".join([f"{data.source} has no column left to select from.", *usable.notes])
        )
    y = encode_outcome(samples, response, family, event, options)
    adjusters = [encode(t, samples.rows(t), columns, options) for t, columns in covariate_columns]
    predictors = encode(data, samples.rows(data), usable.columns, options)
    if interactions:
        predictors = _add_interactions(predictors, data, interactions, options)
    notes = [*samples.notes, *usable.notes]
    notes += [note for variables in (*adjusters, predictors) for note in variables.notes]
    notes += repeated_row_notes(predictors.values, y[:, 0] if event else y, data.source)
    return Dataset(
        X=predictors.values,
        y=y,
        covariates=np.hstack([np.empty((len(y), 0)), *(each.values for each in adjusters)]),
        names=tuple(make_unique(predictors.names)[0]),
        response=_spelt(samples, response),
        event=event and _spelt(samples, event),
        covariate_names=tuple(name for each in adjusters for name in each.names),
        source=data.source,
        loci=data.loci.take(predictors.columns) if data.loci else None,
        notes=tuple(notes),
    )


def _spelt(samples: Samples, name: str) -> str:
    table, j = samples.find(name)
    return table.names[j]


def _check_roles(samples: Samples, outcomes: Sequence[str], covariates: Sequence[str]) -> None:
    places = [samples.find(name) for name in outcomes]
    if places[0] in places[1:]:
        raise InputError(f"{quoted(outcomes[0])} cannot be both the time and the event column.")
    for name in covariates:
        if samples.find(name) in places:
            raise InputError(f"{quoted(name)} cannot be both the response and a covariate.")


def _expanded(
    samples: Samples,
    outcomes: Sequence[str],
    covariates: Sequence[str],
    interactions: Sequence[str],
    options: ReadOptions,
) -> tuple[ReadOptions, list[str], list[str]]:
    """The options, covariates and interactions, with their lists and patterns spelt out."""
    expander = Expander(samples.tables, spared=[_spelt(samples, name) for name in outcomes])
    options = expander.expand_options(options)
    if any(map(is_pattern, covariates)):
        ids = [table.names[j] for table in samples.tables for j in id_columns(table)]
        left_out = [*samples.key_names, *ids, *options.ignore, options.id or ""]
        wanted = {*map(loose, [*options.keep, *options.categorical])}
        expander.spared = [
            *expander.spared,
            *(name for name in left_out if loose(name) not in wanted),
        ]
    # Beside a file of principal components, PC* does not mean the gene PCSK9.
    covariates = expander.expand(covariates, last_resort=samples.tables[-1])
    samples.notes += expander.notes
    return options, covariates, expander.split(interactions)


def _choose_covariates(
    samples: Samples, names: Sequence[str], options: ReadOptions
) -> list[tuple[RawTable, list[int]]]:
    found, chosen = [samples.find(name) for name in names], []
    for table in samples.tables:
        if columns := list(dict.fromkeys(j for holder, j in found if holder is table)):
            # PLINK's covariate files have no case/control coding.
            for j in columns if table.kind == "pedigree" else ():
                samples.notes += read_case_control(table, j, options)
            usable = choose_covariates(table, samples.rows(table), columns, options)
            samples.keep(usable.row_is_kept, "no missing covariate")
            samples.notes += usable.notes
            chosen.append((table, columns))
    return chosen


def _add_interactions(
    predictors: Variables, data: RawTable, patterns: Sequence[str], options: ReadOptions
) -> Variables:
    members: dict[int, list[int]] = {}
    for k, j in enumerate(predictors.columns.tolist()):
        members.setdefault(j, []).append(k)
    chosen: set[int] = set()
    for pattern in patterns:
        if (column := data.lookup(pattern)) is not None:
            matches = [column]
        else:
            fitting = set(matching(pattern, data.names))
            matches = [j for j in members if data.names[j] in fitting]
        if not members.keys() >= set(matches or [data.find(pattern)]):
            raise InputError(f"{quoted(pattern)} is not a predictor, so it has no interactions.")
        chosen.update(matches)
    if len(chosen) < 2:
        raise InputError("--interactions needs at least two columns, or a pattern such as 'rs*'.")
    groups = [members[j] for j in sorted(chosen)]
    sizes = np.array([len(group) for group in groups])
    count = int(sizes.sum() ** 2 - sizes @ sizes) // 2
    n, p = predictors.values.shape
    check_size(f"With its interactions, {data.source}", n, p + count, options.max_memory)
    values, names = with_products(
        np.asarray(predictors.values), predictors.names, pairs_between(groups)
    )
    note = f"Added {counted(count, 'product')} of centred columns, such as {quoted(names[p])}."
    origin = np.append(predictors.columns, np.full(count, -1))
    return Variables(values, list(names), origin, [*predictors.notes, note])
