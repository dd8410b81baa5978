"""An asset of your own: an electrolyser that sells part of its hydrogen ahead, at a fixed price."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from vpp_mpisppy import Asset, Data, Grid, Parts, Plant, Problem, Settings, WindFarm, run_solve


class Electrolyser(Asset):
    power_mw: float
    firm_price: float  # for each MWh that goes into hydrogen sold ahead

    def needs(self):
        return ["h2_price"]  # the same for the rest, which is not known ahead

    def build(self, block, scenario):
        steps, h2_price = range(scenario.horizon.steps), scenario["h2_price"]
        block.firm_mw = pyo.Var(bounds=(0, self.power_mw))
        block.intake = pyo.Var(steps, bounds=(0, self.power_mw))
        block.deliver = pyo.Constraint(steps, rule=lambda b, t: b.intake[t] >= b.firm_mw)
        rate = [
            self.firm_price * block.firm_mw + h2_price[t] * (block.intake[t] - block.firm_mw) for t in steps
        ]
        supply = [-block.intake[t] for t in steps]
        return Parts(supply, profit=scenario.horizon.step_h * sum(rate), decisions=[block.firm_mw])


def made_up_scenarios(count=8, hours=12):
    table = pd.MultiIndex.from_product([range(count), range(1, hours + 1)], names=["scenario", "hour"])
    price, wind_mw, h2_price = np.random.default_rng(0).uniform([10, 0, 20], [90, 30, 70], (len(table), 3)).T
    return table.to_frame(index=False).assign(price=price, wind_mw=wind_mw, h2_price=h2_price)


if __name__ == "__main__":
    curve = {"hub_height_m": 100, "curve_speed_ms": [3, 12, 25], "curve_output": [0, 1, 1]}
    assets = [WindFarm(capacity_mw=30, curtailable=True, **curve), Electrolyser(power_mw=12, firm_price=65)]
    plant = Plant(assets, grid=Grid(export_limit_mw=15, import_limit_mw=5))
    problem = Problem(plant=plant, data=Data(scenarios=made_up_scenarios()))
    print(run_solve(problem, Settings(beta=0.5)))
    print("The extensive form gives", run_solve(problem, Settings(beta=0.5, method="ef"))["objective"])
