"""The network's paths are the allowed commitments, each with its highest output and its start costs."""

from itertools import product

import numpy as np
import pytest
from plant_rules import allowed, commitment_cost, commitments, highest_output
from random_plants import Case, listed, thermal

from vpp_mpisppy.plant.assets.thermal.network import SOURCE, Network
from vpp_mpisppy.plant.assets.thermal.unit import Thermal
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.solvers.translate import translate


def random_unit(seed, most_hours):
    rng = np.random.default_rng(seed)
    hours = most_hours if seed % 3 else int(rng.integers(1, most_hours))
    return Thermal(**thermal(rng, hours)), hours


def paths(network, node=SOURCE):
    """The hours on, with their ceilings, along each path from the node."""
    if node[1] >= network.hours:
        yield {}
        return
    for arc in (arc for arc in network.arcs if arc.tail == node):
        for rest in paths(network, arc.head):
            yield dict(enumerate(arc.ceiling, node[1])) | rest


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_paths_are_exactly_the_allowed_commitments(first):
    for seed in range(first, first + 50):
        unit, hours = random_unit(seed, 8)
        found = []
        for path in paths(Network(unit, hours)):
            found.append(on := tuple(int(hour in path) for hour in range(hours)))
            assert allowed(unit, on), seed
            output = [unit.min_power_mw + path[hour] if on[hour] else 0 for hour in range(hours)]
            assert np.allclose(output, highest_output(unit, on), rtol=0, atol=1e-7), seed
        assert sorted(found) == commitments(unit, hours), seed


@pytest.mark.parametrize("first", range(1000, 1030, 10))
def test_a_commitment_lifts_to_a_point_of_the_master_only_if_allowed_and_has_its_cost_there(first):
    for seed in range(first, first + 10):
        unit, hours = random_unit(seed, 6)
        # At this price the output earns nothing, and only the commitment's cost is left.
        case = Case(Plant([unit]), listed(np.full((1, hours), unit.variable_cost)), None)
        model, scenarios = case.model(), case.load()
        for on in product((0, 1), repeat=hours):
            x = model.lift(unit.decisions(np.array(on, float)))
            assert model.first_stage(case.sample).allows(x) == allowed(unit, on), (seed, on)
            if allowed(unit, on):
                assert scenarios.profits(x)[0] == pytest.approx(-commitment_cost(unit, on)), (seed, on)


@pytest.mark.parametrize("seed", range(2000, 2020))
def test_the_papers_formulation_allows_and_prices_each_commitment_as_the_rules_do(seed):
    from vpp_mpisppy.solvers import open_solver

    unit, hours = random_unit(seed, 5)
    case = Case(Plant([unit]), listed(np.full((1, hours), unit.variable_cost)), None)
    solver = open_solver("highs", translate(case.model().scenario(case.sample, "scen0")).program)
    for on in product((0.0, 1.0), repeat=hours):
        solver.set_bounds(np.arange(hours), np.array(on), np.array(on))
        expected = -commitment_cost(unit, on) if allowed(unit, on) else -np.inf
        assert solver.solve().objective == pytest.approx(expected, abs=1e-6), on
