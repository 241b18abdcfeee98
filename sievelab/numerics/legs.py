"""Follow each fold's Lasso path for one leg: a few alphas, watching a few candidates."""

from typing import NamedTuple

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.numerics.active_set import DEPENDENT, Active, Watched, add, drop, open_bounds, sets_of
from sievelab.numerics.cholesky import solve, solve_transposed
from sievelab.numerics.compile import kernel, step
from sievelab.numerics.homotopy import aim, copy_from_base, follow, top_alpha
from sievelab.numerics.problem import Layout
from sievelab.numerics.products import dot, subtract_product, subtract_span

# Neighbouring solutions use much the same columns, so they take turns on a few rows at a time.
_ROWS_IN_CACHE = 128


class Trail(NamedTuple):
    """K paths' solutions. Solution 0 is the top of the path, at an infinite alpha."""

    alphas: Floats  # (L + 1,)
    at: Indices  # (K,) the last solution known to be exact
    sizes: Indices  # (K, L + 1)
    variables: Indices  # (K, L + 1, capacity)
    values: Floats  # (K, L + 1, capacity)
    errors: Floats  # (K, L + 1) on the held-out rows
    residuals: Floats  # (K, leg + 1, n) on the training rows: at `at`, then along the leg


@step
def fill_vector(layout: Layout, k: int, name: int, out: Floats) -> None:
    """Set `out` to a variable's vector v in fold k.

    With a base, v holds the rows left out and then sqrt(n_train) times the training mean.
    Without, it holds the centred training rows.
    """
    column, rows = layout.columns[name], layout.rows[k]
    n_train, count = layout.counts[k, 0], layout.counts[k, 1]
    centres = layout.recentre and len(layout.base) == 0
    origin = column[rows[0]] if centres else 0.0  # A constant then becomes exactly 0.
    summed = 0.0
    for i in range(count):
        out[i] = column[np.uintp(rows[i])] - origin
        summed += out[i]
    for i in range(count, len(out)):
        out[i] = 0.0
    if centres:
        for i in range(count):
            out[i] -= summed / count
    elif layout.recentre:
        out[count] = summed / np.sqrt(n_train)


@step
def activate(layout: Layout, k: int, active: Active, name: int, sign: float, least: float) -> None:
    """Add any variable, watched or not, unless the others span all but `least` of it."""
    size, base = active.size[0], layout.base
    if size == len(active.names):
        return
    vector = active.vectors[active.slot[size]]
    fill_vector(layout, k, name, vector)
    for i in range(size):
        whole = base[name, active.names[i]] if len(base) else 0.0
        active.direction[i] = whole - dot(active.vectors[active.slot[i]], vector, len(vector))
    if len(base) == 0:
        for i in range(len(vector)):
            vector[i] = -vector[i]
    add(base, active, name, sign, least)


@step
def evaluate(layout: Layout, k: int, trail: Trail, first: int, all_rows: bool, out: Floats) -> None:
    """Record the held-out errors of `len(out)` solutions from `first` on.

    With `all_rows`, each row of `out` is left with a solution's training residuals.
    """
    start, stop = (0, len(layout.y)) if all_rows else (layout.counts[k, 2], layout.counts[k, 3])
    y, train, test = layout.y[start:stop], layout.train[k, start:stop], layout.test[k, start:stop]
    for i in range(len(out)):
        residual = out[i, start:stop]
        for row in range(len(y)):
            residual[row] = y[row]
    for low in range(start, stop, _ROWS_IN_CACHE):
        for i in range(len(out)):
            names, coef = trail.variables[k, first + i], trail.values[k, first + i]
            size, high = trail.sizes[k, first + i], min(low + _ROWS_IN_CACHE, stop)
            subtract_span(layout.columns, names, coef, size, out[i], low, high)
    for i in range(len(out)):
        residual, summed, error = out[i, start:stop], 0.0, 0.0
        for row in range(len(y)):
            summed += (train[row] - 1) * residual[row]  # Over all rows, residuals sum to 0.
        intercept = summed / layout.counts[k, 0] if layout.recentre else 0.0
        for row in range(len(y)):
            error += test[row] * (residual[row] - intercept) * (residual[row] - intercept)
            residual[row] = train[row] * (residual[row] - intercept)
        trail.errors[k, first + i] = error


