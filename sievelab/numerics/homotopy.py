"""The exact Lasso path, followed from knot to knot (Osborne, Presnell and Turlach 2000).

The objective is `|y - Xb|² / 2 + alpha * sum(w_j |b_j|)`. With A the active variables, s their
signs and G = X'X, the solution moves along `d = inv(G_AA) (s w)_A` as alpha falls, until an
inactive correlation `x_j'(y - Xb)` reaches `alpha * w_j` or an active coefficient reaches 0.
"""

from typing import NamedTuple

import numpy as np

from sievelab.arrays import Floats, Indices
from sievelab.numerics.cholesky import append, dot, remove, solve, solve_transposed
from sievelab.numerics.compile import kernel, step

# A column is in the span of the active ones if they leave less than this share of its square.
_DEPENDENT = 2e-14
# A correlation that would pass its bound by less than this share of it is not worth a knot.
_HARMLESS = 1e-10
# Knots this close are one knot, and the first variable takes it.
_TIE = 1e-12
_STUCK = "The Lasso path cycles among tied variables. Remove nearly identical columns."


class Problem(NamedTuple):
    """A Lasso problem through its inner products.

    G is `rows'rows` if `base` is empty. Otherwise it is `base - rows'rows`: a fold's Gram
    matrix is that of all the data, less the rows held out.
    """

    base: Floats  # (p, p) or (0, 0)
    rows: Floats  # (r, p)
    xty: Floats  # (p,)
    weights: Floats  # (p,), from 0 to infinity


class State(NamedTuple):
    """A point on the path. The first `size[0]` entries of the short arrays are in use."""

    alpha: Floats  # (1,)
    size: Indices  # (1,)
    active: Indices  # (capacity,)
    sign: Floats  # (capacity,) s_j w_j
    coef: Floats  # (capacity,)
    direction: Floats  # (capacity,) d
    half_solved: Floats  # (capacity,) R d
    factor: Floats  # (capacity, capacity) R, with R'R = G_AA
    columns: Floats  # (capacity, p) columns of G, in no order
    slot: Indices  # (capacity,) where each active variable's column is
    correlation: Floats  # (p,)
    slope: Floats  # (p,) G d
    bound: Floats  # (p,) w_j, or infinity while j cannot enter
    scratch: Floats  # (capacity + r + p,)


@step
def subtract_rows(rows: Floats, which: Indices, amounts: Floats, count: int, out: Floats) -> None:
    """`out -= amounts[:count] @ rows[which[:count]]`, four rows a pass; no `which` means all."""
    in_order = len(which) == 0
    whole = count - count % 4
    for i in range(0, whole, 4):
        r0 = rows[i if in_order else which[i]]
        r1 = rows[i + 1 if in_order else which[i + 1]]
        r2 = rows[i + 2 if in_order else which[i + 2]]
        r3 = rows[i + 3 if in_order else which[i + 3]]
        a0, a1, a2, a3 = amounts[i], amounts[i + 1], amounts[i + 2], amounts[i + 3]
        for j in range(len(out)):
            out[j] -= a0 * r0[j] + a1 * r1[j] + a2 * r2[j] + a3 * r3[j]
    for i in range(whole, count):
        r0, a0 = rows[i if in_order else which[i]], amounts[i]
        for j in range(len(out)):
            out[j] -= a0 * r0[j]


@step
def gram_column(problem: Problem, state: State, j: int, out: Floats) -> None:
    """Set `out` to column j of G."""
    base, rows, amounts = problem.base, problem.rows, state.scratch
    has_base = len(base) > 0
    for i in range(len(out)):
        out[i] = base[j, i] if has_base else 0.0
    for i in range(len(rows)):
        amounts[i] = rows[i, j] if has_base else -rows[i, j]
    subtract_rows(rows, state.slot[:0], amounts, len(rows), out)


@step
def enter(problem: Problem, state: State, j: int, sign: float) -> bool:
    """Make j active with coefficient 0, unless the active columns already span it."""
    k, products = state.size[0], state.scratch
    state.bound[j] = np.inf
    if k == len(state.active):
        return False
    column = state.columns[state.slot[k]]
    gram_column(problem, state, j, column)
    for i in range(k):
        products[i] = column[state.active[i]]
    least = _DEPENDENT * (problem.base[j, j] if len(problem.base) else column[j])
    if not append(state.factor, k, products, column[j], least):
        return False
    state.active[k], state.sign[k], state.coef[k] = j, sign * problem.weights[j], 0.0
    remainder = state.sign[k] - dot(products, state.half_solved, k)
    state.half_solved[k] = remainder / state.factor[k, k]
    state.size[0] = k + 1
    return True


@step
def leave(problem: Problem, state: State, position: int) -> None:
    """Drop the active variable at `position`. Columns that it helped to span may enter again."""
    k = state.size[0] - 1
    remove(state.factor, k + 1, position)
    freed = state.slot[position]
    for i in range(position, k):
        state.active[i], state.slot[i] = state.active[i + 1], state.slot[i + 1]
        state.sign[i], state.coef[i] = state.sign[i + 1], state.coef[i + 1]
    state.slot[k], state.size[0] = freed, k
    _reset_bounds(problem, state)
    for i in range(k):
        state.half_solved[i] = state.sign[i]
    solve_transposed(state.factor, k, state.half_solved)


@step
def _reset_bounds(problem: Problem, state: State) -> None:
    for j in range(len(state.bound)):
        state.bound[j] = problem.weights[j] if problem.weights[j] > 0 else np.inf
    for i in range(state.size[0]):
        state.bound[state.active[i]] = np.inf


