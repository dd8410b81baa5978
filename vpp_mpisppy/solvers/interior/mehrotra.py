"""Mehrotra's predictor-corrector method, on several linear programs with one matrix at once.

Each maximises `c @ x + constant` with `A @ x = b` and `lower <= x <= upper`. Only the first `boxed` columns
have an upper bound.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.compiled import kernel
from vpp_mpisppy.solvers.interior.cholesky import Pattern, factorise, places_of, substitute
from vpp_mpisppy.solvers.interior.lanes import WIDTH, aligned, every, if_above, lanes_of, larger, smaller

_GAP = 1e-10  # of the profit
_PRIMAL_RESIDUAL = 1e-8  # in rows whose largest entry is 1
_DUAL_RESIDUAL = 1e-10  # of the largest coefficient in c, or of 100 if that is less
_MOST_ITERATIONS = 60
_DIVERGED = 1e4  # times the first complementarity
_TO_BOUNDARY = 0.9995
_NARROWEST = 1e-30  # stands for the range of a fixed column, so that it needs no case of its own


class Optima(NamedTuple):
    """The last axis is the programs."""

    values: Floats  # the duals' objective, once a feasible point is within `_GAP` of it; otherwise NaN
    duals: Floats


class _State(NamedTuple):
    """Arrays of lanes. The steps dx, dy, dz and dw also hold what they are worked out from."""

    c: Any
    x: Any  # from its lower bound
    s: Any  # the room above x
    z: Any  # the multiplier of x ≥ 0
    w: Any  # and of s ≥ 0
    theta: Any
    reduced: Any  # c − Aᵀy
    dx: Any
    dz: Any
    dw: Any
    b: Any
    y: Any
    dy: Any
    residual: Any  # b − Ax
    scratch: Any
    factor: Any


def maximise(
    pattern: Pattern, b: Floats, c: Floats, constant: Floats, lower: Floats, upper: Floats
) -> Optima:
    """The programs share `b`, and are the last axis of the other arrays."""
    count, constants, factor = len(constant), aligned(1), aligned(len(pattern.factor_rows))
    optima = Optima(np.full(count, np.nan), np.zeros((len(b), count)))
    # Odd lengths keep the arrays from competing for the same places in the cache.
    columns, rows = aligned(10, len(c) | 1), aligned(5, len(b) | 1)
    for first in range(0, count, WIDTH):
        used = min(WIDTH, count - first)
        for to, given in zip((constants, *columns[:3]), (constant[None], c, lower, upper), strict=True):
            to[: len(given), :used] = given[:, first : first + used]
            to[: len(given), used:] = given[:, first, None]
        rows[0, : len(b)] = b[:, None]
        _solve(pattern, len(upper), constants, columns, rows, factor, first, used, *optima)
    return optima


@kernel
def _solve(
    pattern: Pattern,
    boxed: int,
    constants: Floats,
    columns: Floats,
    rows: Floats,
    factor: Floats,
    first: int,
    used: int,
    values: Floats,
    duals: Floats,
) -> None:
    """Each lane's answer is taken at its own last iteration, however long the others go on."""
    state = _State(
        lanes_of(columns[0]),
        lanes_of(columns[1]),
        lanes_of(columns[2]),
        lanes_of(columns[3]),
        lanes_of(columns[4]),
        lanes_of(columns[5]),
        lanes_of(columns[6]),
        lanes_of(columns[7]),
        lanes_of(columns[8]),
        lanes_of(columns[9]),
        lanes_of(rows[0]),
        lanes_of(rows[1]),
        lanes_of(rows[2]),
        lanes_of(rows[3]),
        lanes_of(rows[4]),
        lanes_of(factor),
    )
    constant, largest = _start(pattern, boxed, state, lanes_of(constants)[0])
    primal_step = dual_step = most = every(0.0)
    waiting = (1 << used) - 1  # a bit for each lane
    for iteration in range(_MOST_ITERATIONS):
        value, gap, wrong_sign, products = _advance(pattern, boxed, state, primal_step, dual_step)
        missed, worth, doubt = _residuals(len(duals), state)
        if iteration == 0:
            most = _DIVERGED * products
        excess = larger(missed - _PRIMAL_RESIDUAL, wrong_sign - _DUAL_RESIDUAL * smaller(largest, 100.0))
        excess = larger(excess, abs(gap) + doubt - _GAP * (1.0 + abs(constant + value)))
        for lane in range(used):
            if waiting >> lane & 1 and excess[lane] <= 0.0:
                values[first + lane] = (constant + value + gap + worth)[lane]
                for i in range(len(duals)):
                    duals[i, first + lane] = rows[1, i, lane]
            if not (excess[lane] > 0.0 and products[lane] < most[lane]):
                waiting &= ~(1 << lane)
        if not waiting:
            return
        factorise(pattern, state.factor, state.scratch)
        primal_step, dual_step = _correct(pattern, boxed, state, _predict(pattern, boxed, state, products))
        primal_step, dual_step = (
            if_above(excess, 0.0, primal_step, 0.0),
            if_above(excess, 0.0, dual_step, 0.0),
        )


