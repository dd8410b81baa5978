"""Exact dispatch of a committed unit, and its duals.

In each scenario: maximise Σ margin[t]·q[t] with 0 ≤ q[t] ≤ ceiling[t] and −down[t] ≤ q[t] − q[t−1] ≤ up[t].
A cost curve lowers the margin by rises[k] for the part of q[t] that lies past its knot k.
The ceiling itself obeys the ramps, so it is the answer wherever no margin is negative.
"""

from typing import NamedTuple

import numpy as np

from vpp_mpisppy.arrays import Bools, Floats
from vpp_mpisppy.compiled import kernel, total

CEILING, UP, DOWN, MARGIN, ON = range(5)  # the rows of the duals; the first three are those of `limits`


class Curve(NamedTuple):
    """Knots are in order, and lie at `on` times their value. One layer of them may serve every scenario."""

    cost: float  # of a MWh, up to the first knot
    knots: Floats  # by scenario, knot and hour
    rises: Floats
    on: Floats


@kernel
def _curve_of(curve: Curve, s: int) -> tuple[float, Floats, Floats]:
    layer = min(s, len(curve.knots) - 1)
    return curve.cost, curve.knots[layer], curve.rises[layer]


@kernel
def _sales(
    price: Floats, curve: Curve, s: int, limits: Floats, q: Floats, minimum: Floats, terms: Floats
) -> float:
    cost, knots, rises = _curve_of(curve, s)
    for t in range(len(price)):
        terms[t] = (price[t] - cost) * (minimum[t] + q[t])
    for k in range(len(rises)):
        for t in range(len(price)):
            terms[t] -= rises[k, t] * max(q[t] - knots[k, t] * curve.on[t], 0.0)
    return total(terms)


@kernel
def _loses_somewhere(price: Floats, cost: float, ceiling: Floats) -> bool:
    count = 0
    for t in range(len(price)):
        count += (price[t] < cost) & (ceiling[t] > 0.0)
    return count > 0


@kernel
def _best_path(
    price: Floats, curve: Curve, s: int, limits: Floats, initial: float, work: Floats, q: Floats
) -> None:
    """Dynamic programming on the best profit so far, a concave piecewise-linear function of this hour's q."""
    hours, (cost, knots, rises) = len(price), _curve_of(curve, s)
    slope, length, peak = work[0], work[1], work[2]
    first = last = 0
    low = high = initial
    for t in range(hours):
        # A ramp stretches the function at its peak.
        peak[t], i = high, last
        while i > first and slope[i - 1] <= 0.0:
            slope[i], length[i] = slope[i - 1], length[i - 1]
            peak[t] -= length[i]
            i -= 1
        slope[i], length[i] = 0.0, limits[UP, t] + limits[DOWN, t]
        last += 1
        low -= limits[DOWN, t]
        high += limits[UP, t]
        while first < last and low + length[first] <= 0.0:
            low += length[first]
            first += 1
        if low < 0.0:
            if first < last:
                length[first] += low
            low = 0.0
        while first < last and high - length[last - 1] >= limits[CEILING, t]:
            high -= length[last - 1]
            last -= 1
        if high > limits[CEILING, t]:
            if first < last:
                length[last - 1] -= high - limits[CEILING, t]
            high = limits[CEILING, t]
        if first == last:
            low = high
        for i in range(first, last):
            slope[i] += price[t] - cost
        for k in range(len(rises)):
            i, past = last, high - max(knots[k, t] * curve.on[t], low)
            while i > first and length[i - 1] <= past:
                i -= 1
                past -= length[i]
                slope[i] -= rises[k, t]
            if i > first and past > 0.0:  # the knot splits a piece
                for j in range(last, i, -1):
                    slope[j], length[j] = slope[j - 1], length[j - 1]
                slope[i], length[i] = slope[i - 1] - rises[k, t], past
                length[i - 1] -= past
                last += 1
    for i in range(first, last):
        if slope[i] <= 0.0:
            high -= length[i]
    q[hours - 1] = high
    for t in range(hours - 1, 0, -1):
        q[t - 1] = min(max(peak[t], q[t] - limits[UP, t]), q[t] + limits[DOWN, t])


