"""Cuts on each part of a plant, against the extensive form."""

from dataclasses import replace

import numpy as np
import pytest
from random_plants import RULES, case_with_every_key

from vpp_mpisppy.lshaped import strategy
from vpp_mpisppy.lshaped.master.by_part import ByPartMaster
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.risk import MeanCVaR, WorstExpectation

RISKS = [*(MeanCVaR.of(beta, 0.6) for beta in (0, 0.5, 1)), WorstExpectation(0.3)]


def check(case, risks):
    """Each solve inherits from the one before."""
    model = case.model()
    assert isinstance(strategy._choose_master(model, case.sample, risks[0], np.empty(0)), ByPartMaster)
    solutions = strategy.solve_sample(
        model, case.sample, risks, RULES, Team.alone(), method=strategy.Method.LSHAPED_ONLY
    )
    for risk, found in zip(risks, solutions, strict=True):
        truth = replace(case, risk=risk).extensive().objective
        assert found.status == "optimal" and found.objective == pytest.approx(truth, rel=1e-7, abs=1e-5)
        assert found.trace[:, 2].min() >= truth - 1e-7 * abs(truth) - 1e-5


@pytest.mark.parametrize("with_grid", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_any_plant_under_any_measure(monkeypatch, seed, with_grid):
    monkeypatch.setattr(strategy, "_FEWEST_PARTS", 1)
    check(case_with_every_key(seed, with_grid=with_grid, thermal=2, contract=1, most_hours=6), RISKS)


@pytest.mark.parametrize("seed", range(2))
def test_a_fleet_with_an_impossible_scenario(seed):
    case = case_with_every_key(seed, with_grid=False, thermal=8, reserves=False)
    scenarios = case.scenarios.take([0, *range(len(case.scenarios))])
    probability = np.append(0.0, np.full(len(case.scenarios), 1 / len(case.scenarios)))
    check(replace(case, scenarios=replace(scenarios, probability=probability)), RISKS[1:3])
