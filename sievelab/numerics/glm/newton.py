"""Solve one alpha, from the solution at the one before.

With their signs held, the active coefficients have a smooth objective, which Newton steps lower. A
coefficient that reaches 0 leaves, and a watched variable whose correlation passes its bound enters.
"""

import numpy as np

from sievelab.core.arrays import Floats
from sievelab.numerics.glm.families import differentiate
from sievelab.numerics.glm.hessian import add, drop, find_direction, renew
from sievelab.numerics.glm.state import MEMORY, Active, Data, Hessian, Penalty, Rows, Watched, ridge
from sievelab.numerics.jit.compile import inlined, step
from sievelab.numerics.linalg.products import dot, dot_rows, subtract_rows

_MOST_STEPS, _MOST_TRIALS = 2000, 300
# An alpha takes this many steps with a fresh Hessian too.
_USUAL_STEPS = 4


@inlined
def _pull(active: Active, penalty: Penalty, j: int, coef: float) -> float:
    """The slope of the j-th active variable's penalty, at this coefficient."""
    of_l1 = active.weight[j] * penalty.l1 * active.sign[j]
    return float(of_l1 + ridge(active, penalty.l2, j) * coef)


@step
def set_slopes(active: Active, penalty: Penalty, tolerance: float) -> bool:
    """Compute the objective's gradient on the active set, and say whether it is small enough."""
    slope, too_steep = active.slope, 0
    for j in range(active.size[0]):
        slope[j] = _pull(active, penalty, j, active.coef[j]) - active.correlation[j]
        too_steep += not abs(slope[j]) <= tolerance
    return not too_steep


@step
def admit(
    data: Data,
    active: Active,
    rows: Rows,
    hessian: Hessian,
    watched: Watched,
    penalty: Penalty,
    tolerance: float,
    is_settled: bool,
) -> int:
    """Let in the watched variables that pass their bound by the tolerance. Returns their count.

    One that the active columns span must take another's place. It waits until the active set
    `is_settled`, for a copy of an active column passes its bound only until then.
    """
    kept, count = 0, watched.size[0]
    dot_rows(data.columns, watched.names, count, rows.residual, watched.correlation)
    for j in range(count):
        name, correlation = watched.names[j], watched.correlation[j]
        bound = penalty.l1 * data.weights[name]
        is_due = abs(correlation) > bound + tolerance
        if is_due and add(data, active, rows, hessian, name, is_settled and kept == j):
            k = active.size[0] - 1
            active.sign[k] = np.sign(correlation) if bound else 0.0
            active.correlation[k] = correlation
            active.slope[k] = bound * active.sign[k] - correlation
        else:
            watched.names[kept] = name
            kept += 1
    watched.size[0] = kept
    return int(count - kept)


@step
def _watch(watched: Watched, name: int) -> None:
    """The names stay in order, so that of duplicate columns the first enters."""
    place = watched.size[0]
    while place and watched.names[place - 1] > name:
        watched.names[place] = watched.names[place - 1]
        place -= 1
    watched.names[place] = name
    watched.size[0] += 1


@step
def release(active: Active, hessian: Hessian, watched: Watched, heading: Floats) -> int:
    """Go back to watching the variables at 0, unless `heading` has their sign. Returns how many."""
    before = watched.size[0]
    for j in range(active.size[0] - 1, -1, -1):
        sign = active.sign[j]
        if sign != 0 and sign * active.coef[j] <= 0 and sign * heading[j] <= 0:
            _watch(watched, active.names[j])
            drop(active, hessian, j)
    return int(watched.size[0] - before)


@step
def _set_change(data: Data, active: Active, rows: Rows, move: Floats) -> None:
    """Set `rows.change` to minus what this move does to the predictor."""
    for i in range(len(rows.change)):
        rows.change[i] = 0.0
    subtract_rows(data.columns, active.names, move, active.size[0], rows.change)