@register_jitable
def _start(pattern: Pattern, boxed: int, state: _State, constant: Any) -> tuple[Any, Any]:
    """Turns x and s from the bounds into a first point. Returns the new constant and the largest of |c|."""
    starts, rows, entries = pattern[:3]
    c, x, s, b, reach, width = state.c, state.x, state.s, state.b, state.scratch, len(starts) - 1
    zero = largest = turnover = every(0.0)
    for i in range(len(pattern.factor_starts) - 1):
        state.y[i] = state.dy[i] = reach[i] = zero
    for j in range(width):
        constant += c[j] * x[j]
        largest = larger(abs(c[j]), largest)
        s[j] = larger(_NARROWEST, s[j] - x[j]) if j < boxed else zero
        for p in places_of(starts, j):
            b[rows[p]] -= entries[p] * x[j]
            reach[rows[p]] += abs(entries[p]) * s[j]
    for j in range(width):
        # A column with no upper bound takes its size from its rows.
        size = every(np.inf)
        for p in places_of(starts, j):
            allowed = (reach[rows[p]] + abs(b[rows[p]])) / abs(entries[p])
            size = smaller(size, if_above(allowed, 1e-9, allowed, np.inf))
        x[j] = s[j] = 0.5 * s[j] if j < boxed else 0.3 * if_above(np.inf, size, size, 1.0)
        turnover += abs(c[j]) * x[j]
    mu = 3.0 * if_above(turnover, 0.0, turnover, 1.0) / float(width)
    for j in range(width):
        state.z[j], state.w[j] = mu / x[j] + larger(-c[j], 0.0), mu / x[j] + larger(c[j], 0.0)
        state.dx[j] = state.dz[j] = state.dw[j] = zero
    return constant, largest


@register_jitable
def _advance(pattern: Pattern, boxed: int, state: _State, primal_step: Any, dual_step: Any) -> Any:
    """Takes the step, and sets up the normal equations of the next.

    Returns c·x, what the bounds would let the reduced costs earn besides, the largest reduced cost that no
    bound stops, and the complementarity.
    """
    starts, rows, entries = pattern[:3]
    pairs, pair, y, dy, factor = pattern.pairs, np.uint64(0), state.y, state.dy, state.factor
    zero = value = gap = wrong_sign = products = every(0.0)
    for i in range(len(pattern.factor_starts) - 1):
        y[i] += dual_step * dy[i]
        state.residual[i], dy[i] = state.b[i], zero
    for place in range(len(pattern.factor_rows)):
        factor[place] = zero
    for j in range(len(starts) - 1):
        move, reduced = primal_step * state.dx[j], state.c[j]
        x, z = state.x[j] + move, state.z[j] + dual_step * state.dz[j]
        for p in places_of(starts, j):
            reduced -= entries[p] * y[rows[p]]
        value += state.c[j] * x
        if j < boxed:
            s, w = state.s[j] - move, state.w[j] + dual_step * state.dw[j]
            state.s[j], state.w[j], theta = s, w, x * s / (z * s + w * x)
            products += x * z + s * w
            gap += larger(reduced * s, -reduced * x)
        else:
            theta, wrong_sign = x / z, larger(reduced, wrong_sign)
            products += x * z
            gap -= reduced * x
        state.x[j], state.z[j], state.reduced[j], state.theta[j] = x, z, reduced, theta
        for p in places_of(starts, j):
            term = entries[p] * theta
            state.residual[rows[p]] -= entries[p] * x
            dy[rows[p]] += term * reduced
            for q in range(p, np.uint64(starts[j + 1])):
                factor[pairs[pair]] += entries[q] * term
                pair += np.uint64(1)
    return value, gap, wrong_sign, products


