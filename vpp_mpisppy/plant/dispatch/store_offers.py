"""A store's data, and what an hour offers it: profit as a concave function of the change in level."""

from typing import NamedTuple

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.compiled import kernel
from vpp_mpisppy.series import Horizon

LEVEL, PROFIT, MW = range(3)  # the columns of a corner
MOST_CORNERS = 12


class Store(NamedTuple):
    """Levels are in any one unit. Discharging and charging share each hour."""

    lowest: float
    highest: float
    initial: float
    final: float  # the least at the end
    inflow: float  # each hour; any of it may be spilled
    drain: float  # the fall in level over an hour of full discharge
    output_mw: float
    discharge_cost: float  # of that hour
    fill: float  # the rise in level over an hour of full charge
    input_mw: float

    def in_steps(self, horizon: Horizon) -> "Store":
        """Steps of half an hour are hours of a store that holds twice as much, and earns twice the money."""
        levels = ("lowest", "highest", "initial", "final")
        return self._replace(**{name: getattr(self, name) * horizon.steps_per_hour for name in levels})


class Connection(NamedTuple):
    """Grid limits that a store shares with wind, whose output has bounds for each scenario and hour."""

    least_mw: float
    most_mw: float
    least_wind_mw: Floats
    most_wind_mw: Floats


@kernel
def limited_corners(
    store: Store, price: float, low: float, high: float, least_wind: float, most_wind: float, corners: Floats
) -> int:
    """Fill `corners` with the hour's uses at which its profit may bend, and count them.

    The uses form a triangle: idle, full discharge, full charge. Its sides are cut where the injection
    leaves `low` to `high` whatever the wind does, and where curtailment begins.
    """
    floor, roof = low - most_wind, high - least_wind
    bend = high - most_wind if price >= 0.0 else low - least_wind
    levels, costs = (0.0, -store.drain, store.fill), (0.0, store.discharge_cost, 0.0)
    mws = (0.0, store.output_mw, -store.input_mw)
    count = 0
    for one in range(3):
        other = (one + 1) % 3
        for cut, mw in enumerate((mws[one], floor, roof, bend)):
            on_side = cut == 0 or min(mws[one], mws[other]) < mw < max(mws[one], mws[other])
            if on_side and floor - 1e-9 <= mw <= roof + 1e-9:
                share = (mw - mws[one]) / (mws[other] - mws[one]) if cut else 0.0
                injection = min(mw + most_wind, high) if price >= 0.0 else max(mw + least_wind, low)
                corners[count, LEVEL] = levels[one] + share * (levels[other] - levels[one])
                corners[count, PROFIT] = price * injection - costs[one] - share * (costs[other] - costs[one])
                corners[count, MW] = mw
                count += 1
    return count


@kernel
def keep_upper_hull(corners: Floats, count: int, same_level: float) -> int:
    """Move the corners of the concave envelope to the front, in order of level, and count them."""
    lowest = np.inf
    for i in range(count):
        lowest = min(lowest, corners[i, LEVEL])
    for kept in range(count):
        best, best_score = -1, -np.inf
        for i in range(kept, count):
            if kept == 0:
                score = corners[i, PROFIT] if corners[i, LEVEL] <= lowest + same_level else -np.inf
            else:
                rise = corners[i, LEVEL] - corners[kept - 1, LEVEL]
                score = (
                    (corners[i, PROFIT] - corners[kept - 1, PROFIT]) / rise if rise > same_level else -np.inf
                )
            if score > best_score:
                best, best_score = i, score
        if best < 0:
            return kept
        for column in range(3):
            corners[kept, column], corners[best, column] = corners[best, column], corners[kept, column]
    return count
