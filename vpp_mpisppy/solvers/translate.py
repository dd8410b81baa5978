"""One scenario's Pyomo model as matrices, with the first-stage variables in the first columns."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from vpp_mpisppy.arrays import Bools, Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.solvers.program import Program

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
_NO_LIMIT = 1e20  # and above: HiGHS and CPLEX take it so, and other solvers would not


@dataclass(frozen=True)
class Translation:
    """`program` maximises `sign` times the model's objective; `variables` are its columns."""

    program: Program
    sign: int
    first_stage_columns: int
    variables: list[Any]
    constraints: list[Any]  # its rows

    @cached_property
    def second_stage_rows(self) -> Bools:
        return abs(self.program.matrix[:, self.first_stage_columns :]).sum(axis=1) > 0

    @property
    def second_stage_entries(self) -> int:
        return int(np.diff(self.program.matrix.indptr)[self.second_stage_rows].sum())

    @cached_property
    def first_stage(self) -> Program:
        """The first-stage columns, and the rows that touch no others."""
        return self.program.part(~self.second_stage_rows, slice(self.first_stage_columns))


class _Columns:
    """Numbers the variables as they are met. A fixed one counts as a constant."""

    def __init__(self, first_stage: list[Any]) -> None:
        self.variables = list(first_stage)
        self._numbers = {id(variable): column for column, variable in enumerate(first_stage)}

    def linear(self, expression: Any, owner: Any) -> tuple[list[int], list[float], float]:
        terms = generate_standard_repn(expression, quadratic=False)
        if terms.nonlinear_expr is not None:
            raise InputError(f"'{owner.name}' is nonlinear. Only linear models can be solved: linearise it.")
        numbers = self._numbers
        for variable in terms.linear_vars:
            if id(variable) not in numbers:
                numbers[id(variable)] = len(self.variables)
                self.variables.append(variable)
        return [numbers[id(variable)] for variable in terms.linear_vars], terms.linear_coefs, terms.constant


def translate(scenario: Any) -> Translation:
    return translate_model(scenario, first_stage_variables(scenario))


def translate_model(scenario: Any, first_stage: list[Any]) -> Translation:
    _refuse_other_components(scenario)
    objective = active_objective(scenario)
    columns = _Columns(first_stage)
    constraints = list(scenario.component_data_objects(pyo.Constraint, active=True))
    starts, indices, entries, row_lower, row_upper = [0], [], [], [], []
    try:
        for part in constraints:
            low, body, high = part.to_bounded_expression(evaluate_bounds=True)
            row_columns, row_entries, constant = columns.linear(body, part)
            indices += row_columns
            entries += row_entries
            starts.append(len(indices))
            row_lower.append(-np.inf if low is None else low - constant)
            row_upper.append(np.inf if high is None else high - constant)
        part = objective
        objective_columns, terms, constant = columns.linear(objective.expr, objective)
    except (TypeError, ValueError, ZeroDivisionError) as error:
        _refuse_fixed_without_value(identify_variables(part.expr))
        raise InputError(f"'{part.name}' cannot be evaluated: {' '.join(str(error).split())}") from None

    variables, sign = columns.variables, -1 if objective.is_minimizing() else 1
    coefficients = np.zeros(len(variables))
    coefficients[objective_columns] = terms
    program = Program(
        sign * coefficients,
        sign * float(constant),
        csr_array((np.array(entries, float), indices, starts), shape=(len(constraints), len(variables))),
        *_limits(np.array(row_lower, float), np.array(row_upper, float)),
        *_limits(*_bounds(variables)),
        integrality(variables),
    )
    _refuse_missing_numbers(program, constraints, objective)
    return Translation(program, sign, len(first_stage), variables, constraints)


