"""A thermal unit in Pyomo: as the paper states it, and tightened for the L-shaped method."""

from collections import defaultdict
from functools import lru_cache
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.plant.asset import Parts
from vpp_mpisppy.plant.thermal.limits import UnitLimits
from vpp_mpisppy.plant.thermal.network import SOURCE, is_cold_start, network_of

_DENSEST_HOUR = 300  # arcs that span an hour, on average


def paper_formulation(unit: UnitLimits, block: Any, horizon: int) -> Parts:
    """Lima et al. (2021), A.4 to A.18: Rajan and Takriti's up and down times, Ostrowski et al.'s ramps."""
    hours = range(1, horizon + 1)
    decisions = _add_commitment(block, hours)
    block.power = pyo.Var(hours, bounds=(0, unit.max_power_mw))
    block.rules = pyo.ConstraintList()
    on, start, stop, power = block.on, block.start, block.stop, block.power
    for t in range(1, unit.hours_owed(horizon) + 1):
        block.rules.add(on[t] == int(unit.starts_on))
    for t in hours:
        was_on = on[t - 1] if t > 1 else int(unit.starts_on)
        before = power[t - 1] if t > 1 else unit.initial_power_mw
        for rule in (
            on[t] - was_on == start[t] - stop[t],
            sum(start[s] for s in _window(t, unit.shortest_run)) <= on[t],
            sum(stop[s] for s in _window(t, unit.shortest_rest)) <= 1 - on[t],
            power[t] >= unit.min_power_mw * on[t],
            power[t] <= unit.max_power_mw * on[t],
            power[t] - before <= unit.ramp_up_mw * was_on + unit.startup_ramp_mw * start[t],
            before - power[t] <= unit.ramp_down_mw * on[t] + unit.shutdown_ramp_mw * stop[t],
        ):
            block.rules.add(rule)
        last_on_before_horizon = min(unit.initial_status_h, 0)
        if t - 1 - last_on_before_horizon > unit.longest_hot_rest:
            recently_on = sum(on[s] for s in _window(t - 1, unit.longest_hot_rest + 1))
            block.rules.add(block.cold[t] >= start[t] - recently_on)
    return _parts(unit, block, list(power.values()), decisions, [])


def tight_formulation(unit: UnitLimits, block: Any, horizon: int) -> Parts:
    """The commitment fixes a ceiling on each hour's output in the first stage, as a flow in its network.

    Cuts on that ceiling see what a stop costs in the hours around it, which cuts on the commitment do not.
    """
    hours = range(1, horizon + 1)
    decisions = _add_commitment(block, hours)
    block.ceiling = pyo.Var(hours, domain=pyo.NonNegativeReals)
    block.above_minimum = pyo.Var(hours, domain=pyo.NonNegativeReals)
    block.rules = pyo.ConstraintList()
    _add_network(unit, block, horizon)
    on, start, stop, above = block.on, block.start, block.stop, block.above_minimum
    for t in hours:
        before = above[t - 1] if t > 1 else unit.initial_headroom
        staying_on = on[t] - start[t]
        block.rules.add(above[t] <= block.ceiling[t])
        block.rules.add(above[t] - before <= unit.ramp_up_mw * staying_on + unit.startup_headroom * start[t])
        block.rules.add(
            before - above[t] <= unit.ramp_down_mw * staying_on + unit.shutdown_headroom * stop[t]
        )
    power = [unit.min_power_mw * on[t] + above[t] for t in hours]
    auxiliaries = [*block.ceiling.values(), *block.cold.values(), *block.flow.values()]
    return _parts(unit, block, power, decisions, auxiliaries)


def _add_commitment(block: Any, hours: range) -> list[Any]:
    block.on = pyo.Var(hours, domain=pyo.Binary)
    block.start = pyo.Var(hours, domain=pyo.Binary)
    block.stop = pyo.Var(hours, domain=pyo.Binary)
    block.cold = pyo.Var(hours, bounds=(0, 1))
    return [*block.on.values(), *block.start.values(), *block.stop.values()]


def _add_network(unit: UnitLimits, block: Any, horizon: int) -> None:
    network = network_of(unit, horizon)
    block.flow = pyo.Var(range(len(network.arcs)), domain=pyo.Binary)
    # Long arcs would fill the rows of every hour they span, but their second differences are nearly all zero.
    order = 2 if sum(len(arc.ceiling) for arc in network.arcs) > _DENSEST_HOUR * horizon else 0
    entering, leaving, running, ceiling, cold = (defaultdict[Any, list[Any]](list) for _ in range(5))
    for arc, flow in zip(network.arcs, block.flow.values(), strict=True):
        entering[arc.head].append(flow)
        leaving[arc.tail].append(flow)
        for terms, profile in ((running, (1.0,) * len(arc.ceiling)), (ceiling, arc.ceiling)):
            for offset, size in _differences(profile, order):
                terms[arc.tail[1] + offset].append(flow if size == 1 else size * flow)
        if is_cold_start(arc):
            cold[arc.tail[1]].append(flow)
    # Pyomo reads a row several times faster where it is one flat sum beside a constant.
    for node, flows in leaving.items():
        block.rules.add(pyo.quicksum([*flows, *(-flow for flow in entering[node])]) == int(node == SOURCE))
    for hour in range(horizon):
        for left, flows in (
            (_minus_difference(block.on, hour + 1, order), running[hour]),
            ([-block.start[hour + 1]], entering["start", hour]),
            ([-block.stop[hour + 1]], entering["stop", hour]),
            (_minus_difference(block.ceiling, hour + 1, order), ceiling[hour]),
            ([-block.cold[hour + 1]], cold[hour]),
        ):
            block.rules.add(pyo.quicksum([*left, *flows]) == 0)


@lru_cache(maxsize=4096)
def _differences(profile: tuple[float, ...], order: int) -> list[tuple[int, float]]:
    """Those that are not zero, with their places."""
    sizes = np.diff(np.pad(profile, order), order).tolist() if profile else []
    return [(offset, size) for offset, size in enumerate(sizes) if abs(size) > 1e-10]


def _minus_difference(variable: Any, t: int, order: int) -> list[Any]:
    return [-size * variable[t - lag] for lag, size in _differences((1.0,), order) if lag < t]


def _parts(unit: UnitLimits, block: Any, power: list[Any], decisions: list[Any], extra: list[Any]) -> Parts:
    cost = (
        unit.fixed_cost * sum(block.on.values())
        + unit.hot_start_cost * sum(block.start.values())
        + (unit.cold_start_cost - unit.hot_start_cost) * sum(block.cold.values())
        + unit.shutdown_cost * sum(block.stop.values())
        + unit.variable_cost * sum(power)
    )
    return Parts(power, -cost, decisions, extra)


def _window(last: int, length: int) -> range:
    return range(max(last - length + 1, 1), last + 1)
