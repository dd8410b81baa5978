"""The variables of mpi-sppy's `nonant_ef_suppl_list`: of the first stage, but implied by the plan."""

from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.translate import Translation


class Supplement:
    """They are the scenario's first-stage columns after the plan's `count`."""

    def __init__(self, scenario: Translation, count: int, solver_name: str) -> None:
        self._count, self._solver_name, self._variables = count, solver_name, scenario.variables
        first_stage = scenario.first_stage
        their_rows = abs(first_stage.matrix[:, count:]).sum(axis=1) > 0
        self._program = first_stage.part(their_rows, slice(None))
        technology = scenario.program.matrix[scenario.second_stage_rows][:, : scenario.first_stage_columns]
        self._reach_recourse = abs(technology).sum(axis=0) > 0

    def lift(self, xhat: Floats) -> Floats:
        """The plan, and the best values that the first-stage constraints then leave them."""
        program = self._program
        lower, upper = (np.append(xhat, side[self._count :]) for side in (program.lower, program.upper))
        x = open_solver(self._solver_name, replace(program, lower=lower, upper=upper)).solve().x
        return np.clip(0.0, lower, upper) if x is None else np.clip(program.rounded(x), lower, upper)

    def plan(self, x: Floats) -> Floats:
        xhat = x[: self._count]
        differs = ~np.isclose(self.lift(xhat), x, rtol=1e-5, atol=1e-5)
        for column in np.flatnonzero(differs & self._reach_recourse):
            raise InputError(
                f"'{self._variables[column].name}' is in nonant_ef_suppl_list, but the first-stage variables "
                "and their constraints do not decide it. List it among the first-stage variables."
            )
        return xhat