@kernel
def dispatch(
    price: Floats,
    curve: Curve,
    may_lose: Bools,
    limits: Floats,
    initial: float,
    minimum: Floats,
    paths: Floats,
) -> Floats:
    """Each scenario's sales less fuel, for the output `minimum + q`. Fills `paths` with q if it has rows."""
    (scenarios, hours), bends = price.shape, curve.knots.shape[1]
    sales, work, best = np.empty(scenarios), np.empty((3, (1 + bends) * hours + 1)), np.empty(hours)
    ceiling, terms = limits[CEILING], np.empty(hours)
    for s in range(scenarios):
        if may_lose[s] and (bends > 0 or _loses_somewhere(price[s], curve.cost, ceiling)):
            _best_path(price[s], curve, s, limits, initial, work, best)
            sales[s] = _sales(price[s], curve, s, limits, best, minimum, terms)
            if len(paths):
                paths[s] = best
        else:
            sales[s] = _sales(price[s], curve, s, limits, ceiling, minimum, terms)
            if len(paths):
                paths[s] = ceiling
    return sales


@kernel
def _ramp_multipliers(
    price: Floats,
    curve: Curve,
    s: int,
    limits: Floats,
    initial: float,
    q: Floats,
    work: Floats,
    ramp: Floats,
) -> None:
    """Of the optimal multipliers (positive for up, negative for down), those nearest zero.

    Optimality asks ramp[t] = ramp[t+1] + margin[t] − bound[t], where each multiplier is zero unless its row
    is tight. A backward pass finds the interval that each may lie in, and a forward pass picks from it.
    """
    hours, (cost, knots, rises) = len(price), _curve_of(curve, s)
    tolerance = 1e-11 * (1.0 + limits[CEILING].max())
    least, most = work[0], work[1]
    below, above = work[2], work[3]  # the cost of the last MWh, and of the next
    below[:hours] = above[:hours] = cost
    for k in range(len(rises)):
        for t in range(hours):
            below[t] += rises[k, t] * (q[t] > knots[k, t] * curve.on[t] + tolerance)
            above[t] += rises[k, t] * (q[t] >= knots[k, t] * curve.on[t] - tolerance)
    least[hours] = most[hours] = 0.0
    for t in range(hours - 1, -1, -1):
        step = q[t] - (q[t - 1] if t else initial)
        low = -np.inf if q[t] >= limits[CEILING, t] - tolerance else least[t + 1] + price[t] - above[t]
        high = np.inf if q[t] <= tolerance else most[t + 1] + price[t] - below[t]
        floor = -np.inf if -step >= limits[DOWN, t] - tolerance else 0.0
        roof = np.inf if step >= limits[UP, t] - tolerance else 0.0
        least[t], most[t] = min(max(low, floor), roof), max(min(high, roof), floor)
    ramp[0] = min(max(0.0, least[0]), most[0])
    for t in range(hours):
        low = -np.inf if q[t] <= tolerance else ramp[t] - (price[t] - below[t])
        high = np.inf if q[t] >= limits[CEILING, t] - tolerance else ramp[t] - (price[t] - above[t])
        ramp[t + 1] = min(max(min(max(0.0, low), high), least[t + 1]), most[t + 1])


@kernel
def weighted_duals(
    price: Floats,
    curve: Curve,
    may_lose: Bools,
    limits: Floats,
    initial: float,
    weights: Floats,
) -> Floats:
    """For each row of weights, the summed multipliers of `limits`, margins, and slopes of the knots in `on`.

    The multipliers are dual feasible whatever rounding does, so the cut is always valid.
    """
    scenarios, hours = price.shape
    sums = np.zeros((len(weights), 5, hours))
    work, best, ramp = (
        np.empty((4, (1 + curve.knots.shape[1]) * hours + 1)),
        np.empty(hours),
        np.zeros(hours + 1),
    )
    for s in range(scenarios):
        solved, (cost, knots, rises) = False, _curve_of(curve, s)
        for k in range(len(weights)):
            weight = weights[k, s]
            if weight == 0.0:
                continue
            for t in range(hours):
                sums[k, MARGIN, t] += weight * (price[s, t] - cost)
            if not (may_lose[s] or len(rises)):
                for t in range(hours):
                    sums[k, CEILING, t] += weight * (price[s, t] - cost)
                continue
            if not solved:
                _best_path(price[s], curve, s, limits, initial, work, best)
                _ramp_multipliers(price[s], curve, s, limits, initial, best, work, ramp)
                solved = True
            for t in range(hours):
                margin = max(price[s, t] - cost - ramp[t] + ramp[t + 1], 0.0)
                for knot in range(len(rises)):
                    if knots[knot, t] * curve.on[t] < limits[CEILING, t]:
                        sums[k, ON, t] += weight * min(margin, rises[knot, t]) * knots[knot, t]
                        margin = max(margin - rises[knot, t], 0.0)
                sums[k, CEILING, t] += weight * margin
                sums[k, UP, t] += weight * max(ramp[t], 0.0)
                sums[k, DOWN, t] += weight * max(-ramp[t], 0.0)
    return sums
