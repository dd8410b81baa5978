"""A two-stage SMPS problem as an mpi-sppy model.

With `listed`, scenario n is the nth of all scenarios, with its probability. Otherwise it is a random draw
that depends on n alone.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.quiet_mpisppy import sputils
from vpp_mpisppy.readers.smps import SmpsProblem, read_smps
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers.program import Program
from vpp_mpisppy.solvers.pyomo_program import finite_bounds, linear_sum, row_relation
from vpp_mpisppy.subproblems.integer import scenarios_of
from vpp_mpisppy.subproblems.recourse import BatchRecourse, Scenarios

MOST_LISTED = 10_000


def scenario_creator(
    scenario_name: str, problem: SmpsProblem, listed: bool = False, sobol_sample: Sample | None = None
) -> Any:
    number = sputils.extract_num(scenario_name)
    sample = sobol_sample or Sample(number, 1)
    row = number - sample.start
    (program,), (probability,) = problem.scenarios(sample, range(row, row + 1), listed=listed)
    model = _model(scenario_name, problem, program)
    first_stage = list(model.x.values())[: problem.first_stage_columns]
    costs = problem.template.sign * program.objective[: len(first_stage)]
    sputils.attach_root_node(model, linear_sum(costs, np.arange(len(first_stage)), first_stage), first_stage)
    model._mpisppy_probability = float(probability) if listed else "uniform"
    return model


def scenario_names_creator(num_scens: int, start: int | None = None) -> list[str]:
    return [f"scen{(start or 0) + row}" for row in range(num_scens)]


def inparser_adder(cfg: Any) -> None:
    cfg.num_scens_optional()
    about = "a two-stage problem: the folder with its .cor, .tim and .sto files, or one or more of those"
    cfg.add_to_config("smps", about, _paths, None, argparse_args={"nargs": "+"})


def _paths(given: Any) -> str | list[str]:
    paths = [str(path) for path in given] if isinstance(given, list | tuple) else [str(given)]
    return paths[0] if len(paths) == 1 else paths


def kw_creator(cfg: Any) -> dict[str, Any]:
    """Without `--num-scens`, every scenario is listed, and their number is put into `cfg`."""
    if cfg.get("smps") is None:
        raise InputError("Give the problem's folder with --smps.")
    problem = read_smps(cfg.smps)
    if cfg.get("num_scens") is None:
        if (problem.scenario_count or np.inf) > MOST_LISTED:
            raise InputError(
                f"{problem.files[2]} has over {MOST_LISTED:,} scenarios. Draw some with --num-scens."
            )
        cfg.quick_assign("num_scens", int, problem.scenario_count)
        cfg.quick_assign("smps_listed", bool, True)
    return {"problem": problem, "listed": cfg.get("smps_listed", False)}


def scenario_denouement(rank: int, scenario_name: str, scenario: Any) -> None:
    """mpi-sppy calls this for each scenario after a run. There is nothing to add."""


def batch_recourse(problem: SmpsProblem, listed: bool = False) -> BatchRecourse | None:
    """The hook is for scenarios that share their first-stage constraints."""
    random = problem.template.limits_at_random(problem.first_stage_columns)
    return None if random else _TemplateRecourse(problem, listed)


@dataclass(frozen=True)
class _TemplateRecourse(BatchRecourse):
    problem: SmpsProblem
    listed: bool
    chunk_size, values_integers = 64, True

    def load(self, sample: Sample, rows: range, solver_name: str) -> Scenarios:
        programs, weights = self.problem.scenarios(sample, rows, listed=self.listed)
        return scenarios_of(programs, weights, self.problem.first_stage_columns, solver_name)


def _model(name: str, problem: SmpsProblem, program: Program) -> Any:
    template, model = problem.template, pyo.ConcreteModel(name)
    model.x = pyo.Var(template.columns)
    columns = list(model.x.values())
    for variable, low, high, integer in zip(
        columns, program.lower, program.upper, program.integer, strict=True
    ):
        variable.domain = pyo.Integers if integer else pyo.Reals
        variable.bounds = finite_bounds(low, high)
    model.rows = pyo.Constraint(template.rows)
    for row, row_name in enumerate(template.rows):
        if (relation := row_relation(program, row, columns)) is not None:
            model.rows[row_name] = relation
    coefficients = linear_sum(template.sign * program.objective, np.arange(len(columns)), columns)
    sense = pyo.maximize if template.sign > 0 else pyo.minimize
    model.objective = pyo.Objective(expr=coefficients + template.sign * program.constant, sense=sense)
    return model