def first_stage_variables(scenario: Any) -> list[Any]:
    nodes = getattr(scenario, "_mpisppy_node_list", None)
    if not nodes:
        raise InputError(
            "The scenario does not say which variables are of the first stage. In scenario_creator, call "
            "mpisppy.utils.sputils.attach_root_node(model, first_stage_cost, first_stage_variables)."
        )
    if len(nodes) > 1:
        raise InputError(f"The model has {len(nodes) + 1} stages, and only two-stage models can be solved.")
    variables, seen = list(nodes[0].nonant_vardata_list), set()
    for variable in variables:
        if variable.ctype is not pyo.Var or variable.is_indexed():
            raise InputError(
                f"'{variable.name}' is among the first-stage variables, but is no single Var. List only "
                "Vars, their entries, and slices that end in entries, such as model.block[:].x[:]."
            )
        if id(variable) in seen:
            raise InputError(f"'{variable.name}' is among the first-stage variables twice. List it once.")
        seen.add(id(variable))
    _refuse_fixed_without_value(variables)
    return variables


def supplementary_variables(scenario: Any) -> list[Any]:
    """Those of `nonant_ef_suppl_list` that are not first-stage variables already."""
    root = scenario._mpisppy_node_list[0]
    listed = {id(variable) for variable in root.nonant_vardata_list}
    return list({id(v): v for v in root.nonant_ef_suppl_vardata_list if id(v) not in listed}.values())


def _refuse_fixed_without_value(variables: Iterable[Any]) -> None:
    for variable in variables:
        if variable.fixed and variable.value is None:
            raise InputError(f"'{variable.name}' is fixed without a value. Give it one, or unfix it.")


def active_objective(scenario: Any) -> Any:
    objectives = list(scenario.component_data_objects(pyo.Objective, active=True))
    if not objectives:
        raise InputError("The scenario has no active objective. Give it exactly one.")
    if len(objectives) > 1:
        names = ", ".join(f"'{objective.name}'" for objective in objectives[:3])
        raise InputError(f"The scenario has {len(objectives)} active objectives ({names}). Keep one active.")
    return objectives[0]


def _refuse_other_components(scenario: Any) -> None:
    """SOS sets, disjunctions and the like would otherwise be left out without a word."""
    for kind in sorted(scenario.collect_ctypes(active=True), key=lambda kind: kind.__name__):
        if issubclass(kind, ActiveComponent) and kind not in _UNDERSTOOD:
            for component in scenario.component_data_objects(kind, active=True):
                raise InputError(
                    f"'{component.name}' is a {kind.__name__}, and only linear constraints can be solved. "
                    "Write it with binary variables, by hand or by one of Pyomo's transformations."
                )


def _limits(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.where(lower <= -_NO_LIMIT, -np.inf, lower), np.where(upper >= _NO_LIMIT, np.inf, upper)


def _bounds(variables: list[Any]) -> tuple[Floats, Floats]:
    pairs = [(variable.value,) * 2 if variable.fixed else variable.bounds for variable in variables]
    lower, upper = np.array(pairs, float).reshape(-1, 2).T  # None becomes NaN
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def integrality(variables: list[Any]) -> Bools:
    one_of_each_domain = {id(variable.domain): variable for variable in variables}
    integral = {domain: _is_integer(variable) for domain, variable in one_of_each_domain.items()}
    return np.array([integral[id(variable.domain)] for variable in variables], bool)


def _is_integer(variable: Any) -> bool:
    low, _, step = variable.domain.get_interval() or (None, None, None)
    if step == 0:
        return False
    if step == 1 and (low is None or low == int(low)):
        return True
    raise InputError(
        f"The domain of '{variable.name}' is neither an interval nor a range of integers. "
        "Write it with binary variables."
    )


def _refuse_missing_numbers(program: Program, constraints: list[Any], objective: Any) -> None:
    bad_rows = np.isnan(program.row_lower) | np.isnan(program.row_upper)
    bad_entries = np.flatnonzero(~np.isfinite(program.matrix.data))
    bad_rows[np.searchsorted(program.matrix.indptr, bad_entries, side="right") - 1] = True
    if bad_rows.any() or not np.isfinite(program.objective.sum() + program.constant):
        part = constraints[bad_rows.argmax()] if bad_rows.any() else objective
        raise InputError(f"'{part.name}' holds a number that is infinite or NaN. Check the scenario's data.")