@step
def _try_share(
    data: Data, active: Active, rows: Rows, penalty: Penalty, move: Floats, share: float
) -> float:
    """Differentiate at a share of the move. Returns the share to try next, or this if it will do.

    The objective is convex, so it has fallen if its slope along the move is still negative. A slope
    that has turned to half of its first size will do too, if no row's predictor has moved by more
    than 1: the curvature then changes too little for a rise. So no logarithm is needed.
    """
    k, far = active.size[0], 0
    first, last = dot(active.slope, move, k), 0.0
    for i in range(len(rows.trial)):
        rows.trial[i] = rows.predictor[i] - share * rows.change[i]
        far += (abs(share * rows.change[i]) > 1) & (data.counts[i] > 0)
    differentiate(data.response, data.counts, rows.trial, rows.residual, rows.curvature)
    for j in range(k):
        last += move[j] * _pull(active, penalty, j, active.coef[j] + share * move[j])
    last += dot(rows.residual, rows.change, len(rows.change))
    if last <= (0.0 if far else -0.5 * first):
        return share
    to_root = first / (first - last)
    return share * (min(to_root, 0.8) if to_root > 0.1 else 0.1)


@step
def _search(data: Data, active: Active, rows: Rows, penalty: Penalty, move: Floats) -> float:
    """Set a move that lowers the objective and changes no sign, and return how much of it to take.

    First it tries the whole direction with each crossing coefficient stopped at 0, which lets
    several leave at once. Among correlated columns that can fail, and the move then ends at the
    first crossing.
    """
    k, coef, direction = active.size[0], active.coef, active.direction
    reach, first = 1.0, -1
    for j in range(k):
        move[j] = direction[j]
        if active.sign[j] * (coef[j] + direction[j]) < 0:
            move[j] = -coef[j]
            if move[j] / direction[j] <= reach:
                reach, first = move[j] / direction[j], j
    share = 1.0
    if first >= 0:
        if dot(active.slope, move, k) < 0:
            _set_change(data, active, rows, move)
            if _try_share(data, active, rows, penalty, move, share) == share:
                return share
        for j in range(k):
            move[j] = reach * direction[j]
        move[first] = -coef[first]
    _set_change(data, active, rows, move)
    for _ in range(_MOST_TRIALS):
        tried, share = share, _try_share(data, active, rows, penalty, move, share)
        if share == tried:
            return share
    return 0.0


@step
def take_step(data: Data, active: Active, rows: Rows, penalty: Penalty) -> bool:
    """Move along `direction`, and remember what that did. Returns False if no move helps."""
    k, place = active.size[0], active.n_steps[0] % MEMORY
    move, change = active.steps[place], active.changes[place]
    share = _search(data, active, rows, penalty, move)
    if not share:
        differentiate(data.response, data.counts, rows.predictor, rows.residual, rows.curvature)
        return False
    for i in range(len(rows.trial)):
        rows.predictor[i] = rows.trial[i]
    for j in range(k):
        move[j] *= share
        active.coef[j] += move[j]
        change[j] = active.correlation[j] + ridge(active, penalty.l2, j) * move[j]
    dot_rows(data.columns, active.names, k, rows.residual, active.correlation)
    for j in range(k):
        change[j] -= active.correlation[j]
    active.n_steps[0] += 1
    return True


@step
def solve_alpha(
    data: Data,
    active: Active,
    rows: Rows,
    hessian: Hessian,
    watched: Watched,
    penalty: Penalty,
    tolerance: float,
) -> bool:
    """Meet the KKT conditions of the active and watched variables. Returns False if it cannot."""
    if hessian.spare_steps[0] < 0:
        renew(data, active, rows, hessian, penalty.l2)
    failures = 0
    for count in range(_MOST_STEPS):
        is_settled = set_slopes(active, penalty, tolerance / 2)
        # The first two steps bring the correlations nearly all the way.
        if is_settled or count == 2 or count % 8 == 1:
            entered = admit(data, active, rows, hessian, watched, penalty, tolerance, is_settled)
            if is_settled and not entered:
                return bool(active.size[0] < len(hessian.diagonal))
        hessian.spare_steps[0] -= count >= _USUAL_STEPS
        if hessian.spare_steps[0] < 0 or failures:
            renew(data, active, rows, hessian, penalty.l2)
        find_direction(active, hessian)
        while release(active, hessian, watched, active.direction):
            find_direction(active, hessian)
        failures = 0 if take_step(data, active, rows, penalty) else failures + 1
        release(active, hessian, watched, active.coef)
        if failures > 1:
            break
    return False
