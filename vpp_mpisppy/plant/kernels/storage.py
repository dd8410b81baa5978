"""The exact best use of a store of water or energy, for pumped hydro and batteries alike.

The kernels take a step for an hour: see `Store.in_steps`.
"""

from functools import cached_property

import numpy as np

from vpp_mpisppy.arrays import Bools, Floats
from vpp_mpisppy.compiled import kernel, total
from vpp_mpisppy.plant.kernels.store_offers import (
    HIGHEST,
    LEAST_INJECTION,
    LEAST_MW,
    LEVEL,
    LOWEST,
    MOST_CORNERS,
    MOST_INJECTION,
    MOST_MW,
    MW,
    PROFIT,
    Connection,
    Store,
    keep_upper_hull,
    limited_corners,
)
from vpp_mpisppy.plant.protocols import Recourse
from vpp_mpisppy.series import ScenarioData

_MOST_OFFERS = MOST_CORNERS  # a piece between each two corners, and the spill


class StorageRecourse(Recourse):
    """Storage does not depend on the plan, so each scenario is solved once."""

    def __init__(self, store: Store, available: Bools, data: ScenarioData) -> None:
        self.store, self.price, self._step_h = store, data.price, data.horizon.step_h
        self._available, self._nothing = available, np.empty((0, data.horizon.steps))

    def profits(self, x: Floats) -> Floats:
        return self._profits

    def supply(self, x: Floats) -> Floats:
        return self._supply

    @cached_property
    def _profits(self) -> Floats:
        store, hours = self.store, self.price.shape[1]
        never_empty = store.initial - hours * store.drain >= store.lowest
        never_full = store.initial + hours * (store.fill + store.inflow) <= store.highest
        if never_empty and never_full and self._available.all() and not store.end_value:
            return self._step_h * _profits_without_limits(store, self.price)
        return self._step_h * schedule(store, self._available, self.price, None, self._nothing, self._nothing)

    @cached_property
    def _supply(self) -> Floats:
        supply = np.empty_like(self.price)
        schedule(self.store, self._available, self.price, None, supply, self._nothing)
        return supply


@kernel
def _tangent(store: Store, price: Floats, level_value: float, terms: Floats) -> tuple[float, float]:
    """The profit and the change in level, if each unit of level is worth `level_value` in every hour."""
    discharging_hours = charging_hours = 0
    for t in range(len(price)):
        earned = price[t] * store.output_mw - store.discharge_cost
        paid = price[t] * store.input_mw
        discharging, charging = earned - level_value * store.drain, level_value * store.fill - paid
        discharges = (discharging > 0.0) & (discharging > charging)
        charges = (charging > 0.0) & (charging >= discharging)
        terms[t] = (earned if discharges else 0.0) - (paid if charges else 0.0)
        discharging_hours += discharges
        charging_hours += charges
    return total(terms), charging_hours * store.fill - discharging_hours * store.drain


@kernel
def _profits_without_limits(store: Store, price: Floats) -> Floats:
    """Only the final level binds, so the dual has one variable. Intersect its tangents until they meet it."""
    scenarios, hours = price.shape
    spare = store.initial + hours * store.inflow - store.final
    profits, terms = np.empty(scenarios), np.empty(hours)
    for s in range(scenarios):
        left, left_change = _tangent(store, price[s], 0.0, terms)
        right, right_change = -store.input_mw * total(price[s]), hours * store.fill
        profits[s] = left
        for _ in range(2 * hours + 1):
            if left_change + spare >= 0.0 or left_change >= right_change:
                break
            level_value = (left - right) / (right_change - left_change)
            profits[s] = left + level_value * (left_change + spare)
            profit, change = _tangent(store, price[s], level_value, terms)
            if change <= left_change or change >= right_change:
                break
            if change + spare < 0.0:
                left, left_change = profit, change
            else:
                right, right_change = profit, change
    return profits


