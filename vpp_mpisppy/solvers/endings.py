"""Why a solver that Pyomo drives has stopped. Pyomo's own word is too coarse for some of them."""

from enum import Enum, auto
from typing import Any

from pyomo.opt import TerminationCondition as Condition


class Ending(Enum):
    OPTIMAL = auto()
    LIMIT = auto()
    LIMIT_WITHOUT_POINT = auto()
    NO_OPTIMUM = auto()  # infeasible or unbounded, which interfaces mix up
    INTERRUPTED = auto()
    FAILED = auto()


# We set no limit but time, so any other is a failure, like every condition that is not listed.
_ENDINGS = {
    Condition.optimal: Ending.OPTIMAL,
    Condition.globallyOptimal: Ending.OPTIMAL,
    Condition.locallyOptimal: Ending.OPTIMAL,
    Condition.maxTimeLimit: Ending.LIMIT,
    Condition.feasible: Ending.LIMIT,
    Condition.intermediateNonInteger: Ending.LIMIT_WITHOUT_POINT,
    Condition.infeasible: Ending.NO_OPTIMUM,
    Condition.unbounded: Ending.NO_OPTIMUM,
    Condition.infeasibleOrUnbounded: Ending.NO_OPTIMUM,
}
# Pyomo calls these errors. CPLEX's 5 and 115 are optimal but for rounding in unscaling.
_CPLEX_STATUSES = {
    5: Ending.OPTIMAL,
    115: Ending.OPTIMAL,
    108: Ending.LIMIT_WITHOUT_POINT,
    13: Ending.INTERRUPTED,
    113: Ending.INTERRUPTED,
    114: Ending.INTERRUPTED,
}
_GUROBI_STATUSES = {11: Ending.INTERRUPTED}
_XPRESS_STOPS = {1: Ending.LIMIT, 2: Ending.INTERRUPTED}


def ending_of(solver: str, condition: Condition, native: Any | None) -> Ending:
    """`native` is the solver's own model, where the interface has one."""
    if condition in _ENDINGS:
        return _ENDINGS[condition]
    if solver == "glpk" and condition == Condition.other:
        return Ending.NO_OPTIMUM  # its solution is "undefined" when the relaxation has no optimum
    if solver == "scip" and condition == Condition.resourceInterrupt:
        return Ending.INTERRUPTED
    if native is not None and solver == "cplex":
        return _CPLEX_STATUSES.get(native.solution.get_status(), Ending.FAILED)
    if native is not None and solver == "gurobi":
        return _GUROBI_STATUSES.get(native.Status, Ending.FAILED)
    if native is not None and solver == "xpress":
        return _XPRESS_STOPS.get(int(native.attributes.stopstatus), Ending.FAILED)
    return Ending.FAILED
