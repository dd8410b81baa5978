"""The variables of mpi-sppy's `nonant_ef_suppl_list`: of the first stage, but implied by the plan."""

from typing import Any

import numpy as np
from pyomo.core.expr import identify_variables

from vpp_mpisppy.arrays import Bools, Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.translate import Translation


class Supplement:
    """They are the scenario's first-stage columns after the plan's `count`. `model` is its Pyomo model."""

    def __init__(self, scenario: Translation, count: int, solver_name: str, model: Any) -> None:
        self._count, self._solver_name, self._variables = count, solver_name, scenario.variables
        self._width = width = scenario.first_stage_columns
        entries = abs(scenario.program.matrix)
        columns = np.append(np.ones(width, bool), _cost_columns(scenario, count, model))
        recourse_rows = entries @ ~columns > 0
        their_rows = entries @ (columns & (np.arange(len(columns)) >= count)) > 0
        self._program = scenario.program.part(their_rows & ~recourse_rows, columns)
        self._reach_recourse = entries[recourse_rows][:, :width].sum(axis=0) > 0

    def lift(self, xhat: Floats) -> Floats:
        """The plan, and the best values that the first stage's constraints and costs then leave them."""
        program = self._program.fixing(xhat)
        x = open_solver(self._solver_name, program).solve().x
        return np.clip(0.0 if x is None else program.rounded(x), program.lower, program.upper)[: self._width]

    def plan(self, x: Floats) -> Floats:
        xhat = x[: self._count]
        differs = ~np.isclose(self.lift(xhat), x, rtol=1e-5, atol=1e-5)
        for column in np.flatnonzero(differs & self._reach_recourse):
            raise undecided(self._variables[column])
        return xhat


def undecided(variable: Any) -> InputError:
    return InputError(
        f"'{variable.name}' is in nonant_ef_suppl_list, but the first-stage variables and their constraints "
        "do not decide it. List it among the first-stage variables."
    )


def _cost_columns(scenario: Translation, count: int, model: Any) -> Bools:
    """The other columns through which the supplementary ones reach the first stage's cost.

    They come in blocks that share no row with the rest. A block counts if all that it costs is in the root
    node's cost, or if it is one variable that one equation defines.
    """
    from scipy.sparse.csgraph import connected_components

    program, width = scenario.program, scenario.first_stage_columns
    entries = abs(program.matrix)
    later, priced = entries[:, width:], program.objective[width:] != 0
    if not later.shape[1]:
        return np.zeros(0, bool)
    blocks = connected_components(later.T @ later, directed=False)[1]

    def in_block_with(columns: Bools) -> Bools:
        return np.isin(blocks, blocks[columns])

    cost = model._mpisppy_node_list[0].cost_expression
    named = {id(variable) for variable in identify_variables(cost)} if cost is not None else set()
    in_cost = np.array([id(variable) in named for variable in scenario.variables[width:]])
    if (in_cost | ~priced).all():  # some models give their whole objective as the root's cost
        in_cost[:] = False
    equations = program.row_lower == program.row_upper
    alone = (np.bincount(blocks)[blocks] == 1) & ((later > 0).sum(axis=0) == 1) & (later.T @ equations > 0)
    reached = later.T @ entries[:, count:width].sum(axis=1) > 0
    return in_block_with(reached) & (alone | (in_block_with(in_cost) & ~in_block_with(priced & ~in_cost)))
