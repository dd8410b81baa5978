"""The plant's rules, written a second time from their description. Nothing here calls the package."""

from itertools import groupby, product

import numpy as np
from scipy.optimize import linprog


def _stretches(unit, on):
    """(running, hours) of each stretch, with the hours before the horizon."""
    history = [unit.initial_status_h > 0] * abs(unit.initial_status_h) + [bool(state) for state in on]
    return [(running, len(list(hours))) for running, hours in groupby(history)]


def highest_output(unit, on):
    """The most that the unit can give in each hour; None if no output keeps to the ramps."""
    states = [unit.initial_status_h > 0, *on]
    high = [unit.initial_power_mw]
    for t in range(1, len(states)):
        most = high[-1] + unit.ramp_up_mw if states[t - 1] else unit.startup_ramp_mw
        high.append(min(most, unit.max_power_mw) if states[t] else 0.0)
    for t in reversed(range(len(on))):
        if states[t]:
            high[t] = min(
                high[t], high[t + 1] + unit.ramp_down_mw if states[t + 1] else unit.shutdown_ramp_mw
            )
    return np.array(high[1:]) if high[0] >= unit.initial_power_mw - 1e-9 else None


def allowed(unit, on):
    ended = _stretches(unit, on)[:-1]
    long_enough = all(hours >= (unit.min_up_h if running else unit.min_down_h) for running, hours in ended)
    return long_enough and highest_output(unit, on) is not None


def commitments(unit, hours):
    return [on for on in product((0, 1), repeat=hours) if allowed(unit, on)]


def commitment_cost(unit, on):
    cost = unit.fixed_cost * sum(on)
    for running, hours in _stretches(unit, on)[:-1]:
        cold = hours > unit.min_down_h + unit.cold_start_h
        cost += unit.shutdown_cost if running else unit.cold_start_cost if cold else unit.hot_start_cost
    return cost


class _Lp:
    """An expression is a dictionary from column to factor."""

    def __init__(self):
        self.objective, self.bounds, self.rows = [], [], []

    def column(self, low, high, gain=0.0):
        self.objective.append(gain)
        self.bounds.append((low, high))
        return len(self.objective) - 1

    def keep(self, low, expression, high):
        for sign, limit in ((1, high), (-1, low)):
            if limit is not None:
                self.rows.append(({c: sign * factor for c, factor in expression.items()}, sign * limit))

    def maximum(self):
        self.column(0, 0)
        matrix = np.zeros((len(self.rows), len(self.objective)))
        for row, (expression, _) in enumerate(self.rows):
            matrix[row, list(expression)] = list(expression.values())
        limits = [limit for _, limit in self.rows]
        answer = linprog(-np.array(self.objective), matrix, limits, bounds=self.bounds)
        assert answer.status in (0, 2), answer.message
        return -answer.fun if answer.status == 0 else -np.inf


def _add_unit(lp, unit, on, net):
    was_on, before = unit.initial_status_h > 0, lp.column(unit.initial_power_mw, unit.initial_power_mw)
    for t, running in enumerate(on):
        power = lp.column(unit.min_power_mw * running, unit.max_power_mw * running, -unit.variable_cost)
        rise = unit.ramp_up_mw if was_on else unit.startup_ramp_mw
        fall = unit.ramp_down_mw if running else unit.shutdown_ramp_mw
        lp.keep(-fall, {power: 1, before: -1}, rise)
        net[t][power], was_on, before = 1, running, power


def _add_hydro(lp, hydro, net):
    gained = {}
    for hour in net:
        turbining, pumping, kept = lp.column(0, 1), lp.column(0, 1), lp.column(0, hydro.inflow_m3s)
        lp.keep(None, {turbining: 1, pumping: 1}, 1)
        hour[turbining] = hydro.max_turbine_m3s * hydro.turbine_mw_per_m3s
        hour[pumping] = -hydro.max_pump_m3s * hydro.pump_mw_per_m3s
        gained |= {turbining: -hydro.max_turbine_m3s, pumping: hydro.max_pump_m3s, kept: 1}
        low, high, final = (
            (volume - hydro.initial_volume_hm3) * 1e6 / 3600
            for volume in (hydro.min_volume_hm3, hydro.max_volume_hm3, hydro.final_volume_hm3)
        )
        lp.keep(low, gained, high)
    lp.keep(final, gained, None)


