"""The cells in which a method has no result although others do, which spoil a pooled comparison."""

from collections.abc import Sequence

import numpy as np

from sievelab.analysis.query.entries import Entries
from sievelab.core.arrays import Indices
from sievelab.core.levels import axes_in, describe


def missing_cells(entries: Entries, by: Sequence[str] = ()) -> dict[str, Indices]:
    """For each method that lacks cells, another method's row in each of them.

    Methods are compared within each group of the axes `by`, among those with a result there.
    """
    finished = np.flatnonzero(entries.done.any(axis=1))
    groups = [rows for _, rows in entries.groups(by, finished)]
    missing = {}
    for code, method in enumerate(entries.levels["method"]):
        cells, lacking = _cells_for(entries, method), []
        for rows in groups:
            if (own := rows[entries.codes[rows, -1] == code]).size:
                lacking += rows[~np.isin(cells[rows], cells[own])].tolist()
        if lacking:
            firsts = np.unique(cells[lacking], return_index=True)[1]
            missing[method] = np.sort(np.array(lacking)[firsts])
    return missing


def describe_missing(entries: Entries, missing: dict[str, Indices]) -> str:
    """Which methods lack how many cells, with the first of each."""
    varying = entries.varying_axes()
    clauses = []
    for method, rows in missing.items():
        labels = entries.labels(rows[0])
        cell = describe({name: labels[name] for name in varying})
        where = f"at {cell}" if len(rows) == 1 else f"in {len(rows)} cells, such as {cell}"
        clauses.append(f"{method} has no result {where}")
    return "; ".join(clauses)


def pooling_notes(entries: Entries, pooled: Sequence[str]) -> list[str]:
    """A note if pooling over these axes sets methods side by side on different cells."""
    kept = [name for name in entries.factors[:-1] if name not in pooled]
    if not pooled or not (missing := missing_cells(entries, kept)):
        return []
    return [f"The methods are pooled over different cells: {describe_missing(entries, missing)}."]


def cells_with_results(
    entries: Entries, rows: Indices, axes: Sequence[str]
) -> set[tuple[int, ...]]:
    """The combinations of these axes' levels at which some of the rows has a fit that is done."""
    codes = entries.codes[rows[entries.done[rows].any(axis=1)]]
    return set(map(tuple, codes[:, [entries.factors.index(name) for name in axes]].tolist()))


def confounding_notes(entries: Entries, kept: Sequence[str]) -> list[str]:
    """A note if the levels of the kept axes are pooled over different levels of the others."""
    shown = [name for name in entries.varying_axes() if name in kept]
    pooled = [name for name in entries.varying_axes() if name not in kept]
    methods = []
    for labels, rows in entries.groups(["method"]) if shown and pooled else ():
        sizes = [len(cells_with_results(entries, rows, x)) for x in (shown, pooled, shown + pooled)]
        if sizes[0] * sizes[1] != sizes[2]:
            methods.append(labels["method"])
    if not methods:
        return []
    is_general = len(methods) == len(entries.levels_in_use("method"))
    opening = "The" if is_general else f"For {', '.join(methods)}, the"
    return [
        f"{opening} levels of {', '.join(shown)} are pooled over different cells, so a change "
        f"along them may come from {', '.join(pooled)}."
    ]


def _cells_for(entries: Entries, method: str) -> Indices:
    """Each row's cell as `method` tells them apart: by the data and by the axes that it takes.

    `cell_id` cannot serve, since it is unset where the method was never planned.
    """
    taken = set(axes_in(entries.cube.attrs.get("methods", {}).get(method, {})))
    places = [place for place, name in enumerate(entries.factors) if name in taken]
    keys = [np.unique(entries.data_ids, return_inverse=True)[1], *entries.codes[:, places].T]
    sizes = [len(entries.codes), *(entries.shape[place] for place in places)]
    return np.asarray(np.ravel_multi_index(keys, sizes))
