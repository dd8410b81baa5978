"""Exact dispatch of a committed unit, and its duals.

In each scenario: maximise Σ margin[t]·q[t] with 0 ≤ q[t] ≤ ceiling[t] and −down[t] ≤ q[t] − q[t−1] ≤ up[t].
The ceiling itself obeys the ramps, so it is the answer wherever no margin is negative.
"""

import numpy as np

from vpp_mpisppy.arrays import Bools, Floats
from vpp_mpisppy.compiled import kernel, total

CEILING, UP, DOWN = range(3)  # the rows of `limits`


@kernel
def _sales(price: Floats, cost: float, headroom: Floats, minimum: Floats, terms: Floats) -> float:
    for t in range(len(price)):
        terms[t] = (price[t] - cost) * (minimum[t] + headroom[t])
    return total(terms)


@kernel
def _loses_somewhere(price: Floats, cost: float, ceiling: Floats) -> bool:
    count = 0
    for t in range(len(price)):
        count += (price[t] < cost) & (ceiling[t] > 0.0)
    return count > 0


@kernel
def _best_path(price: Floats, cost: float, limits: Floats, initial: float, work: Floats, q: Floats) -> None:
    """Dynamic programming on the best profit so far, a concave piecewise-linear function of this hour's q."""
    hours = len(price)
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
    for i in range(first, last):
        if slope[i] <= 0.0:
            high -= length[i]
    q[hours - 1] = high
    for t in range(hours - 1, 0, -1):
        q[t - 1] = min(max(peak[t], q[t] - limits[UP, t]), q[t] + limits[DOWN, t])


@kernel
def dispatch(
    price: Floats,
    cost: float,
    may_lose: Bools,
    limits: Floats,
    initial: float,
    minimum: Floats,
    paths: Floats,
) -> Floats:
    """Each scenario's sales less fuel, for the output `minimum + q`. Fills `paths` with q if it has rows."""
    scenarios, hours = price.shape
    sales, work, best = np.empty(scenarios), np.empty((3, hours + 1)), np.empty(hours)
    ceiling, terms = limits[CEILING], np.empty(hours)
    for s in range(scenarios):
        if may_lose[s] and _loses_somewhere(price[s], cost, ceiling):
            _best_path(price[s], cost, limits, initial, work, best)
            sales[s] = _sales(price[s], cost, best, minimum, terms)
            if len(paths):
                paths[s] = best
        else:
            sales[s] = _sales(price[s], cost, ceiling, minimum, terms)
            if len(paths):
                paths[s] = ceiling
    return sales


@kernel
def _ramp_multipliers(
    price: Floats, cost: float, limits: Floats, initial: float, q: Floats, work: Floats, ramp: Floats
) -> None:
    """Of the optimal multipliers (positive for up, negative for down), those nearest zero.

    Optimality asks ramp[t] = ramp[t+1] + margin[t] − bound[t], where each multiplier is zero unless its row
    is tight. A backward pass finds the interval that each may lie in, and a forward pass picks from it.
    """
    hours = len(price)
    tolerance = 1e-11 * (1.0 + limits[CEILING].max())
    least, most = work[0], work[1]
    least[hours] = most[hours] = 0.0
    for t in range(hours - 1, -1, -1):
        step = q[t] - (q[t - 1] if t else initial)
        low = -np.inf if q[t] >= limits[CEILING, t] - tolerance else least[t + 1] + price[t] - cost
        high = np.inf if q[t] <= tolerance else most[t + 1] + price[t] - cost
        floor = -np.inf if -step >= limits[DOWN, t] - tolerance else 0.0
        roof = np.inf if step >= limits[UP, t] - tolerance else 0.0
        least[t], most[t] = min(max(low, floor), roof), max(min(high, roof), floor)
    ramp[0] = min(max(0.0, least[0]), most[0])
    for t in range(hours):
        unbounded = ramp[t] - (price[t] - cost)
        low = -np.inf if q[t] <= tolerance else unbounded
        high = np.inf if q[t] >= limits[CEILING, t] - tolerance else unbounded
        ramp[t + 1] = min(max(min(max(0.0, low), high), least[t + 1]), most[t + 1])


@kernel
def weighted_duals(
    price: Floats, cost: float, may_lose: Bools, limits: Floats, initial: float, weights: Floats
) -> Floats:
    """For each row of weights, the summed multipliers of the three rows of `limits`, and then the margins.

    The multipliers are dual feasible whatever rounding does, so the cut is always valid.
    """
    scenarios, hours = price.shape
    sums = np.zeros((len(weights), 4, hours))
    work, best, ramp = np.empty((3, hours + 1)), np.empty(hours), np.zeros(hours + 1)
    for s in range(scenarios):
        solved = False
        for k in range(len(weights)):
            weight = weights[k, s]
            if weight == 0.0:
                continue
            for t in range(hours):
                sums[k, 3, t] += weight * (price[s, t] - cost)
            if not may_lose[s]:
                for t in range(hours):
                    sums[k, CEILING, t] += weight * (price[s, t] - cost)
                continue
            if not solved:
                _best_path(price[s], cost, limits, initial, work, best)
                _ramp_multipliers(price[s], cost, limits, initial, best, work, ramp)
                solved = True
            for t in range(hours):
                sums[k, CEILING, t] += weight * max(price[s, t] - cost - ramp[t] + ramp[t + 1], 0.0)
                sums[k, UP, t] += weight * max(ramp[t], 0.0)
                sums[k, DOWN, t] += weight * max(-ramp[t], 0.0)
    return sums
