"""A solver's point, checked by Pyomo against the model as it was written."""

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import RunError
from vpp_mpisppy.solvers.program import slack_at
from vpp_mpisppy.solvers.translate import Translation

# The solves have their own tolerance. What is caught here lies well beyond it.
_MARGIN = 10.0


def verify(translation: Translation, x: Floats, where: str) -> None:
    """Leaves the point in the model. Given first-stage values alone, it checks the rows of that stage."""
    program, given = translation.program, len(x)
    padded = np.append(x, np.zeros(len(program.objective) - given))
    row_slack, slack = (_MARGIN * s for s in slack_at(padded, program.integer, abs(program.matrix)))
    for variable, value, allowed in zip(translation.variables, x.tolist(), slack.tolist(), strict=False):
        low, high = (variable.value,) * 2 if variable.fixed else variable.bounds
        _require(variable, low, value, high, allowed, where)
        if variable.is_integer():
            _require(variable, round(value), value, round(value), allowed, where)
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
    later = translation.second_stage_rows & (given < len(padded))
    for row in np.flatnonzero(~later):
        constraint = translation.constraints[row]
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        _require(constraint, low, value_of(body), high, row_slack[row], where)


def value_of(expression: object) -> float:
    if (value := pyo.value(expression, exception=False)) is None:
        for variable in identify_variables(expression):
            if variable.value is None:  # its coefficient is 0, so no solver saw it
                variable.set_value(0.0, skip_validation=True)
        value = pyo.value(expression)
    return float(value)


def _require(
    part: pyo.Component, low: float | None, value: float, high: float | None, slack: float, where: str
) -> None:
    miss = max(0.0 if low is None else low - value, 0.0 if high is None else value - high)
    if miss > slack or np.isnan(value):
        raise RunError(
            f"The solver's answer breaks '{part.name}' of {where} by {miss:.3g}, so no plan is reported. "
            "Bring the model's largest and smallest numbers nearer together, "
            "or try another Settings.solver_name."
        )