@kernel
def set_out(layout: Layout, actives: Active, watches: Watched, trail: Trail) -> None:
    """Find solution 0 of each path: least squares on the unpenalised variables."""
    for k in range(len(trail.at)):
        active, residual, top = sets_of(actives, watches, k)[0], trail.residuals[k, 0], trail.at[k]
        all_rows = top == 0  # True; a literal would have `evaluate` compiled twice.
        trail.sizes[k, top] = 0
        evaluate(layout, k, trail, top, all_rows, trail.residuals[k, :1])
        for name in range(len(layout.columns)):
            if layout.weights[k, name] == 0:
                activate(layout, k, active, name, 0.0, DEPENDENT)
        size, coef = active.size[0], trail.values[k, top]
        for i in range(size):
            trail.variables[k, top, i] = active.names[i]
            coef[i] = dot(layout.columns[active.names[i]], residual, len(residual))
        solve_transposed(active.factor, size, coef)
        solve(active.factor, size, coef, coef)
        trail.sizes[k, top] = size
        evaluate(layout, k, trail, top, all_rows, trail.residuals[k, :1])


@step
def return_to(layout: Layout, k: int, active: Active, trail: Trail, marks: Indices) -> None:
    """Make the active set that of the last exact solution. `marks` is 0 before and after."""
    at = trail.at[k]
    names, coef = trail.variables[k, at, : trail.sizes[k, at]], trail.values[k, at]
    for i in range(len(names)):
        marks[names[i]] = i + 1
    for position in range(active.size[0] - 1, -1, -1):
        i = marks[active.names[position]] - 1
        if i < 0 or active.sign[position] * coef[i] < 0:
            drop(active, position)
        else:
            active.coef[position], marks[names[i]] = coef[i], 0
    for i in range(len(names)):
        if marks[names[i]]:
            weight = layout.weights[k, names[i]]
            activate(layout, k, active, names[i], weight if coef[i] > 0 else -weight, -np.inf)
            active.coef[active.size[0] - 1], marks[names[i]] = coef[i], 0


@step
def pick(urgency: Floats, count: int, names: Indices) -> int:
    """Write the `count` or so most urgent variables in order; urgencies lie from 0 to 2."""
    low, high, above_high = -1.0, 2.0, 0
    for _ in range(24 if count < len(urgency) else 0):
        middle, above = (low + high) / 2, 0
        for j in range(len(urgency)):
            above += urgency[j] > middle
        if above > count:
            low = middle
        else:
            high, above_high = middle, above
            if above > count - 4:
                break
    size, ties = 0, (0 if above_high > max(count - 4, 0) else count - above_high)
    for j in range(len(urgency)):
        if urgency[j] > high or (ties > 0 and urgency[j] > low):
            ties -= urgency[j] <= high
            names[size] = j
            size += 1
    return size


@step
def watch(
    layout: Layout, k: int, active: Active, watched: Watched, residual: Floats, scratch: Floats
) -> None:
    """Compute all that is kept about the variables just named in `watched`."""
    for j in range(watched.size[0]):
        name = watched.names[j]
        watched.weights[j] = layout.weights[k, name]
        watched.correlation[j] = dot(layout.columns[name], residual, len(residual))
        fill_vector(layout, k, name, scratch)
        for i in range(len(scratch)):
            watched.vectors[i, j] = scratch[i]
    size, width, gram = active.size[0], watched.size[0], watched.gram
    for i in range(size):
        copy_from_base(layout.base, active.names[i], watched.names, gram[active.slot[i], :width])
    subtract_product(active.vectors, watched.vectors, active.slot, size, gram, width)


@kernel
def walk_leg(
    layout: Layout,
    actives: Active,
    watches: Watched,
    trail: Trail,
    goals: Indices,
    urgency: Floats,
    wanted: Indices,
    all_rows: bool,
) -> None:
    """Take path k from `trail.at[k]` to `goals[k]`, watching its `wanted[k]` most urgent variables.

    With `all_rows`, the training residuals along the leg are kept for checking it.
    """
    p = len(layout.columns)
    marks, scratch = np.zeros(p, np.intp), np.empty(layout.rows.shape[1])
    for k in range(len(goals)):
        (active, watched), at = sets_of(actives, watches, k), trail.at[k]
        if goals[k] > at and (watched.size[0] < p or at == 0):
            return_to(layout, k, active, trail, marks)
            watched.size[0] = pick(urgency[k], wanted[k], watched.names)
            watch(layout, k, active, watched, trail.residuals[k, 0], scratch)
            open_bounds(active, watched, marks)
            is_top = active.size[0] == trail.sizes[k, 0]
            watched.alpha[0] = top_alpha(watched) if is_top else trail.alphas[at]
            aim(active, watched)
        leg = slice(at + 1, goals[k] + 1)
        if goals[k] > at:
            sizes, names, coefs = trail.sizes[k][leg], trail.variables[k][leg], trail.values[k][leg]
            follow(layout.base, active, watched, trail.alphas[leg], sizes, names, coefs, marks)
        room = trail.residuals[k, 1:]
        for first in range(at + 1, goals[k] + 1, len(room)):
            evaluate(layout, k, trail, first, all_rows, room[: goals[k] + 1 - first])
