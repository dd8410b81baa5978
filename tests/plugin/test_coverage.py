"""A short run of benchmarks/bound_coverage.py."""

import runpy

import numpy as np
import pytest
from scipy import stats
from stock_mpisppy import ROOT

from vpp_mpisppy import run_saa
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.lshaped.solution import Solution
from vpp_mpisppy.risk import tail_weights

SEEDS = 250


def least_share(promise):
    """A bound that keeps its promise falls below this for 1 in 1,000 choices of the seeds."""
    return stats.binom.ppf(0.001, SEEDS, promise) / SEEDS


@pytest.fixture(scope="module")
def benchmark():
    return runpy.run_path(str(ROOT / "benchmarks" / "bound_coverage.py"))


@pytest.fixture
def solved_by_sorting(benchmark, monkeypatch):
    """A sample's best order is a weighted quantile of its demands. That makes hundreds of runs affordable."""
    model = benchmark["newsvendor"]

    def solve_one(stages, job, team):
        (risk,), demands = job.risks, np.sort(model.demands(job.sample, range(job.sample.size)))
        equal = np.full(len(demands), 1 / len(demands))
        weights = risk.mean_weight * equal + risk.cvar_weight * tail_weights(demands, equal, risk.alpha)
        ratio = (model.PRICE - model.COST) / (model.PRICE - model.SALVAGE)
        order = demands[[np.searchsorted(np.cumsum(weights), ratio)]]
        best = float(weights @ model.Days(demands).profits(order))
        return [Solution(order, best, best, "gap_closed", 0, 0.0, np.empty((0, 3)))]

    monkeypatch.setattr(SaaRunner, "solve_one", solve_one)


@pytest.mark.usefixtures("solved_by_sorting")
@pytest.mark.parametrize(("beta", "minimise"), [(0, True), (1, False)])
def test_the_bounds_hold(benchmark, beta, minimise):
    row = benchmark["Row"]("", beta, minimise, {"eval_batches": 10})
    ((share, _),) = benchmark["shares"](benchmark["outcomes"]([row], range(SEEDS)))
    assert min(share.optimum, share.plan, share.plan_other_end) >= least_share(0.975)
    assert share.gap >= least_share(0.95) and share.gap_size < 0.1


def test_so_many_seeds_would_expose_a_weak_bound():
    for promise, held in [(0.975, 0.88), (0.95, 0.8)]:
        assert stats.binom.sf(SEEDS * least_share(promise) - 1, SEEDS, held) < 0.01


@pytest.mark.usefixtures("solved_by_sorting")
def test_the_papers_estimator_flatters_the_plan(benchmark):
    rows = [benchmark["Row"]("", 0.5, False, {"estimator": name}) for name in ("valid", "paper")]
    (valid, _), (paper, _) = benchmark["shares"](benchmark["outcomes"](rows, range(12)))
    assert paper.gap_size < valid.gap_size / 2


def test_sorting_finds_the_plans_and_optima_of_the_solver(benchmark, request):
    rows = [benchmark["Row"]("", beta, False, {}) for beta in (0.4, 1)]
    solver = list(benchmark["outcomes"](rows, [1]))
    request.getfixturevalue("solved_by_sorting")
    assert np.array(list(benchmark["outcomes"](rows, [1]))) == pytest.approx(np.array(solver), abs=1e-5)


def test_the_benchmark_judges_what_saa_reports(benchmark):
    """Though its rows share their work."""
    options = [{}, {"estimator": "paper"}, {"target_gap": 0.02}, {"sampling": "sobol"}]
    rows = [benchmark["Row"]("", 0.5, True, each) for each in options]
    (found,) = benchmark["outcomes"](rows, [3])
    for row, (outcome, _) in zip(rows, found, strict=True):
        assert outcome == benchmark["judged"](run_saa(row.problem(), row.settings(3)), row)
