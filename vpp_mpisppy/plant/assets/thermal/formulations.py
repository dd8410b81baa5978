"""A thermal unit in Pyomo: as the paper states it, and tightened for the L-shaped method."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from vpp_mpisppy.plant.assets.thermal.limits import UnitLimits
from vpp_mpisppy.plant.assets.thermal.network import SOURCE, is_cold_start, network_of
from vpp_mpisppy.plant.parts import Parts
from vpp_mpisppy.plant.protocols import Held
from vpp_mpisppy.plant.site import add_limit
from vpp_mpisppy.series import Horizon

_DENSEST_HOUR = 300  # arcs that span an hour, on average


def paper_formulation(unit: UnitLimits, block: Any, horizon: Horizon) -> Parts:
    """Lima et al. (2021), A.4 to A.18: Rajan and Takriti's up and down times, Ostrowski et al.'s ramps."""
    _add_commitment(unit, block, horizon)
    block.power = pyo.Var(range(1, horizon.steps + 1), bounds=(0, unit.max_power_mw))
    block.rules = pyo.ConstraintList()
    on, start, stop, power = block.on, block.start, block.stop, block.power
    ramp_up, ramp_down = horizon.step_h * unit.ramp_up_mw, horizon.step_h * unit.ramp_down_mw
    for t in range(1, unit.hours_owed(horizon.hours) + 1):
        block.rules.add(on[t] == int(unit.starts_on))
    for step, t, is_first in _steps(horizon):
        was_on, starting, stopping = on[t], 0, 0
        if is_first:
            was_on, starting, stopping = on[t - 1] if t > 1 else int(unit.starts_on), start[t], stop[t]
            block.rules.add(on[t] - was_on == start[t] - stop[t])
            block.rules.add(sum(start[s] for s in _window(t, unit.shortest_run)) <= on[t])
            block.rules.add(sum(stop[s] for s in _window(t, unit.shortest_rest)) <= 1 - on[t])
        before = power[step - 1] if step > 1 else unit.initial_power_mw
        block.rules.add(power[step] >= unit.min_power_mw * on[t])
        block.rules.add(power[step] <= unit.max_power_mw * on[t])
        block.rules.add(power[step] - before <= ramp_up * was_on + unit.startup_ramp_mw * starting)
        block.rules.add(before - power[step] <= ramp_down * on[t] + unit.shutdown_ramp_mw * stopping)
        last_on_before_horizon = min(unit.initial_status_h, 0)
        if is_first and t - 1 - last_on_before_horizon > unit.longest_hot_rest:
            recently_on = sum(on[s] for s in _window(t - 1, unit.longest_hot_rest + 1))
            block.rules.add(block.cold[t] >= start[t] - recently_on)
    return _parts(unit, block, list(power.values()), block.cold, horizon)


def tight_formulation(unit: UnitLimits, block: Any, horizon: Horizon) -> Parts:
    """The commitment fixes a ceiling on each step's output in the first stage, as a flow in its network.

    Cuts on that ceiling see what a stop costs in the hours around it, which cuts on the commitment do not.
    """
    steps = range(1, horizon.steps + 1)
    _add_commitment(unit, block, horizon)
    block.ceiling = pyo.Var(steps, domain=pyo.NonNegativeReals)
    block.above_minimum = pyo.Var(steps, domain=pyo.NonNegativeReals)
    block.rules = pyo.ConstraintList()
    _add_network(unit, block, horizon)
    above, power = block.above_minimum, []
    ramp_up, ramp_down = horizon.step_h * unit.ramp_up_mw, horizon.step_h * unit.ramp_down_mw
    for step, t, is_first in _steps(horizon):
        before = above[step - 1] if step > 1 else unit.initial_above_min
        starting, stopping = (block.start[t], block.stop[t]) if is_first else (0, 0)
        staying_on = block.on[t] - starting
        block.rules.add(above[step] <= block.ceiling[step])
        block.rules.add(above[step] - before <= ramp_up * staying_on + unit.startup_above_min * starting)
        block.rules.add(before - above[step] <= ramp_down * staying_on + unit.shutdown_above_min * stopping)
        power.append(unit.min_power_mw * block.on[t] + above[step])
    return _parts(unit, block, power, [block.ceiling, block.cold, block.flow], horizon)


def add_reserve(unit: UnitLimits, block: Any, power: list[Any], held: Held, horizon: Horizon) -> None:
    rows = block.reserve = pyo.ConstraintList()
    for (step, t, is_first), mw, up, down in zip(
        _steps(horizon), power, held.up_mw, held.down_mw, strict=True
    ):
        if pyo.is_potentially_variable(up):
            rows.add(mw + up <= unit.max_power_mw * block.on[t])
        if pyo.is_potentially_variable(down):
            rows.add(mw - down >= unit.min_power_mw * block.on[t])
        # Implied, but in the master these rows spare many feasibility cuts and much branching.
        if is_first:
            add_limit(rows, up + down, unit.max_above_min * block.on[t])
            for held_mw in filter(pyo.is_potentially_variable, (up, down)):
                rows.add(held_mw <= compute_bounds_on_expr(held_mw)[1] * block.on[t])
        if block.component("ceiling") is not None:
            add_limit(rows, down, block.ceiling[step])


def _steps(horizon: Horizon) -> Iterator[tuple[int, int, bool]]:
    """Each step and its hour, both from 1, and whether it begins that hour: only then can a unit switch."""
    for step in range(horizon.steps):
        hour, within = divmod(step, horizon.steps_per_hour)
        yield step + 1, hour + 1, within == 0


def _add_commitment(unit: UnitLimits, block: Any, horizon: Horizon) -> None:
    hours = range(1, horizon.hours + 1)
    block.on = pyo.Var(hours, domain=pyo.Binary)
    block.start = pyo.Var(hours, domain=pyo.Binary)
    block.stop = pyo.Var(hours, domain=pyo.Binary)
    block.cold = pyo.Var(hours, bounds=(0, 1))
    for hour in np.flatnonzero(~unit.available_hours(horizon)).tolist():
        block.on[hour + 1].ub = 0


def _add_network(unit: UnitLimits, block: Any, horizon: Horizon) -> None:
    per_hour = horizon.steps_per_hour
    network = network_of(unit, horizon.hours, per_hour)
    block.flow = pyo.Var(range(len(network.arcs)), domain=pyo.Binary)
    # Long arcs would fill the rows of every hour they span, but their second differences are nearly all zero.
    order = 2 if sum(len(arc.ceiling) for arc in network.arcs) > _DENSEST_HOUR * horizon.steps else 0
    entering, leaving, running, ceiling, cold = (defaultdict[Any, list[Any]](list) for _ in range(5))
    for arc, flow in zip(network.arcs, block.flow.values(), strict=True):
        entering[arc.head].append(flow)
        leaving[arc.tail].append(flow)
        hours_on = (1.0,) * (len(arc.ceiling) // per_hour)
        for terms, profile, scale in ((running, hours_on, 1), (ceiling, arc.ceiling, per_hour)):
            for offset, size in _differences(profile, order):
                terms[scale * arc.tail[1] + offset].append(flow if size == 1 else size * flow)
        if is_cold_start(arc):
            cold[arc.tail[1]].append(flow)
    # Pyomo reads a row several times faster where it is one flat sum beside a constant.
    for node, flows in leaving.items():
        block.rules.add(pyo.quicksum([*flows, *(-flow for flow in entering[node])]) == int(node == SOURCE))
    for hour in range(horizon.hours):
        steps = range(hour * per_hour, (hour + 1) * per_hour)
        for left, flows in (
            (_minus_difference(block.on, hour + 1, order), running[hour]),
            ([-block.start[hour + 1]], entering["start", hour]),
            ([-block.stop[hour + 1]], entering["stop", hour]),
            *((_minus_difference(block.ceiling, step + 1, order), ceiling[step]) for step in steps),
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


def _parts(unit: UnitLimits, block: Any, power: list[Any], auxiliaries: Any, horizon: Horizon) -> Parts:
    running = unit.running_cost
    cost = (
        running.fixed * sum(block.on.values())
        + unit.hot_start_cost * sum(block.start.values())
        + (unit.cold_start_cost - unit.hot_start_cost) * sum(block.cold.values())
        + unit.shutdown_cost * sum(block.stop.values())
        + horizon.step_h * running.variable * sum(power)
    )
    block.past_knot = pyo.Var(range(len(running.knots)), range(1, horizon.steps + 1), bounds=(0, None))
    for k, (knot, rise) in enumerate(zip(running.knots.tolist(), running.rises.tolist(), strict=True)):
        for step, t, _ in _steps(horizon):
            block.rules.add(
                block.past_knot[k, step] >= power[step - 1] - (unit.min_power_mw + knot) * block.on[t]
            )
        cost += horizon.step_h * rise * sum(block.past_knot[k, step] for step in range(1, horizon.steps + 1))
    fuel = {unit.fuel_series: [-(unit.heat_rate or 0.0) * mw for mw in power]} if unit.fuel_series else {}
    return Parts(power, -cost, [block.on, block.start, block.stop], auxiliaries, priced=fuel)


def _window(last: int, length: int) -> range:
    return range(max(last - length + 1, 1), last + 1)
