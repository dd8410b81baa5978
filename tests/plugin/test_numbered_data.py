"""Modules whose data follow the scenario's number get no certificate from samples, and honest ones do."""

from types import ModuleType

import numpy as np
import pyomo.environ as pyo
import pytest
from mpisppy.tests.examples import farmer
from mpisppy.utils.config import Config
from mpisppy.utils.sputils import attach_root_node, extract_num
from numpy.random import default_rng as rng
from scipy.special import ndtri

from vpp_mpisppy import InputError, MMWConfidenceIntervals, Problem, Settings, run_frontier, run_gap, run_saa
from vpp_mpisppy.confidence.homogeneity import batches_differ, chance_of_lower
from vpp_mpisppy.plugin import fixed_list
from vpp_mpisppy.plugin.probe import cycle_of

SMALL = {"beta": 0, "eval_scens": 60, "eval_batches": 5, "selection_batches": 1, "gap_batches": 2}
TABLE = rng(0).uniform(20, 100, 100)
REFUSED = "not independent draws.*fixed_list=True"


def shop(demand, penalty=3):
    def scenario_creator(name, num_scens):
        m = pyo.ConcreteModel()
        m.x, m.short = pyo.Var(bounds=(0, 200)), pyo.Var(bounds=(0, None))
        m.meet = pyo.Constraint(expr=m.x + m.short >= float(demand(extract_num(name), num_scens)))
        m.cost = pyo.Objective(expr=m.x + penalty * m.short)
        attach_root_node(m, m.x, [m.x])
        m._mpisppy_probability = 1 / num_scens
        return m

    module = ModuleType("shop")
    vars(module).update(
        scenario_creator=scenario_creator,
        scenario_names_creator=lambda n, start=None: [f"scen{(start or 0) + i}" for i in range(n)],
        kw_creator=lambda cfg: {"num_scens": cfg.num_scens},
    )
    return module


def grid(k, n):
    return 20 + 80 * k / (n - 1)


def if_else(k, n):
    return 20 if k == 0 else 50 if k == 1 else 90


