"""How a store's profit, and whether it has a schedule at all, depend on the limits of its connection."""

from collections.abc import Iterator

import numpy as np

from vpp_mpisppy.arrays import Bools, Floats
from vpp_mpisppy.compiled import kernel
from vpp_mpisppy.plant.kernels.store_offers import (
    HIGHEST,
    LEAST_INJECTION,
    LEAST_MW,
    LOWEST,
    MOST_INJECTION,
    MOST_MW,
    Connection,
    Store,
)

_AT_ZERO = 1e-9  # MW


@kernel
def weighted_slopes(
    store: Store, price: Floats, connection: Connection, values: Floats, weights: Floats
) -> Floats:
    """For each row of weights, the summed multipliers of `connection.limits`.

    Given what a unit of level is worth, each hour is a small market of store, wind and grid. A limit is worth
    the gap between the price that clears this market and the bid that the limit holds back.
    """
    scenarios, hours = price.shape
    limits, sums, slopes = connection.limits, np.zeros((len(weights), 6, hours)), np.empty((6, hours))
    for s in range(scenarios):
        if not weights[:, s].any():
            continue
        slopes[:] = 0.0
        for t in range(hours):
            stored, released = values[s, t] * store.fill, store.discharge_cost + values[s, t] * store.drain
            if stored * store.output_mw >= released * store.input_mw:  # the hour is never idle
                bid = ask = (stored + released) / max(store.input_mw + store.output_mw, 1e-300)
            else:
                bid, ask = stored / store.input_mw, released / store.output_mw
            sold, bought = price[s, t] - connection.export_fee, price[s, t] + connection.import_fee
            least, most = limits[LEAST_MW, t], limits[MOST_MW, t]
            low, high = limits[LEAST_INJECTION, t], limits[MOST_INJECTION, t]
            clearing = max(ask, bought, 0.0)
            for offer in (bid, ask, 0.0, sold, bought):
                mw = most if offer >= ask else min(max(0.0, least), most) if offer >= bid else least
                mw += connection.most_wind_mw[s, t] if offer >= 0.0 else connection.least_wind_mw[s, t]
                taken = high if offer < sold else min(max(0.0, low), high) if offer < bought else low
                if mw >= taken - _AT_ZERO:
                    clearing = min(clearing, offer)
            slopes[MOST_MW, t] = max(clearing - (ask if most > -_AT_ZERO else bid), 0.0)
            slopes[LEAST_MW, t] = min(clearing - (bid if least < _AT_ZERO else ask), 0.0)
            slopes[MOST_INJECTION, t] = max((sold if high > -_AT_ZERO else bought) - clearing, 0.0)
            slopes[LEAST_INJECTION, t] = min((bought if low < _AT_ZERO else sold) - clearing, 0.0)

            following, ends = min(t + 1, hours - 1), t == hours - 1
            gain = (store.end_value if ends else values[s, following]) - values[s, t]
            if gain > 0.0:
                slopes[HIGHEST, following if limits[HIGHEST, following] < limits[HIGHEST, t] else t] += gain
            elif not (ends and store.final > limits[LOWEST, t]):
                slopes[LOWEST, following if limits[LOWEST, following] > limits[LOWEST, t] else t] += gain
        for k in range(len(weights)):
            for row in range(6):
                for t in range(hours):
                    sums[k, row, t] += weights[k, s] * slopes[row, t]
    return sums


def shortfalls(
    store: Store, available: Bools, connection: Connection, s: int
) -> Iterator[tuple[float, Floats]]:
    """Why a scenario has no schedule: margins that are negative, each with its slopes in the limits."""
    limits, hours = connection.limits, np.arange(len(available))
    # Each end of the range of the store's MW is set by its own limit or by the grid's.
    by_grid = (
        limits[LEAST_INJECTION] - connection.most_wind_mw[s],
        limits[MOST_INJECTION] - connection.least_wind_mw[s],
    )
    floor, roof = np.maximum(by_grid[0], limits[LEAST_MW]), np.minimum(by_grid[1], limits[MOST_MW])
    floor_row = np.where(by_grid[0] > limits[LEAST_MW], LEAST_INJECTION, LEAST_MW)
    roof_row = np.where(by_grid[1] < limits[MOST_MW], MOST_INJECTION, MOST_MW)

    def slopes(*entries: tuple) -> Floats:
        filled = np.zeros_like(limits)
        for rows, columns, sizes in entries:
            np.add.at(filled, (rows, columns), sizes)
        return filled

    for t in np.flatnonzero(roof < floor):
        yield roof[t] - floor[t], slopes((roof_row[t], t, 1.0), (floor_row[t], t, -1.0))
    for t in np.flatnonzero((width := limits[MOST_INJECTION] - limits[LEAST_INJECTION]) < 0):
        yield width[t], slopes((MOST_INJECTION, t, 1.0), (LEAST_INJECTION, t, -1.0))

    # The limits on the level between the hours, from before the first, and the hour that sets each.
    following = np.minimum(hours + 1, hours[-1])
    low_at = np.append(0, np.where(limits[LOWEST, following] > limits[LOWEST], following, hours))
    high_at = np.append(0, np.where(limits[HIGHEST, following] < limits[HIGHEST], following, hours))
    lowest, highest = limits[LOWEST, low_at], limits[HIGHEST, high_at]
    low_moves, high_moves = np.append(0.0, np.ones(len(hours))), np.append(0.0, np.ones(len(hours)))
    lowest[0] = highest[0] = store.initial
    if store.final > lowest[-1]:
        lowest[-1], low_moves[-1] = store.final, 0.0

    discharges = floor > 0 if store.input_mw and store.output_mw else np.full(len(hours), not store.input_mw)
    per_mw = np.where(
        discharges, store.drain / (store.output_mw or 1.0), store.fill / (store.input_mw or 1.0)
    ) * available.astype(float)
    rises, falls = store.inflow - per_mw * floor, -store.least_change(roof) * available
    for first, last, margin in _worst_stretches(highest, rises, -lowest):
        span = hours[first:last]
        yield (
            margin,
            slopes(
                (HIGHEST, high_at[first], high_moves[first]),
                (floor_row[span], span, -per_mw[span]),
                (LOWEST, low_at[last], -low_moves[last]),
            ),
        )
    for first, last, margin in _worst_stretches(-lowest, falls, highest):
        span = hours[first:last]
        yield (
            margin,
            slopes(
                (LOWEST, low_at[first], -low_moves[first]),
                (roof_row[span], span, store.waste_slope * available[span]),
                (HIGHEST, high_at[last], high_moves[last]),
            ),
        )


def _worst_stretches(at_first: Floats, moves: Floats, at_last: Floats) -> list[tuple[int, int, float]]:
    """Where at_first[first] + Σ moves[first:last] + at_last[last] is negative: the worst for each first."""
    worst: dict[int, tuple[int, int, float]] = {}
    first, reach = 0, at_first[0]
    for last, move in enumerate(moves.tolist(), 1):
        first, reach = (last, at_first[last]) if at_first[last] <= reach + move else (first, reach + move)
        if (margin := reach + at_last[last]) < worst.get(first, (0, 0, 0.0))[2]:
            worst[first] = first, last, margin
    return list(worst.values())
