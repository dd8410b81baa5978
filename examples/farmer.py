"""The farmer of Birge and Louveaux (Introduction to Stochastic Programming, section 1.1), with CVaR.

    python farmer.py
    vpp-mpisppy solve --module-name farmer.py --num-scens 3 --beta 0.5 --alpha 0.5

Scenarios 0 to 2 are the book's bad, average and good year. Later ones draw each yield from the same range.
The model itself knows nothing of risk.
"""

import numpy as np
import pyomo.environ as pyo
from mpisppy.utils import sputils

ACRES = 500
MEAN_YIELD = {"wheat": 2.5, "corn": 3.0, "beets": 20.0}  # tons an acre
PLANTING_COST = {"wheat": 150, "corn": 230, "beets": 260}  # an acre
FEED = {"wheat": 200, "corn": 240, "beets": 0}  # tons that the cattle need
PURCHASE_PRICE = {"wheat": 238, "corn": 210}
SALE_PRICE = {"wheat": 170, "corn": 150, "beets": 36}
BEET_QUOTA, PRICE_ABOVE_QUOTA = 6000, 10


def yields(number):
    factors = [0.8 + 0.2 * number] * 3 if number < 3 else np.random.default_rng(number).uniform(0.8, 1.2, 3)
    return {crop: float(factor * MEAN_YIELD[crop]) for crop, factor in zip(MEAN_YIELD, factors, strict=True)}


def scenario_creator(name, maximise=False):
    harvest, crops = yields(sputils.extract_num(name)), list(MEAN_YIELD)
    m = pyo.ConcreteModel(name)
    m.acres = pyo.Var(crops, bounds=(0, ACRES))
    m.bought = pyo.Var(list(PURCHASE_PRICE), within=pyo.NonNegativeReals)
    m.sold = pyo.Var(crops, within=pyo.NonNegativeReals)
    m.sold["beets"].setub(BEET_QUOTA)
    m.above_quota = pyo.Var(within=pyo.NonNegativeReals)

    m.land = pyo.Constraint(expr=sum(m.acres.values()) <= ACRES)

    @m.Constraint(crops)
    def balance(m, crop):
        traded = -m.above_quota if crop == "beets" else m.bought[crop]
        return harvest[crop] * m.acres[crop] + traded - m.sold[crop] >= FEED[crop]

    planting = sum(PLANTING_COST[crop] * m.acres[crop] for crop in crops)
    purchases = sum(price * m.bought[crop] for crop, price in PURCHASE_PRICE.items())
    sales = sum(SALE_PRICE[crop] * m.sold[crop] for crop in crops) + PRICE_ABOVE_QUOTA * m.above_quota
    sense = pyo.maximize if maximise else pyo.minimize
    m.objective = pyo.Objective(expr=int(sense) * (planting + purchases - sales), sense=sense)
    sputils.attach_root_node(m, int(sense) * planting, [m.acres])
    m._mpisppy_probability = "uniform"
    return m


def scenario_names_creator(num_scens, start=None):
    return [f"year{number}" for number in range(start or 0, (start or 0) + num_scens)]


def inparser_adder(cfg):
    cfg.num_scens_required()
    cfg.add_to_config("maximise", "maximise the profit, in place of minimising the cost", bool, False)


def kw_creator(cfg):
    return {"maximise": cfg.get("maximise", False)}


def scenario_denouement(rank, name, scenario):
    pass


if __name__ == "__main__":
    from vpp_mpisppy import Problem, Settings, run_solve

    for beta, alpha in [(0, 0.9), (0.5, 0.5), (1, 0.9)]:
        result = run_solve(Problem(module_name=__file__), Settings(num_scens=3, beta=beta, alpha=alpha))
        acres = ", ".join(f"{name} {value:.0f}" for name, value in result["xhat"].items())
        print(f"beta {beta}, alpha {alpha}: cost {result['objective']:.2f} with {acres}")
