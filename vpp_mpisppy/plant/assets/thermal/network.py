"""A unit's commitments as the paths of a network, so that their LP relaxation is their convex hull.

Each arc is a stretch of hours on or off, and knows the highest output that the ramps allow along it. The idea
is that of Frangioni and Gentile's dynamic program for one unit. A long run is split into a rise, hours at
full output and a fall, which keeps the number of arcs linear in the horizon. Hours count from 0.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.assets.thermal.limits import UnitLimits, hours_to_cover

Node = tuple[str, int]  # a state, and the hour at whose beginning the unit is in it
SOURCE: Node = ("source", 0)


class Arc(NamedTuple):
    tail: Node
    head: Node  # a head at or past the horizon ends the path
    ceiling: tuple[float, ...] = ()  # the most output above minimum in each step; empty while off


class Network:
    """The nodes are `start` and `stop` (it does so in this hour), `full` (at full output) and `cold`."""

    def __init__(self, unit: UnitLimits, hours: int, steps_per_hour: int = 1) -> None:
        self.unit, self.hours, self._per_hour = unit, hours, steps_per_hour
        self._fall_hours = hours_to_cover(
            unit.max_above_min - unit.shutdown_above_min, unit.ramp_down_mw, hours
        )
        self.leaving: dict[Node, list[int]] = defaultdict(list)
        self.arcs: list[Arc] = []
        self._ceilings: dict[tuple[int, float, float], tuple[float, ...]] = {}
        reached = {SOURCE}
        # At one hour, arcs lead only from an earlier state of this list to a later one.
        for hour in range(hours):
            for state in ("source", "full", "stop", "cold", "start"):
                if (state, hour) in reached:
                    for arc in self._arcs_from((state, hour)):
                        self.leaving[arc.tail].append(len(self.arcs))
                        self.arcs.append(arc)
                        reached.add(arc.head)

    def _arcs_from(self, node: Node) -> Iterator[Arc]:
        unit, (state, hour) = self.unit, node
        if state == "source" and unit.starts_on:
            yield from self._runs(
                node, unit.initial_above_min + unit.ramp_up_mw / self._per_hour, unit.hours_owed(self.hours)
            )
        elif state == "source":
            yield from self._rests(node, unit.initial_status_h)
        elif state == "start":
            yield from self._runs(node, unit.startup_above_min, unit.shortest_run)
        elif state == "stop":
            yield from self._rests(node, hour)
        elif state == "cold":
            yield Arc(node, ("cold", hour + 1))
            yield Arc(node, ("start", hour))
        else:
            yield Arc(node, ("full", hour + 1), (unit.max_above_min,) * self._per_hour)
            if hour + self._fall_hours < self.hours:
                yield self._run(node, ("stop", hour + self._fall_hours), unit.max_above_min)

    def _runs(self, node: Node, first_mw: float, shortest: int) -> Iterator[Arc]:
        unit, hour = self.unit, node[1]
        rise_hours = hours_to_cover(unit.max_above_min - first_mw, unit.ramp_up_mw, self.hours)
        rise_hours = max(rise_hours, shortest - self._fall_hours, 1)
        yield self._run(node, ("full", min(hour + rise_hours, self.hours)), first_mw)
        for end in range(hour + shortest, min(hour + rise_hours + self._fall_hours, self.hours)):
            yield self._run(node, ("stop", end), first_mw)

    def _run(self, tail: Node, head: Node, first_mw: float) -> Arc:
        unit, length = self.unit, (head[1] - tail[1]) * self._per_hour
        last_mw = unit.shutdown_above_min if head[0] == "stop" else unit.max_above_min
        if (shape := (length, first_mw, last_mw)) not in self._ceilings:
            self._ceilings[shape] = tuple(
                min(
                    unit.max_above_min,
                    first_mw + i * unit.ramp_up_mw / self._per_hour,
                    last_mw + (length - 1 - i) * unit.ramp_down_mw / self._per_hour,
                )
                for i in range(length)
            )
        return Arc(tail, head, self._ceilings[shape])

    def _rests(self, node: Node, stopped: int) -> Iterator[Arc]:
        unit = self.unit
        earliest = max(stopped + unit.shortest_rest, 0)
        cold = max(stopped + unit.longest_hot_rest + 1, earliest)
        if unit.hot_start_cost == unit.cold_start_cost:
            cold = earliest
        for hour in range(earliest, min(cold, self.hours)):
            yield Arc(node, ("start", hour))
        yield Arc(node, ("cold", cold))

    def path(self, on: Floats) -> list[int]:
        """The arcs of this commitment. Where it breaks a rule, the path ends there."""
        states = on.round().astype(bool).tolist()
        next_switch = [self.hours] * (self.hours + 1)
        for hour in reversed(range(self.hours - 1)):
            next_switch[hour] = hour + 1 if states[hour + 1] != states[hour] else next_switch[hour + 1]
        node, path = SOURCE, []
        while node[1] < self.hours:
            state, hour = node
            running = self.unit.starts_on if state == "source" else state in ("start", "full")
            switch = next_switch[hour] if states[hour] == running else hour
            options = [(self.arcs[index].head, index) for index in self.leaving[node]]
            if switch < self.hours:
                ending = [o for o in options if o[0] == ("stop" if running else "start", switch)]
                options = ending or [o for o in options if o[0][0] in ("full", "cold") and o[0][1] <= switch]
            else:
                options = [o for o in options if o[0][0] in ("full", "cold")]
            if not options:
                break
            node, index = options[0]
            path.append(index)
        return path

    def auxiliaries(self, on: Floats) -> Floats:
        """The ceiling in each step, the cold starts, and the flow on each arc."""
        ceiling = np.zeros(self.hours * self._per_hour)
        cold, flow = np.zeros(self.hours), np.zeros(len(self.arcs))
        for index in self.path(on):
            arc = self.arcs[index]
            hour = arc.tail[1]
            ceiling[hour * self._per_hour :][: len(arc.ceiling)] = arc.ceiling
            cold[hour] += is_cold_start(arc)
            flow[index] = 1.0
        return np.concatenate([ceiling, cold, flow])


def is_cold_start(arc: Arc) -> bool:
    return arc.tail[0] == "cold" and arc.head[0] == "start"


@lru_cache(maxsize=256)
def network_of(unit: UnitLimits, hours: int, steps_per_hour: int) -> Network:
    return Network(unit, hours, steps_per_hour)