@register_jitable
def _residuals(height: int, state: _State) -> Any:
    """The largest, their worth at the duals, and that worth if none cancelled another."""
    missed = worth = doubt = every(0.0)
    for i in range(height):
        residual = state.residual[i]
        missed = larger(abs(residual), missed)
        worth += state.y[i] * residual
        doubt += abs(state.y[i] * residual)
        state.dy[i] -= residual
    return missed, worth, doubt


@register_jitable
def _predict(pattern: Pattern, boxed: int, state: _State, products: Any) -> Any:
    """Leaves the affine step's second-order terms in dz and dw. Returns the complementarity to aim at."""
    starts, rows, entries = pattern[:3]
    substitute(pattern, state.factor, state.dy)
    # Where x grows by some share of itself, z falls by one plus that share.
    low = high = linear = square = every(0.0)
    for j in range(len(starts) - 1):
        pull = state.reduced[j]
        for p in places_of(starts, j):
            pull -= entries[p] * state.dy[rows[p]]
        move = state.theta[j] * pull
        share, change = move / state.x[j], move * state.z[j]
        low, high, linear, square = (
            smaller(share, low),
            larger(share, high),
            linear + change,
            square + change * share,
        )
        state.dz[j] = change + change * share
        if j < boxed:
            share, change = -move / state.s[j], -move * state.w[j]
            low, high = smaller(share, low), larger(share, high)
            linear, square = linear + change, square + change * share
            state.dw[j] = change + change * share
    primal_step, dual_step = 1.0 / larger(-low, 1.0), 1.0 / (1.0 + high)
    left = (1.0 - dual_step) * (products + primal_step * linear) - dual_step * (linear + primal_step * square)
    ratio = left / products
    return ratio * ratio * left / float(len(starts) - 1 + boxed)


@register_jitable
def _correct(pattern: Pattern, boxed: int, state: _State, target: Any) -> tuple[Any, Any]:
    """Finds the step, and returns its primal and dual lengths."""
    starts, rows, entries = pattern[:3]
    dy, dz, dw = state.dy, state.dz, state.dw
    for i in range(len(pattern.factor_starts) - 1):
        dy[i] = -state.residual[i]
    for j in range(len(starts) - 1):
        dz[j] = (target + dz[j]) / state.x[j]
        pull = state.reduced[j] + dz[j]
        if j < boxed:
            dw[j] = (target + dw[j]) / state.s[j]
            pull -= dw[j]
        state.dx[j], term = pull, state.theta[j] * pull
        for p in places_of(starts, j):
            dy[rows[p]] += entries[p] * term
    substitute(pattern, state.factor, dy)
    primal = dual = every(_TO_BOUNDARY)  # the largest share that a variable loses in a full step
    for j in range(len(starts) - 1):
        pull = state.dx[j]
        for p in places_of(starts, j):
            pull -= entries[p] * dy[rows[p]]
        state.dx[j] = move = state.theta[j] * pull
        share = -move / state.x[j]
        dz[j] += state.z[j] * (share - 1.0)
        primal, dual = larger(share, primal), larger(-dz[j] / state.z[j], dual)
        if j < boxed:
            share = move / state.s[j]
            dw[j] += state.w[j] * (share - 1.0)
            primal, dual = larger(share, primal), larger(-dw[j] / state.w[j], dual)
    return _TO_BOUNDARY / primal, _TO_BOUNDARY / dual
