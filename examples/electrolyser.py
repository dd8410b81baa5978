"""An asset of your own: an electrolyser that sells part of its hydrogen ahead, at a fixed price."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from vpp_mpisppy import Asset, Data, Grid, Parts, Plant, Problem, Settings, WindFarm, run_solve


class Electrolyser(Asset):
    power_mw: float
    firm_price: float  # for each MWh that goes into hydrogen sold ahead
    sold_mw: float | None = None  # once that is decided

    def needs(self):
        return ["h2_price"]  # the same for the rest, which is not known ahead

    def build(self, block, scenario):
        steps, h2_price = range(scenario.horizon.steps), scenario["h2_price"]
        least, most = (0, self.power_mw) if self.sold_mw is None else (self.sold_mw, self.sold_mw)
        block.firm_mw = pyo.Var(bounds=(least, most))
        block.intake = pyo.Var(steps, bounds=(0, self.power_mw))
        block.deliver = pyo.Constraint(steps, rule=lambda b, t: b.intake[t] >= b.firm_mw)
        rest = sum(h2_price[t] * (block.intake[t] - block.firm_mw) for t in steps)
        profit = scenario.horizon.hours * self.firm_price * block.firm_mw + scenario.horizon.step_h * rest
        return Parts([-block.intake[t] for t in steps], profit, decisions=[block.firm_mw])

    def after(self, hours, decisions, supply, horizon):
        """For the next plant file: what the plan sold ahead stays sold."""
        return [(self.changed(sold_mw=float(decisions[0])), decisions)]


if __name__ == "__main__":
    table = pd.DataFrame({"scenario": np.repeat(range(8), 12), "hour": np.tile(range(1, 13), 8)})
    price, wind_mw, h2_price = np.random.default_rng(0).uniform([10, 0, 20], [90, 30, 70], (len(table), 3)).T
    made_up = table.assign(price=np.where(table.hour <= 3, 45, price), wind_mw=wind_mw, h2_price=h2_price)
    farm, stack = WindFarm(capacity_mw=30, curtailable=True), Electrolyser(power_mw=12, firm_price=65)
    plant = Plant([farm, stack], grid=Grid(export_limit_mw=15, import_limit_mw=5))
    problem = Problem(plant=plant, data=Data(scenarios=made_up, known_hours=3))
    result = run_solve(problem, Settings(beta=0.5))
    print(result, result.schedule, result.next_plant, sep="\n\n")
