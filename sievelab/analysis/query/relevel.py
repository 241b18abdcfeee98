"""Selecting again from the stored p-values, at another level or with another correction."""

from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.query.recorded import setting_of
from sievelab.analysis.query.relabel import relabelled
from sievelab.core.arrays import Floats, Mask
from sievelab.core.checks import check_choice
from sievelab.core.errors import InputError
from sievelab.core.fit import Fit
from sievelab.core.metric import form_of
from sievelab.core.sample import Sample
from sievelab.methods.cleaning import permutation_count
from sievelab.metrics import selection
from sievelab.stats.multiplicity import CORRECTIONS, adjust

# Only these are ever run: a metric that the cube names is not imported.
_METRICS: dict[str, Callable[[Sample, Fit], Any]] = {
    function.__name__: function
    for function in (
        *(selection.fdp, selection.sensitivity, selection.n_selected, selection.any_false),
        *(selection.empty, selection.precision, selection.recall, selection.f_score),
        *(selection.n_screened, selection.screened_fpr, selection.screened_sensitivity),
    )
}


class _Refused(Exception):
    """Why a method's stored p-values cannot give the new selection."""


def select_again(entries: Entries, level: float | None, correction: str | None) -> xr.Dataset:
    """A cube in memory with the selection metrics at a new level, a new correction, or both."""
    if level is not None and not 0 < level < 1:
        raise InputError(f"The level must lie between 0 and 1, such as 0.05, not {level:g}.")
    if correction is not None:
        check_choice("correction", correction, CORRECTIONS)
    names = _metric_names(entries)
    parts = {name: np.full((2, *entries.status.shape), np.nan) for name in names}
    refusals: dict[str, str] = {}
    for row in entries.planned[entries.done[entries.planned].any(axis=1)]:
        method = entries.labels(row)["method"]
        if method in refusals:
            continue
        try:
            for replicate, sample, fit in _new_fits(entries, row, level, correction):
                for name in names:
                    if (value := _measure(name, sample, fit)) is not None:
                        parts[name][:, row, replicate] = value
        except _Refused as reason:
            refusals[method] = str(reason)
    if refusals:
        raise _refusal(entries, refusals)
    cube = _assemble(entries, parts)
    for setting, new in (("level", level), ("correction", correction)):
        if new is not None:
            cube = relabelled(cube, setting, new)
    changes = [f"level {level:g}"] if level else []
    changes += [f"correction {correction}"] if correction else []
    cube.encoding["remark"] = f"Selected again from the p-values, with {' and '.join(changes)}."
    return cube


def _metric_names(entries: Entries) -> list[str]:
    """The built-in metrics to compute. A name that the study gave to its own is never one."""
    records = entries.cube.attrs.get("metrics", {})

    def is_built_in(name: str) -> bool:
        if name not in records:
            return name not in entries.cube
        return bool(records[name].get("target") == f"{selection.__name__}.{name}")

    wanted = dict.fromkeys([*entries.metrics(), "fdp", "sensitivity"])
    if names := [name for name in wanted if name in _METRICS and is_built_in(name)]:
        return names
    raise InputError(
        "Only the built-in selection metrics follow from stored p-values, and this study's are "
        "its own. Run the study at that level or correction."
    )


def _measure(name: str, sample: Sample, fit: Fit) -> Any:
    counts_only = name in ("n_selected", "n_screened", "empty")
    return _METRICS[name](sample, fit) if counts_only or sample.beta is not None else None


def _new_fits(
    entries: Entries, row: int, level: float | None, correction: str | None
) -> Iterator[tuple[int, Sample, Fit]]:
    """Each done replicate of a row, with its truth and its new selection."""
    pvalues = entries.read_row("p_value", row)
    if np.isnan(pvalues).all():
        raise _Refused("stores no p-values, so another level needs another run")
    screened, selected = entries.read_row("screened", row), entries.read_row("selected", row)
    tested = np.where(screened == 0, np.nan, pvalues)
    own_level, own_correction = entries.setting("level", row), entries.setting("correction", row)
    if own_level and own_correction and not _explains(tested, selected, own_level, own_correction):
        raise _Refused("does not select by its p-values alone")
    level, correction = level or own_level, correction or own_correction
    if level is None or correction is None:
        raise _Refused("needs both a level and a correction, since it has none of its own")
    _check_resolution(entries, row, tested, level, correction)
    chosen, beta = adjust(tested, correction) <= level, entries.read_row("true_coefficient", row)
    no_data, estimator = np.empty(0), SimpleNamespace(level=level)
    for replicate in np.flatnonzero(entries.done[row]):
        truth = None if np.isnan(beta[replicate]).all() else np.nan_to_num(beta[replicate])
        screen: Mask | None = screened[replicate] == 1 if screened[replicate, 0] >= 0 else None
        fit = Fit(
            chosen[replicate], pvalues=pvalues[replicate], screened=screen, estimator=estimator
        )
        yield int(replicate), Sample(no_data, no_data, truth), fit


def _explains(tested: Floats, selected: Floats, level: float, correction: str) -> bool:
    """Whether the p-values give the method's own selection, rounding at the level aside."""
    adjusted = adjust(tested, correction)
    on_the_level = np.isclose(adjusted, level, rtol=1e-12, atol=0)
    return bool((((adjusted <= level) == (selected == 1)) | on_the_level).all())


def _check_resolution(
    entries: Entries, row: int, tested: Floats, level: float, correction: str
) -> None:
    """Refuse a level that a permutation test's smallest p-value, 1 / (B + 1), cannot reach.

    A fixed B is refused where nothing at all could be selected. An adaptive B promises more, that
    one lone signal can be, and a run at the new level would keep that promise.
    """
    fixed = entries.setting("n_permutations", row)
    if fixed is None and not _permutes_adaptively(entries, row):
        return
    own_level = entries.setting("level", row) or level
    for m in np.unique((~np.isnan(tested)).sum(axis=1)).tolist()[::-1]:
        count = permutation_count(fixed, m, own_level)
        best = np.full(m, 1.0 if fixed is None else 1 / (count + 1))
        best[:1] = 1 / (count + 1)
        if m and (reachable := adjust(best, correction).min()) > level:
            raise _Refused(
                f"cannot resolve this level: {count} permutations give no adjusted p-value below "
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


def _assemble(entries: Entries, parts: dict[str, Floats]) -> xr.Dataset:
    dims, shape = [*entries.factors, "replicate"], (*entries.shape, len(entries.replicates))
    variables: dict[str, Any] = {"status": (dims, entries.status.reshape(shape))}
    for name, (values, denominators) in parts.items():
        kind = form_of(_METRICS[name]).kind
        if kind == "ratio":
            variables[f"{name}_numerator"] = (dims, values.reshape(shape))
            variables[f"{name}_denominator"] = (dims, denominators.reshape(shape))
            values = values / np.where(denominators == 0, np.nan, denominators)
        variables[name] = (dims, values.reshape(shape), {"kind": kind})
    coordinates = entries.levels | {
        "replicate": entries.replicates,
        "cell_id": (entries.factors, entries.cell_ids.reshape(entries.shape)),
        "data_id": (entries.factors, entries.data_ids.reshape(entries.shape)),
    }
    return xr.Dataset(variables, coordinates, entries.cube.attrs)