NUMBERED = {
    "grid": grid,
    "if and else": if_else,
    "clamped": lambda k, n: TABLE[min(k, n - 1)],
    "table with a default": lambda k, n: {0: 20, 3: 70, 4: 90}.get(k, 50),
    "trend with noise": lambda k, n: 50 + 0.001 * k + rng(k).normal(0, 10),
    "slow trend": lambda k, n: 50 + 2 * np.log1p(k) + rng(k).normal(0, 5),
    "decay": lambda k, n: 50 + 50 / (1 + k),
    "steps": lambda k, n: 20 + 10 * (k // 3),
    "regimes with noise": lambda k, n: [20, 50, 90][min(k // 3, 2)] + rng(k).normal(),
    "halves with noise": lambda k, n: (20 if k < n / 2 else 90) + rng(k).normal(),
    "quantiles": lambda k, n: 60 + 10 * ndtri((k + 0.5) / n),
    "scaled by the count": lambda k, n: rng(k).uniform(400, 900) / n,
}
HONEST = {
    "uniform": lambda k, n: rng(k).uniform(20, 100),
    "heavy tail": lambda k, n: 20 + rng(k).pareto(1.1),
    "rare event": lambda k, n: 150 if rng(k).random() < 0.02 else 50,
    "lognormal": lambda k, n: rng(k).lognormal(3, 1.5),
    "rare event with noise": lambda k, n: 50 + 100 * (rng(k).random() < 0.02) + rng([k, 1]).random(),
    "coin": lambda k, n: rng(k).choice([20, 90]),
    "bases with noise": lambda k, n: 20 + 5 * (k % 12) + rng(k).random(),
    "seeded by the count too": lambda k, n: rng([k, n]).uniform(20, 100),
    "nominal first": lambda k, n: 200 if k < 3 else rng(k).uniform(20, 100),
    "constant": lambda k, n: 50,
}


@pytest.mark.parametrize("kind", NUMBERED)
def test_data_that_follow_the_number_are_refused(kind):
    with pytest.raises(InputError, match=REFUSED):
        run_saa(Problem(module_name=shop(NUMBERED[kind])), Settings(num_scens=9))


def test_three_cases_with_noise_are_refused_and_a_few_odd_ones_among_many_are_named(caplog):
    module = shop(lambda k, n: if_else(k, n) + rng(k).normal())
    with pytest.raises(InputError, match="2 of its first scenarios lie far outside"):
        cycle_of(module, Config(), 3)
    assert cycle_of(module, Config(), 50) is None
    assert "The bounds are about the later ones" in caplog.text


def mmw(module, x, **options):
    cfg = Config()
    cfg.quick_assign("num_scens", int, 9)
    return MMWConfidenceIntervals(module, cfg, {"ROOT": [x]}, 10, 30, start=9, verbose=False, **options).run()


def test_every_job_refuses():
    problem, settings = Problem(module_name=shop(grid)), Settings(num_scens=9)
    for job in (
        lambda: run_gap(problem, settings, xhat=np.array([200.0])),
        lambda: run_frontier(problem, settings),
        lambda: mmw(shop(grid), 200),
    ):
        with pytest.raises(InputError, match=REFUSED):
            job()


@pytest.mark.parametrize(
    ("module", "count", "optimum"), [(shop(grid), 9, 90), (shop(if_else, penalty=2), 3, 230 / 3)]
)
def test_a_fixed_list_is_solved_whole(module, count, optimum):
    found = run_saa(Problem(module_name=module, fixed_list=True), Settings(beta=0, num_scens=count))
    assert [found[key]["estimate"] for key in ("lower_bound", "upper_bound")] == pytest.approx([optimum] * 2)


def test_mmw_draws_from_a_fixed_list():
    """The plan costs 200, and the optimum 90."""
    result = mmw(shop(grid), 200, fixed_list=True)
    assert result["Gbar"] == pytest.approx(110, abs=5) and result["gap_inner_bound"] > 110


def test_a_fixed_list_needs_its_length_and_a_module():
    with pytest.raises(InputError, match=r"Give Settings\.num_scens"):
        run_saa(Problem(module_name=shop(grid), fixed_list=True))
    with pytest.raises(InputError, match="cannot make 'scen100'"):
        run_saa(Problem(module_name=shop(lambda k, n: TABLE[k]), fixed_list=True), Settings(num_scens=101))
    with pytest.raises(InputError, match=r"Problem\.module_name"):
        Problem(case=1, fixed_list=True)


@pytest.mark.parametrize(
    ("demand", "count"), [(lambda k, n: grid(k % 9, 9), 20), (lambda k, n: grid(k % n, n), 9)]
)
def test_a_cycle_is_its_list(demand, count):
    found = run_saa(Problem(module_name=shop(demand)), Settings(beta=0, num_scens=count))
    assert found["listed"]["scenarios"] == 9 and found["expected"]["estimate"] == pytest.approx(90)


@pytest.mark.parametrize(
    ("demand", "finding"),
    [
        (grid, "from batch to batch"),
        (lambda k, n: grid(k % 1000, 1000), "from batch to batch"),
        (lambda k, n: TABLE[k % 100], "cycle"),
        (lambda k, n: rng(k).uniform(20, 40) + 50 * (k < 1000), "optima are far worse"),
    ],
)
def test_samples_that_contradict_one_another_end_the_run(demand, finding, monkeypatch):
    monkeypatch.setattr(fixed_list, "cycle_of", lambda *_: None)
    with pytest.raises(InputError, match=finding):
        run_saa(Problem(module_name=shop(demand)), Settings(num_scens=5, **SMALL))


@pytest.mark.parametrize("kind", HONEST)
def test_honest_draws_pass(kind):
    assert cycle_of(shop(HONEST[kind]), Config(), 50) is None
    assert not batches_differ(
        [np.array([HONEST[kind](k, 50) for k in ks]) for ks in np.arange(500).reshape(10, 50)]
    )


def test_the_stock_farmer_is_certified():
    found = run_saa(Problem(module_name=farmer), Settings(num_scens=3, replications=3, **SMALL))
    assert found["expected"]["estimate"] == pytest.approx(-131_000, rel=0.05)


def test_the_chance_is_fishers():
    """Three given values of ten are the lowest in one order of 120. Eight thresholds are tried."""
    assert chance_of_lower(np.arange(3.0), np.arange(3.0, 10)) == pytest.approx(8 / 120)
