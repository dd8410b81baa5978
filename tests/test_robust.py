"""The worst expectation over a χ² ball."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from in_process import refusal
from scipy.optimize import minimize_scalar
from shared_files import ROOT

from vpp_mpisppy import Data, Problem, Settings, run_solve
from vpp_mpisppy.plugin.modules import import_model
from vpp_mpisppy.risk import WorstExpectation
from vpp_mpisppy.samples import Sample

NEWSVENDOR = ROOT / "examples" / "newsvendor.py"


@given(
    st.lists(st.tuples(st.integers(-9, 9), st.integers(-9, 9), st.integers(0, 5)), min_size=1, max_size=8),
    st.sampled_from([1e-6, 0.1, 1, 3, 100]),
    st.sampled_from([0, 1e6]),
)
def test_the_weights_lie_in_the_ball_and_meet_the_dual_bound(rows, radius, shift):
    profits, others, odds = np.array([(0, 0, 1), *rows], float).T
    risk, p, profits, others = WorstExpectation(radius), odds / odds.sum(), profits + shift, others + shift
    (q,), duals = risk.weights(profits, p), risk.duals(profits, p)
    assert q.min() >= 0 and q.sum() == pytest.approx(1) and not q[p == 0].any()
    assert np.sum((q - p)[p > 0] ** 2 / p[p > 0]) <= radius * (1 + 1e-6)
    assert risk.lower_bound(profits, p, duals) == pytest.approx(q @ profits, abs=1e-7 + 1e-9 * shift)
    assert risk.lower_bound(others, p, duals) <= risk.value(others, p) + 1e-7


def test_a_small_ball_takes_standard_deviations_off_the_mean():
    profits, equal = np.array([20.0, 0.0, 30.0, 10.0]), np.full(4, 0.25)
    assert WorstExpectation(0.09).value(profits, equal) == pytest.approx(15 - 0.3 * profits.std())
    assert WorstExpectation(3).value(profits, equal) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("way", [{}, {"recourse": "solver"}, {"method": "ef"}], ids=["hook", "LPs", "ef"])
def test_each_method_finds_the_newsvendors_optimum(way):
    demands = import_model(NEWSVENDOR).demands(Sample(0, 12), range(12))

    def loss(order):  # no weight falls to zero in so small a ball
        profits = 6 * order - 8 * np.maximum(order - demands, 0)
        return 0.2 * profits.std() - profits.mean()

    best = minimize_scalar(loss, bounds=(0, 500), options={"xatol": 1e-9}).fun
    problem = Problem(module_name=NEWSVENDOR, module_args=["--minimise"])
    results = run_solve(problem, Settings(risk="robust", radius=0.04, num_scens=12, **way))
    assert results["objective"] == pytest.approx(best, rel=2e-6) and results["risk"]["radius"] == 0.04


def test_the_plant_equals_its_extensive_form():
    day, robust = Problem(case=2, data=Data(hours=4)), {"risk": "robust", "radius": 2, "num_scens": 6}
    ours, form = (run_solve(day, Settings(**robust, method=method)) for method in ("lshaped", "ef"))
    assert ours["objective"] == pytest.approx(form["objective"], rel=2e-6) and form["status"] == "optimal"
    assert "chi-squared" in ours.summary()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--risk robust", "go together"),
        ("--radius 1", "go together"),
        ("--risk robust --radius 0", "above 0"),
        ("--risk robust --radius 1 --beta 0.3", "Give one of them"),
    ],
)
def test_refusals(options, cause):
    assert cause in refusal(f"solve {options}")
