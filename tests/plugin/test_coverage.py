"""A short run of benchmarks/bound_coverage.py."""

import runpy

import pytest
from scipy import stats
from stock_mpisppy import ROOT

from vpp_mpisppy import Problem, Settings, run_saa

SEEDS = 12
# Bounds that hold 95% of the time fall below this share in under 1 of 100 choices of the seeds.
LEAST = stats.binom.ppf(0.01, SEEDS, 0.95) / SEEDS


@pytest.fixture(scope="module")
def benchmark():
    return runpy.run_path(str(ROOT / "benchmarks" / "bound_coverage.py"))


@pytest.mark.parametrize(
    ("beta", "minimise", "options"),
    [(0, True, {}), (1, False, {}), (0, True, {"sampling": "sobol", "eval_batches": 10})],
)
def test_the_bounds_hold(benchmark, beta, minimise, options):
    valid = benchmark["shares"](beta, minimise, SEEDS, **options)[0]
    assert min(valid.optimum, valid.plan, valid.gap) >= LEAST
    assert valid.gap_size < 0.1


def test_the_papers_estimator_flatters_the_plan(benchmark):
    valid, paper = benchmark["shares"](0.5, False, SEEDS)
    assert min(valid.optimum, valid.plan, valid.gap) >= LEAST
    assert paper.gap_size < valid.gap_size / 2


@pytest.mark.parametrize(
    ("options", "estimator"), [({}, "valid"), ({}, "paper"), ({"target_gap": 0.02}, "valid")]
)
def test_the_benchmark_judges_what_saa_reports(benchmark, options, estimator):
    problem = Problem(module_name=benchmark["newsvendor"], module_args=["--minimise"])
    settings = Settings(beta=0.5, seed=3, estimator=estimator, **benchmark["SIZES"], **options)
    expected = benchmark["judged"](run_saa(problem, settings), 0.5, True)
    assert benchmark["outcomes"](0.5, True, 3, **options)[estimator == "paper"] == expected
