"""A user's asset whose second stage has integer variables."""

import pandas as pd
import pyomo.environ as pyo
import pytest

from vpp_mpisppy import Asset, Data, Grid, Parts, Plant, Problem, Settings, run_saa, run_solve


class Engine(Asset):
    """It runs at 10 MW or not at all, for 30 a MWh, if it has been hired for 50."""

    def build(self, block, scenario):
        steps = range(scenario.horizon.steps)
        block.hired, block.on = pyo.Var(domain=pyo.Binary), pyo.Var(steps, domain=pyo.Binary)
        block.needs_hire = pyo.Constraint(steps, rule=lambda b, t: b.on[t] <= b.hired)
        cost = 300 * sum(block.on.values()) + 50 * block.hired
        return Parts([10 * block.on[t] for t in steps], -cost, block.hired)


@pytest.mark.parametrize("run", [run_solve, run_saa])
@pytest.mark.parametrize(("limit", "running"), [(None, 2), (15, 1)])
def test_it_solves_by_default_and_has_its_bands(run, limit, running):
    """Relaxed, half of the second engine would fit behind the limit."""
    prices = pd.DataFrame({"scenario": [1, 1, 2, 2], "hour": [1, 2, 1, 2], "price": [50, 20, 70, 10]})
    plant = Plant([Engine(name="a"), Engine(name="b")], grid=limit and Grid(export_limit_mw=limit))
    result = run(Problem(plant=plant, data=Data(scenarios=prices)), Settings(beta=0))
    value = result["objective"] if run is run_solve else result["lower_bound"]["estimate"]
    assert value == pytest.approx(running * (300 - 50))
    assert any("the extensive form is solved" in note for note in result["notes"])
    assert result["bands"]["injection_mw"] == [[10 * running, 0]] * 5
