"""Solves the master with its integer columns, leaving out those that the LP relaxation rules out."""

from dataclasses import replace

import numpy as np

from vpp_mpisppy.lshaped.master import Master
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.program import Answer, Outcome


def solve_integer(master: Master, relaxed: Answer, best: float, tolerance: float, seconds: float) -> Answer:
    """`best` is the value of the best plan known. `x` is None, with a finite bound, if none can beat it."""
    program = master.program()
    assert relaxed.x is not None
    if relaxed.reduced_gains is not None and np.isfinite(best):
        # To move such a column by one costs the relaxation more than its lead over the best plan.
        settled = program.integer & (np.abs(relaxed.reduced_gains) > relaxed.bound - best)
        settled &= np.abs(relaxed.x - relaxed.x.round()) < 1e-9
        value = relaxed.x.round()
        program = replace(
            program,
            lower=np.where(settled, value, program.lower),
            upper=np.where(settled, value, program.upper),
        )
    answer = open_solver(master.solver_name, program).solve(seconds=seconds, abs_gap=tolerance / 2)
    if answer.outcome is Outcome.INFEASIBLE and np.isfinite(best):
        return Answer(Outcome.OPTIMAL, bound=best)
    return replace(answer, bound=max(answer.bound, best))
