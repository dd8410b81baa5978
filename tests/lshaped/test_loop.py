import gc

import foreign_model
import pytest

from scenario_creators import vpp
from vpp_mpisppy.lshaped.distributed import DistributedSubproblems
from vpp_mpisppy.lshaped.master import search
from vpp_mpisppy.lshaped.master.problem import Master
from vpp_mpisppy.lshaped.solution import Solution, StopRules
from vpp_mpisppy.lshaped.strategy import Method, solve_lshaped, solve_sample
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.readers.plant import paper_case
from vpp_mpisppy.risk import MeanCVaR, worst_of
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.uncertainty.paper_week import paper_week

SAMPLE, RISK = Sample(0, 200), MeanCVaR.of(0.5, 0.9)


def model_of(case):
    keywords = {"plant": paper_case(case), "source": paper_week(168)}
    return Model(vpp, lambda _: keywords, num_scens=1)


@pytest.fixture(scope="module")
def peaker():
    return model_of(2)


@pytest.fixture(scope="module")
def optimum(peaker):
    return solve_lshaped(peaker, SAMPLE, RISK, StopRules(), Team.alone())


@pytest.mark.parametrize(
    ("rules", "status", "iterations"),
    [
        (StopRules(max_iterations=1), "iteration_limit", 1),
        (StopRules(max_iterations=3), "iteration_limit", 3),
        (StopRules(time_limit=1e-9), "time_limit", 1),
    ],
)
def test_a_limit_leaves_a_plan_and_a_bound_that_holds(peaker, optimum, rules, status, iterations):
    stopped = solve_lshaped(peaker, SAMPLE, RISK, rules, Team.alone())
    assert (stopped.stop, stopped.status, stopped.iterations) == (status, status, iterations)
    assert stopped.objective < optimum.objective < stopped.bound < float("inf")
    assert peaker.first_stage(SAMPLE).allows(peaker.lift(stopped.xhat))


def test_a_loose_gap_stops_sooner_and_holds(peaker, optimum):
    loose = solve_lshaped(peaker, SAMPLE, RISK, StopRules(rel_gap=0.02), Team.alone())
    assert loose.status == "optimal" and loose.iterations < optimum.iterations
    assert loose.objective <= optimum.bound <= loose.bound <= 1.02 * loose.objective


def test_a_gap_of_zero_ends_at_the_solvers_precision(peaker, optimum):
    exact = solve_lshaped(peaker, SAMPLE, RISK, StopRules(rel_gap=0), Team.alone())
    assert exact.status == "optimal" and exact.iterations < 50
    assert exact.bound == pytest.approx(exact.objective, rel=1e-9)


@pytest.mark.parametrize(
    ("status", "stalled"),
    [("optimal", False), ("time_limit", False), ("iteration_limit", False), ("iteration_limit", True)],
)
def test_a_checkpoint_from_before_the_reasons_had_names_keeps_its_status(optimum, status, stalled):
    fields = {name: value for name, value in vars(optimum).items() if name != "stop"}
    stored = Solution.stored(**fields, status=status, stalled=stalled)
    assert (stored.status, stored.stalled) == (status, stalled)


def test_a_warm_start_is_the_first_incumbent(peaker, optimum):
    warm = solve_lshaped(peaker, SAMPLE, RISK, StopRules(max_iterations=1), Team.alone(), start=optimum.xhat)
    assert warm.objective == pytest.approx(optimum.objective, rel=1e-12)


@pytest.fixture(scope="module")
def without_a_hook():
    return Model(foreign_model, lambda size: {"num_scens": size}, num_scens=1)


@pytest.mark.parametrize("model", ["peaker", "without_a_hook"])
def test_inherited_cuts_save_iterations_and_change_no_optimum(request, model):
    model, rules, team = request.getfixturevalue(model), StopRules(), Team.alone()
    settings = [(0, 0.9), (0.3, 0.9), (0.4, 0.9), (0.5, 0.9), (1, 0.9), (1, 0.5), (0.5, 0.5), (0.5, 0.95)]
    risks, sample = [MeanCVaR.of(*setting) for setting in settings], Sample(0, 60)
    together = solve_sample(model, sample, risks, rules, team, method=Method.LSHAPED_ONLY)
    starts = [None, *(solution.xhat for solution in together[:-1])]
    apart = [
        solve_lshaped(model, sample, r, rules, team, start=s) for r, s in zip(risks, starts, strict=True)
    ]
    assert [s.objective for s in together] == pytest.approx([s.objective for s in apart], rel=1e-6)
    assert sum(s.iterations for s in together) < sum(s.iterations for s in apart)


@pytest.mark.parametrize("model", ["peaker", "without_a_hook"])
def test_a_solve_frees_its_master_and_scenarios_without_the_collector(request, model):
    """The collector does not see how large they are, so in a long run they would pile up."""

    def held():
        return sum(issubclass(type(thing), Master | DistributedSubproblems) for thing in gc.get_objects())

    model = request.getfixturevalue(model)
    gc.disable()
    try:
        before = held()
        solve_sample(model, Sample(0, 10), [RISK], StopRules(), Team.alone(), method=Method.LSHAPED)
        assert held() == before
    finally:
        gc.enable()


@pytest.mark.parametrize("start", [5000, 15_000])
def test_our_tree_and_the_solvers_find_the_same_worst_case_optimum(monkeypatch, start):
    problem = model_of(1), Sample(start, 5000), MeanCVaR.of(1, worst_of(5000)), StopRules(), Team.alone()
    ours = solve_lshaped(*problem)
    handed_over, hand_over = [], search.Search._by_solver
    monkeypatch.setattr(search, "_MOST_NODES", 0)
    monkeypatch.setattr(search.Search, "_by_solver", lambda *a: handed_over.append(1) or hand_over(*a))
    theirs = solve_lshaped(*problem)
    assert handed_over and ours.status == theirs.status == "optimal"
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)
