"""The branch-and-cut tree, on first stages with enough integer columns to need one."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import as_module, optimum, problems, random_problem

from vpp_mpisppy.lshaped.master import search, tree
from vpp_mpisppy.lshaped.master.branching import Branching, Split
from vpp_mpisppy.lshaped.solution import StopRules
from vpp_mpisppy.lshaped.strategy import solve_lshaped
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.risk import MeanCVaR
from vpp_mpisppy.samples import Sample


def solve(problem, beta, rel_gap=1e-6):
    count = len(problem.programs)
    model = Model(as_module(problem), lambda _: {}, num_scens=count)
    return solve_lshaped(model, Sample(0, count), MeanCVaR.of(beta, 0.6), StopRules(rel_gap), Team.alone())


@settings(max_examples=25)
@given(
    problems(integer=True, split=st.integers(6, 9), scenarios=3, height=4, width=st.integers(1, 3)),
    st.sampled_from([0, 0.5, 1]),
    st.sampled_from([0, 1e-6, 0.05]),
    st.sampled_from([3, 2000]),
)
def test_every_bound_holds_and_the_gap_closes(problem, beta, rel_gap, nodes_before_the_solver):
    truth = optimum(problem, beta, 0.6)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "_MOST_NODES", nodes_before_the_solver)
        found = solve(problem, beta, rel_gap)
    noise = 1e-6 * (1 + abs(truth))
    assert found.status == "optimal"
    assert found.objective - noise <= truth <= found.trace[:, 2].min() + noise
    assert found.bound - found.objective <= rel_gap * abs(found.objective) + noise


def test_keeping_the_leaves_saves_nodes(monkeypatch):
    problem = random_problem(1, scenarios=3, split=10, height=6, integer=True, complete=True)
    nodes, solve_leaf, search = [], tree.Tree._solve, tree.Tree.search
    monkeypatch.setattr(tree.Tree, "_solve", lambda *a: nodes.append(1) or solve_leaf(*a))
    kept, nodes_if_kept = solve(problem, 0.5), len(nodes)

    def search_afresh(self, *arguments):
        self._leaves = [tree._Leaf(-np.inf, 0, {})]
        return search(self, *arguments)

    monkeypatch.setattr(tree.Tree, "search", search_afresh)
    assert solve(problem, 0.5).objective == pytest.approx(kept.objective, rel=2e-6)
    assert 0 < nodes_if_kept < len(nodes) - nodes_if_kept


def test_splits_go_where_they_have_cost_most_and_to_the_plans_columns_first():
    branching, x = Branching(np.array([True, True, False, True]), 3), np.array([0.5, 2.8, 0.5, 0.5, 7.7])
    assert branching.splits(x)[0].column == 0
    for up in (False, True):
        for column, loss in ((0, 1.0), (1, 50.0), (3, 900.0)):
            branching.learn(Split(column, up, 0.5), loss)
    assert branching.splits(x) == [Split(1, False, pytest.approx(0.8)), Split(1, True, pytest.approx(0.2))]
    assert branching.splits(np.array([1.0, 2.0, 0.5, 0.5]))[0].column == 3
    assert branching.splits(np.array([1.0, -2.0, 0.5, 1e-9])) == []