def _add_battery(lp, battery, net):
    gained = {}
    for hour in net:
        discharge, charge = lp.column(0, None, -battery.cycle_cost), lp.column(0, None)
        lp.keep(None, {discharge: 1, charge: 1}, battery.power_mw)
        hour |= {discharge: 1, charge: -1}
        gained |= {discharge: -1 / battery.discharge_efficiency, charge: battery.charge_efficiency}
        lp.keep(-battery.initial_mwh, gained, battery.energy_mwh - battery.initial_mwh)
    lp.keep(battery.final_mwh - battery.initial_mwh, gained, None)


def physical_profit(plant, ons, price, wind_mw):
    """The best profit of one scenario without contracts, given each unit's commitment."""
    lp, net = _Lp(), [{} for _ in price]
    for unit, on in zip(plant.of_kind("thermal"), ons, strict=True):
        _add_unit(lp, unit, on, net)
    for hydro in plant.of_kind("hydro"):
        _add_hydro(lp, hydro, net)
    for battery in plant.of_kind("battery"):
        _add_battery(lp, battery, net)
    for farm in plant.of_kind("wind"):
        share = farm.capacity_mw and farm.capacity_mw / sum(
            each.capacity_mw for each in plant.of_kind("wind")
        )
        for hour, mw in zip(net, share * wind_mw, strict=True):
            hour[lp.column(0 if farm.curtailable else mw, mw)] = 1
    for hour, paid in zip(net, price, strict=True):
        for column, mw in hour.items():
            lp.objective[column] += paid * mw
        if (grid := plant.grid) is not None:
            lp.keep(grid.import_limit_mw and -grid.import_limit_mw, hour, grid.export_limit_mw)
    return lp.maximum() - sum(map(commitment_cost, plant.of_kind("thermal"), ons))


def physical_profits(plant, ons, scenarios):
    wind = scenarios.price * 0 if scenarios.series.get("wind_mw") is None else scenarios.series.get("wind_mw")
    return np.array([physical_profit(plant, ons, *week) for week in zip(scenarios.price, wind, strict=True)])


def _best_hedge(plant, sides, profits, scenarios, risk):
    """Rockafellar and Uryasev's linear program, with each contract on its given side."""
    lp, (count, hours) = _Lp(), scenarios.price.shape
    probability = np.full(count, 1 / count) if scenarios.probability is None else scenarios.probability
    blocks = [
        (lp.column(0, contract.block_mw), 1 if buys else -1, price)
        for contract, buys in zip(plant.of_kind("contract"), sides, strict=True)
        for price in (contract.buy_prices if buys else contract.sell_prices)
    ]
    threshold = lp.column(None, None, risk.cvar_weight)
    for physical, pool, chance in zip(profits, scenarios.price.sum(axis=1), probability, strict=True):
        profit = lp.column(None, None, risk.mean_weight * chance)
        shortfall = lp.column(0, None, -risk.cvar_weight * chance / (1 - risk.alpha))
        settled = {block: -sign * (pool - hours * price) for block, sign, price in blocks}
        lp.keep(physical, settled | {profit: 1}, physical)
        lp.keep(0, {shortfall: 1, profit: 1, threshold: -1}, None)
    return lp.maximum()


def brute_force(plant, scenarios, risk):
    """The best objective over every commitment and every choice of the contracts' sides."""
    best = -np.inf
    for ons in product(*(commitments(unit, scenarios.horizon.hours) for unit in plant.of_kind("thermal"))):
        if np.isfinite(profits := physical_profits(plant, ons, scenarios)).all():
            for sides in product((True, False), repeat=len(plant.of_kind("contract"))):
                best = max(best, _best_hedge(plant, sides, profits, scenarios, risk))
    return best