@step
def aim(state: State) -> None:
    """Find the direction d of the coefficients, and the slope G d of the correlations."""
    k, negated = state.size[0], state.scratch
    solve(state.factor, k, state.half_solved, state.direction)
    for i in range(k):
        negated[i] = -state.direction[i]
    for j in range(len(state.slope)):
        state.slope[j] = 0.0
    subtract_rows(state.columns, state.slot, negated, k, state.slope)


@step
def next_entry(state: State) -> tuple[float, int]:
    """The largest alpha at which a correlation reaches its bound, and the variable; or (0, -1)."""
    alpha, reached = state.alpha[0], state.scratch
    correlation, slope, bound = state.correlation, state.slope, state.bound
    for j in range(len(bound)):
        at_zero = correlation[j] - alpha * slope[j]
        closing = bound[j] - (slope[j] if at_zero > 0 else -slope[j])
        knot = abs(at_zero) / closing if abs(at_zero) < alpha * closing else alpha
        reached[j] = knot if abs(at_zero) > _HARMLESS * alpha * bound[j] else 0.0
    to_beat, first = 0.0, -1
    for j in range(len(bound)):
        if reached[j] > to_beat:
            to_beat, first = reached[j] * (1 + _TIE), j
    return (reached[first] if first >= 0 else 0.0), first


@step
def next_exit(state: State) -> tuple[float, int]:
    """The largest alpha at which a coefficient reaches 0, and its position; or (0, -1)."""
    alpha, latest, first = state.alpha[0], 0.0, -1
    for i in range(state.size[0]):
        at_zero = state.coef[i] + alpha * state.direction[i]
        if state.sign[i] * at_zero < 0 and state.sign[i] * state.direction[i] < 0:
            knot = min(at_zero / state.direction[i], alpha)
            if knot > latest and knot > _HARMLESS * alpha:
                latest, first = knot, i
    return latest, first


@step
def move(state: State, alpha: float) -> None:
    """Follow the current line down to alpha."""
    fall = state.alpha[0] - alpha
    for i in range(state.size[0]):
        state.coef[i] += fall * state.direction[i]
    for j in range(len(state.slope)):
        state.correlation[j] -= fall * state.slope[j]
    state.alpha[0] = alpha


@step
def record(state: State, alpha: float, variables: Indices, values: Floats) -> int:
    """Write the non-zero coefficients at an alpha on the current line; return their count."""
    fall, count = max(state.alpha[0] - alpha, 0.0), 0
    for i in range(state.size[0]):
        j, value = state.active[i], state.coef[i] + fall * state.direction[i]
        # At its own knot a coefficient is 0, whatever rounding makes of it.
        pull = value * state.sign[i] * state.columns[state.slot[i], j]
        if state.sign[i] == 0 or pull > _TIE * state.alpha[0] * state.sign[i] ** 2:
            variables[count], values[count] = j, value
            count += 1
    return count


@step
def start(problem: Problem, state: State, variables: Indices, signs: Floats, alpha: float) -> None:
    """Begin at alpha, where the solution has these variables and signs.

    To begin at the top of the path, give the unpenalised variables and alpha = 0.
    """
    state.size[0] = 0
    for i in range(len(state.slot)):
        state.slot[i] = i
    for i in range(len(variables)):
        enter(problem, state, variables[i], signs[i])
    _reset_bounds(problem, state)
    k = state.size[0]
    for i in range(k):
        state.coef[i] = problem.xty[state.active[i]] - alpha * state.sign[i]
    solve_transposed(state.factor, k, state.coef)
    solve(state.factor, k, state.coef, state.coef)
    for j in range(len(state.bound)):
        state.correlation[j] = problem.xty[j]
    subtract_rows(state.columns, state.slot, state.coef, k, state.correlation)
    if alpha == 0:
        for j in range(len(state.bound)):
            alpha = max(alpha, abs(state.correlation[j]) / state.bound[j])
    state.alpha[0] = alpha
    aim(state)


@step
def next_knot(state: State) -> tuple[float, int, int]:
    """The next knot's alpha, the variable that enters and the position that leaves (or -1)."""
    entry_alpha, j = next_entry(state)
    exit_alpha, position = next_exit(state)
    if exit_alpha >= entry_alpha:
        return exit_alpha, -1, position
    return entry_alpha, j, -1


@step
def turn(problem: Problem, state: State, j: int, position: int) -> bool:
    """Change the active set at a knot. Returns False if the entering column was turned away."""
    if position >= 0:
        leave(problem, state, position)
    elif not enter(problem, state, j, 1.0 if state.correlation[j] > 0 else -1.0):
        return False
    aim(state)
    return True


@step
def follow(
    problem: Problem,
    state: State,
    alphas: Floats,
    sizes: Indices,
    variables: Indices,
    values: Floats,
) -> None:
    """Go on through decreasing `alphas`, and `record` the solution at each in a row of its own."""
    knot, j, position = next_knot(state)
    for i in range(len(alphas)):
        turns = 0
        while knot > alphas[i]:
            move(state, knot)
            turn(problem, state, j, position)
            knot, j, position = next_knot(state)
            turns += 1
            if turns > 100 * len(state.bound) + 1000:
                raise RuntimeError(_STUCK)
        sizes[i] = record(state, alphas[i], variables[i], values[i])


@kernel
def new_state(capacity: int, n_rows: int, p: int) -> State:
    """Room for a path with at most `capacity` active variables; `start` fills it."""
    return State(
        np.empty(1),
        np.empty(1, np.intp),
        np.empty(capacity, np.intp),
        np.empty(capacity),
        np.empty(capacity),
        np.empty(capacity),
        np.empty(capacity),
        np.empty((capacity, capacity)),
        np.empty((capacity, p)),
        np.empty(capacity, np.intp),
        np.empty(p),
        np.empty(p),
        np.empty(p),
        np.empty(capacity + n_rows + p),
    )
