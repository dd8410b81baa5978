"""One scenario's Pyomo model as matrices, with the first-stage variables in the first columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.solvers.program import Program


@dataclass(frozen=True)
class Translation:
    """`program` maximises `sign` times the model's objective; `variables` are its columns."""

    program: Program
    sign: int
    first_stage_columns: int
    variables: list[Any]


def translate(scenario: Any) -> Translation:
    variables = list(scenario._mpisppy_node_list[0].nonant_vardata_list)
    first_stage_columns = len(variables)
    column_of = {id(variable): column for column, variable in enumerate(variables)}

    def linear(expression: Any, owner: Any) -> tuple[list[int], list[float], float]:
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise InputError(f"'{owner.name}' is nonlinear. The L-shaped method needs a linear model.")
        for variable in terms.linear_vars:
            if id(variable) not in column_of:
                column_of[id(variable)] = len(variables)
                variables.append(variable)
        return [column_of[id(v)] for v in terms.linear_vars], terms.linear_coefs, terms.constant

    starts, columns, entries, row_lower, row_upper = [0], [], [], [], []
    for row in scenario.component_data_objects(pyo.Constraint, active=True):
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        row_columns, row_entries, constant = linear(body, row)
        columns += row_columns
        entries += row_entries
        starts.append(len(columns))
        row_lower.append(-np.inf if low is None else low - constant)
        row_upper.append(np.inf if high is None else high - constant)

    (objective,) = scenario.component_data_objects(pyo.Objective, active=True)
    sign = -1 if objective.is_minimizing() else 1
    gain_columns, gains, constant = linear(objective.expr, objective)
    gain = np.zeros(len(variables))
    gain[gain_columns] = gains
    bounds = np.array([(v.value, v.value) if v.fixed else v.bounds for v in variables], float).reshape(-1, 2)
    program = Program(
        sign * gain,
        sign * float(constant),
        csr_array((np.array(entries, float), columns, starts), shape=(len(row_lower), len(variables))),
        np.array(row_lower, float),
        np.array(row_upper, float),
        np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        np.array([not variable.is_continuous() for variable in variables], bool),
    )
    return Translation(program, sign, first_stage_columns, variables)
