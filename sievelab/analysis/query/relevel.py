"""Selecting again from the stored p-values, at another level or with another correction."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr

from sievelab.analysis.query.declared import builtin_entry
from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.per_variable import own_widths, row_pieces
from sievelab.analysis.query.recorded import setting_of
from sievelab.analysis.query.relabel import relabelled
from sievelab.analysis.query.snapshot import on_grid
from sievelab.core.arrays import Floats, Mask
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError
from sievelab.core.fit import Fit
from sievelab.core.metric import form_of
from sievelab.core.sample import Sample
from sievelab.stats.multiplicity import CORRECTIONS, adjust, permutation_count
from sievelab.study.components.targets import locate
from sievelab.study.config import catalog

_OUTPUTS = ("p_value", "screened", "selected", "true_coefficient")


@dataclass(frozen=True)
class _Metric:
    """A built-in metric whose entry says that it follows from a selection."""

    function: Callable[[Sample, Fit], Any]
    needs_truth: bool

    def __call__(self, sample: Sample, fit: Fit) -> Any:
        return None if self.needs_truth and sample.beta is None else self.function(sample, fit)


class _Refused(Exception):
    """Why a method's stored p-values cannot give the new selection."""


def select_again(entries: Entries, level: float | None, correction: str | None) -> xr.Dataset:
    """A cube in memory with the selection metrics at a new level, a new correction, or both."""
    if level is not None and not 0 < level < 1:
        raise InputError(f"The nominal rate must lie between 0 and 1, such as 0.05, not {level:g}.")
    if correction is not None:
        check_choice("correction", correction, CORRECTIONS)
    metrics, widths = _metrics(entries), own_widths(entries)
    parts = {name: np.full((2, *entries.status.shape), np.nan) for name in metrics}
    refusals: dict[str, str] = {}
    for row in np.flatnonzero(entries.done.any(axis=1)).tolist():
        method = entries.labels(row)["method"]
        if method in refusals:
            continue
        try:
            for replicate, sample, fit in _new_fits(entries, row, widths[row], level, correction):
                for name, measure in metrics.items():
                    if (value := measure(sample, fit)) is not None:
                        parts[name][:, row, replicate] = value
        except _Refused as reason:
            refusals[method] = str(reason)
    if refusals:
        raise _refusal(entries, refusals)
    cube = _assemble(entries, metrics, parts)
    for setting, new in (("level", level), ("correction", correction)):
        if new is not None:
            cube = relabelled(cube, setting, new)
    changes = [f"nominal rate {level:g}"] if level else []
    changes += [f"correction {correction}"] if correction else []
    cube.encoding["remark"] = f"Selected again from the p-values, with {' and '.join(changes)}."
    return cube


def _metrics(entries: Entries) -> dict[str, _Metric]:
    """The built-in metrics to compute. A name that the study gave to its own is never one."""
    records, found = entries.cube.attrs.get("metrics", {}), {}
    targets = {record.get("target") for record in records.values()}
    for name in dict.fromkeys([*entries.metrics(), "fdp", "sensitivity"]):
        entry = builtin_entry(entries.cube.attrs, name)
        if "selection" not in (inputs := entry.get(catalog.FOLLOWS_FROM, ())):
            continue
        is_own = name in entries.cube
        if name in records:
            is_own = records[name].get("target") != entry["_target_"]
        is_renamed = name not in records and entry["_target_"] in targets
        if not (is_own or is_renamed):
            # The catalog's target, so that nothing which the cube names is imported.
            found[name] = _Metric(locate(entry["_target_"]), "truth" in inputs)
    if found:
        return found
    raise InputError(
        "Only the built-in selection metrics follow from stored p-values, and this study's are "
        "its own. Run the study at that nominal rate or correction."
    )


