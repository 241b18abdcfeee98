"""A study in the ADEMP form of Morris, White and Crowther (2019), from what its cube records."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.slicing import CubeLike, as_cube
from sievelab.analysis.query.texts import with_written_texts
from sievelab.analysis.report.description import (
    data_tables,
    methods_table,
    metrics_table,
    slice_text,
)
from sievelab.analysis.report.performance import meanings
from sievelab.analysis.tables.render import Table
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError
from sievelab.core.levels import AXIS_REFERENCE, as_list, axes_in, name_of
from sievelab.study.components.targets import is_builtin, is_entry
from sievelab.supplement.credentials import without_credentials
from sievelab.supplement.document import FORMATS, Block, Section, render_document
from sievelab.supplement.outcomes import failures_section, replicates_section
from sievelab.supplement.parts import Part, entry_of, records_in
from sievelab.supplement.software import software_section

_SOURCE = (
    "This description follows the ADEMP structure of Morris, White and Crowther (2019), Using "
    "simulation studies to evaluate statistical methods, Statistics in Medicine 38, 2074–2102."
)
_SUPPORT = "The set of variables whose true coefficient is not zero"
_COEFFICIENTS = "The true coefficients"
_NEW_RESPONSE = "The response of new observations"
# What a built-in metric scores a fit against, by the start of its name in `sievelab.metrics`.
# None is for one that needs no truth. Any other is left to its description.
_TARGETS = {
    "selection.n_selected": None,
    "selection.n_screened": None,
    "selection.empty": None,
    "agreement.": None,
    "selection.": _SUPPORT,
    "sets.": _SUPPORT,
    "support.": _SUPPORT,
    "linkage.": _SUPPORT,
    "estimand.": "The design's one true value, or its first coefficient",
    "intervals.": _COEFFICIENTS,
    "estimation.coefficient_error": _COEFFICIENTS,
    "estimation.signed_accuracy": "The signs of the true coefficients",
    "estimation.": "The true linear predictor",
    "prediction.": _NEW_RESPONSE,
}
_UNKNOWN = "unknown"


def describe(
    cube: CubeLike, *, where: Mapping[str, Any] | None = None, format: str = "markdown"
) -> str:
    """Describe a study for the methods section of a paper, in the ADEMP scheme.

    That is its aims, data-generating mechanisms, estimands, methods and performance measures. With
    them come the counts of replicates, the seed, the failures and the software. All of it is read
    from the cube.

    Parameters
    ----------
    cube : a cube's path, an open cube, or any slice of one
    where : the levels to keep, by axis, such as `{"n": [50, 100], "method": "univariate"}`
    format : "markdown", or "latex" for a whole document

    Returns
    -------
    text : the description

    Examples
    --------
    >>> import sievelab
    >>> grid = {"design": "ind", "n": [50, 100], "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("told", grid=grid, methods=["univariate"], replicates=10)
    >>> cube = sievelab.run(study, ["cluster=inline", "report=false"])
    >>> text = sievelab.describe(cube)
    >>> [line for line in text.splitlines() if line.startswith("## ")][:3]
    ['## Aims', '## Data-generating mechanisms', '## Estimands']
    """
    check_choice("format", format, FORMATS)
    opened = as_cube(with_written_texts(cube), where)
    entries = Entries(opened.assign_attrs(_readable(without_credentials(opened.attrs))))
    if not len(entries.planned):
        raise InputError("No part of the study lies in this slice. Choose other levels.")
    attrs = entries.cube.attrs
    sections = [
        Section("", [_SOURCE, _scope(entries)]),
        _aims(attrs),
        _mechanisms(entries),
        _estimands(entries),
        _methods(entries),
        _measures(entries),
        replicates_section(entries),
        failures_section(entries),
        software_section(attrs),
    ]
    return render_document(f"Simulation study: {attrs.get('study', '')}", sections, format)


def _readable(attrs: dict[str, Any]) -> dict[str, Any]:
    """With each nested target as the call that it was, in place of a hash of what it gave."""
    for _, record in records_in(attrs):
        arguments = record.get("arguments", {}) | record.get("loaded_from", {})
        record["arguments"] = {name: _as_call(value) for name, value in arguments.items()}
    return attrs


def _as_call(value: Any) -> Any:
    """One that takes an axis stays as it is, so that the tables see the axis."""
    if not is_entry(value) or any(axes_in(value)):
        return value
    given = [f"{key}={name_of(_as_call(value[key]))}" for key in value if key != "_target_"]
    return f"{value['_target_']}({', '.join(given)})"


def _scope(entries: Entries) -> str:
    clauses = [slice_text(entries)]
    stored = entries.cube.attrs.get("layout", {}).get("replicates", 0)
    if len(entries.replicates) < stored:
        clauses.append(f"{len(entries.replicates):,} of the cube's {stored:,} replicates")
    cut = ", and ".join(filter(None, clauses))
    return f"It covers only {cut}." if cut else ""


def _aims(attrs: dict[str, Any]) -> Section:
    aim = " ".join(str(attrs.get("config", {}).get("description") or "").split())
    missing = (
        "The cube records no aim. Write it under the key “description” of the study, and run the "
        "study again, which keeps all of its results."
    )
    return Section("Aims", [aim or missing])


def _mechanisms(entries: Entries) -> Section:
    n_cells = len(np.unique(entries.codes[:, :-1], axis=0))
    n_mechanisms = len(np.unique(entries.data_ids))
    crossed = math.prod(len(entries.levels_in_use(axis)) for axis in entries.factors[:-1])
    opening = "A cell is a design with one level of each factor. "
    if n_cells == 1:
        opening += "There is one cell."
    elif n_cells == crossed:
        opening += f"There are {n_cells:,} cells: every combination of the levels below."
    else:
        opening += f"There are {n_cells:,} cells, of the {crossed:,} that the levels below allow."
    if n_mechanisms < n_cells:
        opening += (
            " Cells that differ only in factors that their design does not take share their data "
            f"sets, so the number of distinct mechanisms is {n_mechanisms:,}."
        )
    blocks: list[Block] = [opening, *data_tables(entries), _paired(entries), *_fixed(entries)]
    return Section("Data-generating mechanisms", blocks)


def _paired(entries: Entries) -> str:
    axes = as_list(entries.cube.attrs.get("config", {}).get("paired") or [])
    axes = [str(axis).removeprefix("grid.") for axis in axes]
    if not axes:
        return ""
    return (
        f"The levels of {' and of '.join(axes)} share their random numbers, since they "
        "do not enter the seed. Comparisons between them are paired."
    )


def _fixed(entries: Entries) -> list[str]:
    """A design of the user's may mean anything by an argument of that name."""
    attrs, sentences = entries.cube.attrs, []
    for name in map(name_of, entries.levels_in_use("design") if "design" in entries.levels else ()):
        record = attrs.get("designs", {}).get(name, {})
        written = entry_of(attrs.get("config", {}), Part("design", name)).get("fixed")
        fixed = record.get("arguments", {}).get("fixed", written)
        if not (fixed and is_builtin(record.get("target"))):
            continue
        drawn = " and ".join(map(str, as_list(fixed)))
        if axis := AXIS_REFERENCE.fullmatch(drawn):
            drawn = f"what the factor {axis[1]} names"
        sentences.append(
            f"The design {name} draws {drawn} once in each cell, for all of its replicates."
        )
    return sentences


def _estimands(entries: Entries) -> Section:
    metrics_by_target: dict[str | None, list[str]] = {}
    for name, record in entries.cube.attrs.get("metrics", {}).items():
        if entries.kind(name):
            metrics_by_target.setdefault(_target_of(record), []).append(name)
    unknown, without_truth = metrics_by_target.pop(_UNKNOWN, []), metrics_by_target.pop(None, [])
    rows = [[target, ", ".join(names)] for target, names in metrics_by_target.items()]
    if entries.estimation.is_the_subject:
        rows[:0] = [[name, "the performance measures"] for name in entries.estimation.estimands]
    blocks: list[Block] = [Table(["estimand or other target", "scored by"], rows)]
    if without_truth:
        blocks.append(f"These describe a fit, and need no truth: {', '.join(without_truth)}.")
    if unknown:
        blocks.append(
            f"The cube records no estimand for: {', '.join(unknown)}. The key “description” of "
            "such a metric is the place to state it, and is shown below."
        )
    if reported := entries.reported():
        blocks.append(f"The methods report these numbers themselves: {', '.join(reported)}.")
    return Section("Estimands", blocks)


def _target_of(record: dict[str, Any]) -> str | None:
    for start, target in _TARGETS.items():
        if str(record.get("target")).startswith(f"sievelab.metrics.{start}"):
            return target
    return _UNKNOWN


def _methods(entries: Entries) -> Section:
    sentences = []
    if len(entries.levels_in_use("method")) > 1:
        sentences.append("Within a cell, the methods are fitted to the same data sets.")
    if limit := entries.cube.attrs.get("config", {}).get("time_limit"):
        sentences.append(f"In the latest run, a fit failed if it took over {limit:g} seconds.")
    return Section("Methods", [" ".join(sentences), replace(methods_table(entries), title="")])


def _measures(entries: Entries) -> Section:
    opening = (
        "Each metric is computed for every fit, and summarised over the replicates in which it "
        "has a value, with its Monte Carlo standard error."
    )
    table = replace(metrics_table(entries), title="")
    if any(entries.kind(row[0]) == "ratio" for row in table.rows):
        opening += " A ratio's numerators and denominators are each summed before dividing."
    if not entries.estimation.is_the_subject:
        return Section("Performance measures", [opening, table])
    own = replace(table, rows=[row for row in table.rows if row[0] in entries.cube])
    return Section("Performance measures", [opening, own, replace(meanings(), title="")])
