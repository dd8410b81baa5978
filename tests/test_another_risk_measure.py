"""A measure that the package does not know, through both masters, the extensive form and the estimators."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
from mpisppy.utils import sputils

from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.confidence.procedures import certify
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.lshaped.extensive import solve_extensive
from vpp_mpisppy.lshaped.master import multi_cut
from vpp_mpisppy.lshaped.solution import StopRules
from vpp_mpisppy.lshaped.strategy import solve_lshaped
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.risk import Term, tail_weights, value_at_risk
from vpp_mpisppy.samples import Sample


@dataclass(frozen=True)
class MeanLessDeviation(Term):
    """The mean, less `share` times the mean absolute deviation from the median."""

    share: float

    def weights(self, profits, probabilities):
        lower_half = tail_weights(profits, probabilities, 0.5)
        return ((1 - self.share) * probabilities + self.share * lower_half)[None]

    def duals(self, profits, probabilities):
        return np.array([value_at_risk(profits, probabilities, 0.5)])

    def lower_bound(self, profits, probabilities, duals):
        return probabilities @ (profits - self.share * np.abs(profits - duals[0]))


RISK = MeanLessDeviation(0.7)


def demand_of(number):
    return int(np.random.default_rng(number).integers(0, 101))


def newsvendor(name):
    model = pyo.ConcreteModel()
    model.order, model.sold = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, demand_of(int(name))))
    model.stock = pyo.Constraint(expr=model.sold <= model.order)
    model.cost = pyo.Objective(expr=model.order - 3 * model.sold)
    sputils.attach_root_node(model, model.order, [model.order])
    return model


@pytest.fixture
def model():
    def names(count, start=0):
        return [str(start + number) for number in range(count)]

    module = SimpleNamespace(scenario_creator=newsvendor, scenario_names_creator=names)
    return Model(module, lambda _: {}, num_scens=1)


def value_of(order, demands):
    profits = 3 * np.minimum(order, demands) - order
    return profits.mean() - RISK.share * np.abs(profits - np.median(profits)).mean()


@pytest.mark.parametrize("way", ["single cut", "multi-cut", "groups", "extensive form"])
def test_each_method_finds_the_best_order(monkeypatch, model, way):
    monkeypatch.setattr(Model, "is_fast", way == "single cut")
    monkeypatch.setattr(multi_cut, "_MOST_GROUPS", 3 if way == "groups" else 1000)
    problem = model, Sample(0, 15), RISK, StopRules()
    found = solve_extensive(*problem) if way == "extensive form" else solve_lshaped(*problem, Team.alone())
    best = max(value_of(order, [demand_of(number) for number in range(15)]) for order in range(101))
    assert found.status == "optimal" and (found.objective, found.bound) == pytest.approx((best, best))


def test_the_bounds_hold_the_true_optimum_with_the_median_fixed_beforehand(model):
    found = certify(SaaRunner(model, Team.alone()), RISK, Design(20, 5, 40, 1, 5, 20, 5))
    (order,), evaluation = found.assessment.plans[0], found.assessment.evaluation
    median = found.assessment.survey.var[0, 0, -1]
    for sample, value in zip(found.design.evaluation(), evaluation.objective(RISK)[:, 0], strict=True):
        profits = 3 * np.minimum(order, [demand_of(sample.start + row) for row in range(40)]) - order
        assert value == pytest.approx(np.mean(profits - RISK.share * np.abs(profits - median)))
    values = [value_of(each, np.arange(101)) for each in range(101)]
    assert max(values) <= found.optimum_bound.high
    assert max(values) - value_of(order, np.arange(101)) <= found.assessment.gaps[0].high
