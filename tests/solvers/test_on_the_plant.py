"""Each solver on a short horizon of a real plant, and many small solves on two ranks."""

from functools import cache

import pytest
from mpi_jobs import succeed
from solver_names import OTHER_SOLVERS, installed

from vpp_mpisppy import Data, Problem, Settings, run_solve


@cache
def optimum(**settings):
    result = run_solve(Problem(case=2, data=Data(hours=8)), Settings(num_scens=3, alpha=0.6, **settings))
    assert result["status"] == "optimal"
    return result["objective"]


@pytest.mark.parametrize("name", OTHER_SOLVERS)
@pytest.mark.parametrize("way", [{}, {"recourse": "solver"}, {"method": "ef"}], ids=str)
def test_every_solver_finds_the_same_optimum(name, way):
    assert optimum(solver_name=installed(name), **way) == pytest.approx(optimum(), rel=2e-6)


MANY_SOLVES = """
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.through_pyomo import _trial
assert sum(open_solver("{name}", _trial(integer=True)).solve().objective for _ in range(250)) == 1000
"""


def test_500_small_solves_on_two_ranks_end_and_print_nothing():
    done = succeed(2, "-c", MANY_SOLVES.format(name=installed("glpk")))
    assert done.stdout + done.stderr == ""
