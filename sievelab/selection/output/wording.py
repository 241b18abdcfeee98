"""A selection in plain words."""

import numpy as np

from sievelab.core.fit import Fit
from sievelab.data.names import counted, quoted, some
from sievelab.selection.result import Findings

_MEANINGS = {
    "fdr": "false discovery rate",
    "fwer": "family-wise error rate",
    "bh": "false discovery rate, Benjamini-Hochberg",
    "by": "false discovery rate, Benjamini-Yekutieli",
    "holm": "family-wise error rate, Holm",
    "bonferroni": "family-wise error rate, Bonferroni",
    "none": "each test alone",
}


def headline(selection: Findings) -> str:
    """The data and the seed."""
    adjusted = f", adjusted for {some(selection.covariates)}" if selection.covariates else ""
    event = f" with the event {quoted(selection.event)}" if selection.event else ""
    return (
        f"{selection.source}: response {quoted(selection.response)}{event}{adjusted}; "
        f"{counted(selection.n_samples, 'sample')}, {counted(len(selection.names), 'variable')}, "
        f"seed {selection.seed}."
    )


def findings(selection: Findings) -> list[str]:
    """What each method selected and at what level, and why if that is nothing."""
    lines = []
    tested = {name: found.sets for name, found in selection.found_sets.items() if found.are_tested}
    for name, fit in selection.fits.items():
        count = int(fit.selected.sum())
        found = counted(count, "variable") if count else "no variable"
        lines.append(f"{name} selected {found}{_guarantee(fit)}.")
        if name in tested:
            lines[-1] = (
                f"{name} tests groups, and found {counted(len(tested[name]), 'set')}"
                f"{_guarantee(fit)}. Only a set of one selects its variable, so it selected "
                f"{found}."
            )
        elif not count:
            lines[-1] += _why_empty(fit, selection.names)
        elif fit.pvalues is None and fit.frequency is not None:
            lines[-1] += " It gives no p-values; how often it kept a variable is no test."
        if name in selection.caveats:
            lines.append(f"Caution on {name}: {selection.caveats[name]}")
    if not (any(tested.values()) or any(fit.selected.any() for fit in selection.fits.values())):
        has_level = any(hasattr(fit.estimator, "level") for fit in selection.fits.values())
        advice = (
            "A higher --level accepts weaker evidence, and " if has_level else "For a p-value, "
        )
        lines.append(
            "This does not show that no variable matters: effects may be too weak for this many "
            f"samples, or shared among variables too alike to tell apart. {advice}"
            "--method univariate tests each variable alone."
        )
        if any(found.sets for found in selection.found_sets.values()):
            lines.append("The signal sets show where the signals lie.")
    return lines + _stand_ins(selection)


def _guarantee(fit: Fit) -> str:
    level = getattr(fit.estimator, "level", None)
    if level is None or getattr(fit.estimator, "cleaner", None) == "none":
        return " (it controls no error rate)"
    is_builtin = type(fit.estimator).__module__.startswith("sievelab.")
    rate = getattr(fit.estimator, "error_rate", "fdr" if is_builtin else "")
    meaning = _MEANINGS.get(getattr(fit.estimator, "correction", rate))
    return f" at a nominal rate of {level:g}" + (f" ({meaning})" if meaning else "")


def _why_empty(fit: Fit, names: tuple[str, ...]) -> str:
    if fit.screened is not None and not fit.screened.any():
        return " Its screen kept none: no variable improved the prediction of held-out rows."
    if fit.adjusted_pvalues is not None and fit.pvalues is not None:
        best = int(np.nanargmin(fit.pvalues))
        tested = np.isfinite(fit.pvalues) if fit.screened is None else fit.screened
        if fit.pvalues[best] < 1:
            return (
                f" Of {tested.sum():,} tested, the best was {quoted(names[best])}, with a p-value "
                f"of {fit.pvalues[best]:.2g} ({fit.adjusted_pvalues[best]:.2g} after adjustment)."
            )
    if fit.frequency is not None and np.nanmax(fit.frequency) > 0:
        best = int(np.nanargmax(fit.frequency))
        return (
            f" The nearest was {quoted(names[best])}, kept in {fit.frequency[best]:.0%} of the "
            "splits or resamples."
        )
    return ""


def _stand_ins(selection: Findings) -> list[str]:
    """A selected variable speaks for its duplicates, which the data cannot tell from it."""
    selected = np.flatnonzero(np.any([fit.selected for fit in selection.fits.values()], axis=0))
    is_copy = np.isin(selection.originals, selected)
    is_copy[selected] = False
    copies: dict[int, list[str]] = {}
    for j in np.flatnonzero(is_copy):
        copies.setdefault(selection.originals[j], []).append(selection.names[j])
    lines = [
        f"{quoted(selection.names[j])} also stands for {some(names)}, which the data cannot tell "
        "from it."
        for j, names in copies.items()
    ]
    if len(lines) > 5:
        return [
            f"{len(lines):,} selected variables have duplicates; the CSV's --details name them."
        ]
    return lines
