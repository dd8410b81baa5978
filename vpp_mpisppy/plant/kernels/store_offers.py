"""A store's data, and what an hour offers it: profit as a concave function of the change in level."""

from typing import Any, NamedTuple

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.compiled import kernel
from vpp_mpisppy.series import Horizon

LEVEL, PROFIT, MW = range(3)  # the columns of a corner
MOST_CORNERS = 12
Range = tuple[float, float]
# The rows of a connection's `limits`. A step's levels hold at both of its ends.
LEAST_INJECTION, MOST_INJECTION, LEAST_MW, MOST_MW, LOWEST, HIGHEST = range(6)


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
    end_value: float = 0.0  # of each unit of level that is gained over the horizon

    def least_change(self, mw: Any) -> Any:
        """Of the level, over an hour that gives these MW and is all spent charging or discharging."""
        return self.fill - (mw + self.input_mw) * self.waste_slope

    @property
    def waste_slope(self) -> float:
        return (self.fill + self.drain) / ((self.input_mw + self.output_mw) or 1.0)

    def in_steps(self, horizon: Horizon) -> "Store":
        """Steps of half an hour are hours of a store that holds twice as much, and earns twice the money."""
        levels = ("lowest", "highest", "initial", "final")
        return self._replace(**{name: getattr(self, name) * horizon.steps_per_hour for name in levels})


class Connection(NamedTuple):
    """What a store shares with wind, whose output has bounds for each scenario and hour."""

    limits: Floats  # those of the grid and of the store, less what reserve takes of them, for each hour
    least_wind_mw: Floats
    most_wind_mw: Floats
    export_fee: float
    import_fee: float
    slack: float  # by which the limits may be missed, as they are by a solver's plan


@kernel
def best_injection(price: float, export_fee: float, import_fee: float, low: float, high: float) -> float:
    if price >= export_fee:
        return high
    return low if price < -import_fee else min(max(0.0, low), high)


@kernel
def limited_corners(
    store: Store, price: float, ranges: tuple[Range, Range, Range], fees: Range, slack: float, corners: Floats
) -> int:
    """Fill `corners` with the hour's uses at which its profit may bend, and count them.

    The uses form a triangle: idle, full discharge, full charge. Its sides are cut where the limits are left
    whatever the wind does, where curtailment begins, and where one fee gives way to the other.
    `ranges` are those of the injection, the store and the wind: numbers pass much faster than arrays.
    """
    ((low, high), (least_mw, most_mw), (least_wind, most_wind)), (export_fee, import_fee) = ranges, fees
    floor, roof = max(low - most_wind, least_mw), min(high - least_wind, most_mw)
    if floor > roof + slack or low > high + slack:
        return 0
    floor = min(floor, store.output_mw)
    roof = max(roof, floor, -store.input_mw)
    best = best_injection(price, export_fee, import_fee, low, high)
    wind_first, wind_last = (most_wind, least_wind) if price >= -import_fee else (least_wind, most_wind)
    bend, other_bend = best - wind_first, np.nan
    if export_fee + import_fee > 0.0:
        other_bend = best - wind_last if -import_fee <= price < export_fee else -wind_first
    levels, costs = (0.0, -store.drain, store.fill), (0.0, store.discharge_cost, 0.0)
    mws = (0.0, store.output_mw, -store.input_mw)
    count = 0
    for one in range(3):
        other = (one + 1) % 3
        for cut, mw in enumerate((mws[one], floor, roof, bend, other_bend)):
            on_side = cut == 0 or min(mws[one], mws[other]) < mw < max(mws[one], mws[other])
            if on_side and floor - 1e-9 <= mw <= roof + 1e-9:
                share = (mw - mws[one]) / (mws[other] - mws[one]) if cut else 0.0
                injection = min(max(best, mw + least_wind), mw + most_wind)
                earned = (price - export_fee if injection > 0.0 else price + import_fee) * injection
                corners[count, LEVEL] = levels[one] + share * (levels[other] - levels[one])
                corners[count, PROFIT] = earned - costs[one] - share * (costs[other] - costs[one])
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