def _new_fits(
    entries: Entries, row: int, width: int, level: float | None, correction: str | None
) -> Iterator[tuple[int, Sample, Fit]]:
    """Each done replicate of a row, with its truth and its new selection.

    A refusal comes last, when all of the row has been seen.
    """
    own_level, own_correction = entries.setting("level", row), entries.setting("correction", row)
    level, correction = level or own_level, correction or own_correction
    has_pvalues, is_explained, test_counts = False, True, set()
    for places, (pvalues, screened, selected, beta) in row_pieces(entries, _OUTPUTS, row, width):
        tested = np.where(screened == 0, np.nan, pvalues)
        has_pvalues |= not np.isnan(pvalues).all()
        test_counts.update((~np.isnan(tested)).sum(axis=1).tolist())
        adjusted = functools.cache(functools.partial(adjust, tested))
        if own_level and own_correction:
            is_explained &= _explains(adjusted(own_correction), selected, own_level)
        if level is None or correction is None or not width:
            continue
        chosen = adjusted(correction) <= level
        no_data, estimator = np.empty(0), SimpleNamespace(level=level)
        for k, place in enumerate(places.tolist()):
            truth = None if np.isnan(beta[k]).all() else np.nan_to_num(beta[k])
            screen: Mask | None = screened[k] == 1 if screened[k, 0] >= 0 else None
            fit = Fit(chosen[k], pvalues=pvalues[k], screened=screen, estimator=estimator)
            yield place, Sample(no_data, no_data, truth), fit
    if not has_pvalues:
        raise _Refused("stores no p-values, so another nominal rate needs another run")
    if not is_explained:
        raise _Refused("does not select by its p-values alone")
    if level is None or correction is None:
        raise _Refused("needs both --level and --correction, since it has none of its own")
    _check_resolution(entries, row, test_counts, level, correction)


def _explains(adjusted: Floats, selected: Floats, level: float) -> bool:
    """Whether the p-values give the method's own selection, rounding at the level aside."""
    on_the_level = np.isclose(adjusted, level, rtol=1e-12, atol=0)
    return bool((((adjusted <= level) == (selected == 1)) | on_the_level).all())


def _check_resolution(
    entries: Entries, row: int, test_counts: set[int], level: float, correction: str
) -> None:
    """Refuse a level that a permutation test's smallest p-value, 1 / (B + 1), cannot reach.

    A fixed B is refused where nothing at all could be selected. An adaptive B promises more, that
    one lone signal can be, and a run at the new level would keep that promise.
    """
    fixed = entries.setting("n_permutations", row)
    if fixed is None and not _permutes_adaptively(entries, row):
        return
    own_level = entries.setting("level", row) or level
    for m in sorted(test_counts, reverse=True):
        count = permutation_count(fixed, m, own_level)
        best = np.full(m, 1.0 if fixed is None else 1 / (count + 1))
        best[:1] = 1 / (count + 1)
        if m and (reachable := adjust(best, correction).min()) > level:
            raise _Refused(
                f"cannot resolve this rate: {count} permutations give no adjusted p-value below "
                f"{reachable:.2g} among {m} tests, so run it again with more n_permutations"
            )


def _permutes_adaptively(entries: Entries, row: int) -> bool:
    """`n_permutations` is None by default, also where the cleaner or the test does not permute."""
    if setting_of(entries, "n_permutations", row) is not None:
        return False
    cleaner, test = (setting_of(entries, name, row) for name in ("cleaner", "test"))
    return cleaner not in ("ols", "none") and test not in ("f", "t")


def _refusal(entries: Entries, refusals: dict[str, str]) -> InputError:
    others = [name for name in entries.levels_in_use("method") if name not in refusals]
    hint = f" Keep the others with --where method={','.join(others)}" if others else ""
    return InputError(" ".join(f"'{name}' {why}." for name, why in refusals.items()) + hint)


def _assemble(
    entries: Entries, metrics: dict[str, _Metric], parts: dict[str, Floats]
) -> xr.Dataset:
    arrays: dict[str, Floats] = {}
    attrs = {}
    for name, (values, denominators) in parts.items():
        attrs[name] = {"kind": form_of(metrics[name].function).kind}
        if attrs[name]["kind"] == "ratio":
            arrays |= {f"{name}_numerator": values, f"{name}_denominator": denominators}
            values = values / np.where(denominators == 0, np.nan, denominators)
        arrays[name] = values
    variables = on_grid(entries, arrays)
    for name, variable in variables.items():
        variable.attrs = attrs.get(name, {})
    coordinates: dict[str, Any] = entries.levels | {"replicate": entries.replicates}
    for name in {"cell_id", "data_id"}.intersection(entries.cube.variables):
        coordinates[name] = entries.cube.variables[name]
    return xr.Dataset(variables, coordinates, entries.cube.attrs)
