"""A newsvendor whose true mean-CVaR optimum is known in closed form, and two optional extras for any model.

    python newsvendor.py
    vpp-mpisppy saa --module-name newsvendor.py --sampling sobol

`batch_recourse` values scenarios with numpy, in place of one Pyomo model and one LP for each.
`sobol_sample` lets --sampling sobol choose the random numbers.
"""

import math
from statistics import NormalDist

import numpy as np
import pyomo.environ as pyo
from mpisppy.utils import sputils

from vpp_mpisppy import BatchRecourse, Sample, Scenarios, standard_normals

PRICE, COST, SALVAGE = 10.0, 4.0, 2.0
MEDIAN_DEMAND, LOG_SPREAD = 100.0, 0.5  # of a lognormal
LARGEST_ORDER = 500.0


def demands(sample, rows):
    return MEDIAN_DEMAND * np.exp(LOG_SPREAD * standard_normals(sample, rows, 1)[:, 0])


def scenario_creator(name, minimise=False, sobol_sample=None):
    number = sputils.extract_num(name)
    sample = sobol_sample or Sample(number, 1)
    (demand,) = demands(sample, range(number - sample.start, number - sample.start + 1))
    m = pyo.ConcreteModel(name)
    m.order = pyo.Var(bounds=(0, LARGEST_ORDER))
    m.unsold = pyo.Var(within=pyo.NonNegativeReals)
    m.sales = pyo.Constraint(expr=m.order - m.unsold <= demand)
    profit = (PRICE - COST) * m.order - (PRICE - SALVAGE) * m.unsold
    sense = pyo.minimize if minimise else pyo.maximize
    m.objective = pyo.Objective(expr=-profit if minimise else profit, sense=sense)
    sputils.attach_root_node(m, 0, [m.order])
    m._mpisppy_probability = "uniform"
    return m


def scenario_names_creator(num_scens, start=None):
    return [f"day{(start or 0) + row}" for row in range(num_scens)]


def inparser_adder(cfg):
    cfg.num_scens_optional()
    cfg.add_to_config("minimise", "minimise the loss, in place of maximising the profit", bool, False)


def kw_creator(cfg):
    return {"minimise": cfg.get("minimise", False)}


def scenario_denouement(rank, name, scenario):
    pass


class Days(Scenarios):
    """The hook speaks of profits, whichever sense the model has."""

    def __init__(self, demand):
        self.demand, self.weights = demand, np.ones(len(demand))

    def profits(self, x):
        return (PRICE - COST) * x[0] - (PRICE - SALVAGE) * np.maximum(x[0] - self.demand, 0)

    def cuts(self, x, weights):
        slopes = PRICE - COST - (PRICE - SALVAGE) * (self.demand < x[0])
        return weights @ np.column_stack([self.profits(x) - slopes * x[0], slopes])


class Recourse(BatchRecourse):
    def load(self, sample, rows, solver_name):
        return Days(demands(sample, rows))


def batch_recourse(minimise=False):
    return Recourse()


def true_profit(order, beta, alpha):
    """(1 - beta) E + beta CVaR of an order's profit. The worst days are those of least demand."""
    normal = NormalDist()

    def unsold(worst_share):
        below = normal.cdf(math.log(order / MEDIAN_DEMAND) / LOG_SPREAD) if order > 0 else 0.0
        if (share := min(below, worst_share)) == 0:
            return 0.0
        mean_demand = MEDIAN_DEMAND * math.exp(LOG_SPREAD**2 / 2)
        return (order * share - mean_demand * normal.cdf(normal.inv_cdf(share) - LOG_SPREAD)) / worst_share

    return (PRICE - COST) * order - (PRICE - SALVAGE) * ((1 - beta) * unsold(1) + beta * unsold(1 - alpha))


def best_order(beta, alpha):
    """Where the risk-weighted chance of an unsold copy meets the critical ratio."""
    ratio = (PRICE - COST) / (PRICE - SALVAGE)
    share = ratio / (1 - beta + beta / (1 - alpha))
    if share > 1 - alpha:
        share = (ratio - beta) / (1 - beta)
    return MEDIAN_DEMAND * math.exp(LOG_SPREAD * NormalDist().inv_cdf(share))


if __name__ == "__main__":
    from vpp_mpisppy import Problem, Settings, run_saa

    best = best_order(0.5, 0.9)
    print(f"true optimum: {true_profit(best, 0.5, 0.9):.3f}, with an order of {best:.2f}")
    for sampling in ("iid", "sobol"):
        result = run_saa(Problem(module_name=__file__), Settings(beta=0.5, num_scens=512, sampling=sampling))
        low, high = result["lower_bound"]["low"], result["upper_bound"]["high"]
        print(f"{sampling}: from {low:.3f} to {high:.3f}, with an order of {result['xhat']['order']:.2f}")