@kernel
def schedule(
    store: Store,
    available: Bools,
    price: Floats,
    connection: Connection | None,
    supply: Floats,
    values: Floats,
) -> Floats:
    """Dynamic programming on the best profit so far, a concave function of the level.

    The function is a list of pieces in order of falling slope, from its lowest level up. Each hour starts
    from full discharge and offers pieces that raise the level: discharge less, charge, spill less. Pieces
    cut off below the lowest level must be taken; those above the highest never can be.
    With a connection, the profit includes the wind's, and is minus infinity where the limits cannot be kept.

    Fills `supply` and `values` if they have rows. The latter are the duals: what a unit of level is worth in
    each hour. That is its worth in the next hour, kept between the costs of the pieces cut off in this one.
    """
    scenarios, hours = price.shape
    profits = np.empty(scenarios)
    size = _MOST_OFFERS * hours
    slope, length, mw_per_level = np.empty(size), np.empty(size), np.zeros(size)
    origin = np.empty(size, np.int64)  # _MOST_OFFERS × hour + which of its offers
    offered_slope, offered_length = np.zeros(_MOST_OFFERS), np.zeros(_MOST_OFFERS)
    corners, span = np.empty((MOST_CORNERS, 3)), store.drain + store.fill
    tolerance = 1e-12 * store.highest + 1e-9 * span
    tracks, cheapest, costliest = len(supply) > 0, np.empty(hours), np.empty(hours)
    idle = Store(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    if connection is not None:
        limits, least_wind, most_wind, export_fee, import_fee, slack = connection
        fees, tolerance = (export_fee, import_fee), tolerance + slack
    for s in range(scenarios):
        first = last = 0
        low = high = store.initial
        profit = 0.0
        for t in range(hours):
            earned = price[s, t] * store.output_mw - store.discharge_cost
            paid = price[s, t] * store.input_mw
            least_change, most_change, mw = -store.drain, store.fill, store.output_mw
            place, spill = _MOST_OFFERS * t, 2
            floor, roof, ends = store.lowest, store.highest, t == hours - 1
            if connection is not None:
                following = min(t + 1, hours - 1)
                floor = max(limits[LOWEST, t], limits[LOWEST, following])
                roof = min(limits[HIGHEST, t], limits[HIGHEST, following])
                ranges = (
                    (limits[LEAST_INJECTION, t], limits[MOST_INJECTION, t]),
                    (limits[LEAST_MW, t], limits[MOST_MW, t]),
                    (least_wind[s, t], most_wind[s, t]),
                )
                count = limited_corners(
                    store if available[t] else idle, price[s, t], ranges, fees, slack, corners
                )
                if count == 0:
                    profit = -np.inf
                    break
                spill = keep_upper_hull(corners, count, 1e-12 * span) - 1
                least_change, most_change = corners[0, LEVEL], corners[spill, LEVEL]
                earned, mw = corners[0, PROFIT], corners[0, MW]
                for offer in range(spill):
                    offered_length[offer] = rise = corners[offer + 1, LEVEL] - corners[offer, LEVEL]
                    offered_slope[offer] = (corners[offer + 1, PROFIT] - corners[offer, PROFIT]) / rise
                    mw_per_level[place + offer] = (corners[offer, MW] - corners[offer + 1, MW]) / rise
                offered_slope[spill] = mw_per_level[place + spill] = 0.0
            elif not available[t]:
                earned = least_change = most_change = mw = offered_length[0] = offered_length[1] = 0.0
            elif earned * store.fill > paid * store.drain:  # wasting energy pays: the hour is never idle
                offered_length[0], offered_slope[0], offered_length[1] = span, -(earned + paid) / span, 0.0
                mw_per_level[place] = (store.output_mw + store.input_mw) / span
            else:
                offered_length[0], offered_slope[0] = store.drain, -earned / store.drain
                offered_length[1], offered_slope[1] = store.fill, -paid / store.fill
                mw_per_level[place] = store.output_mw / store.drain
                mw_per_level[place + 1] = store.input_mw / store.fill
            offered_length[spill] = store.inflow
            for offer in range(spill + 1):
                if offered_length[offer] > 0.0:
                    i = last
                    while i > first and slope[i - 1] < offered_slope[offer]:
                        slope[i], length[i], origin[i] = slope[i - 1], length[i - 1], origin[i - 1]
                        i -= 1
                    slope[i], length[i] = offered_slope[offer], offered_length[offer]
                    origin[i] = place + offer
                    last += 1
            profit += earned
            if tracks:
                supply[s, t] = mw
            low += least_change
            high += most_change + store.inflow
            cheapest[t], costliest[t] = -np.inf, np.inf
            while high > roof and last > first:
                dropped, costliest[t] = min(length[last - 1], high - roof), -slope[last - 1]
                length[last - 1] -= dropped
                high -= dropped
                if length[last - 1] > 0.0:
                    break
                last -= 1
            floor = max(floor, store.final) if ends else floor
            if connection is not None and max(low - roof, floor - high) > tolerance:
                profit = -np.inf
                break
            while last > first:
                pays = ends and slope[first] + store.end_value > 0.0
                taken = length[first] if pays else min(length[first], floor - low)
                if taken <= 0.0:
                    break
                profit += taken * slope[first]
                low += taken
                cheapest[t] = -slope[first]
                if tracks:
                    supply[s, origin[first] // _MOST_OFFERS] -= taken * mw_per_level[origin[first]]
                length[first] -= taken
                if length[first] > 0.0:
                    break
                first += 1
        profits[s] = profit + store.end_value * (low - store.initial)
        value = store.end_value
        for t in range(hours - 1 if len(values) and profit > -np.inf else -1, -1, -1):
            values[s, t] = value = max(min(value, costliest[t]), cheapest[t])
    return profits
