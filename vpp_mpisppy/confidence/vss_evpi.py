"""What planning under uncertainty is worth: beside planning on the mean, and beside perfect foresight."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.runner import Job, SaaRunner
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.lshaped.distributed import normalised
from vpp_mpisppy.model import Model, probability_of
from vpp_mpisppy.parallel.pool import run_tasks
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.risk import NEUTRAL, CVaR, cvar
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.program import Program
from vpp_mpisppy.solvers.translate import translate

_SCENARIOS_PER_TASK = 20


@dataclass(frozen=True)
class Advantage:
    """How much better one way of planning does than another, in each batch."""

    mean: Floats
    cvar: Floats


@dataclass(frozen=True)
class VssEvpi:
    mean_plan: Floats | None  # None if the mean problem has no solution
    mean_plan_infeasible: float  # the share of scenarios
    stochastic_solution: Advantage | None  # of the plan over the mean plan
    perfect_information: Advantage  # of foresight over the plan


def vss_and_evpi(
    runner: SaaRunner,
    xhat: Floats,
    level: float,
    forecast: Sample,
    tests: Sequence[Sample],
    small: Sequence[Sample],
    forecaster: Model | None = None,
) -> VssEvpi:
    """Plans are compared on `tests`, and foresight, which is expensive, on `small`.

    `forecast` gives the mean. It is a sample of `forecaster`, if there is one.
    """
    plan = runner.value([xhat], small, [CVaR(level)], "Valuing", keep_profits=small[0].size)
    foresight = _foresight(runner, small, plan.probabilities)
    tails = [cvar(best, chances, level) for best, chances in zip(foresight, plan.probabilities, strict=True)]
    informed = Advantage(
        (foresight * plan.probabilities).sum(axis=1) - plan.mean[:, 0], tails - plan.cvar[:, 0, 0]
    )
    planner = replace(runner, model=forecaster) if forecaster else runner
    mean_plan = runner.team.from_root(lambda: plan_for_the_mean(planner, forecast))
    if mean_plan is None:
        return VssEvpi(None, 1.0, None, informed)
    both = runner.value([xhat, mean_plan], tests, [CVaR(level)], "Valuing the mean plan")
    if both.infeasible.any():
        return VssEvpi(mean_plan, float(both.infeasible[:, 1].mean()), None, informed)
    stochastic = Advantage(both.mean[:, 0] - both.mean[:, 1], both.cvar[:, 0, 0] - both.cvar[:, 1, 0])
    return VssEvpi(mean_plan, 0.0, stochastic, informed)


def _foresight(runner: SaaRunner, samples: Sequence[Sample], probabilities: Floats) -> Floats:
    """Each scenario's profit under a plan made for it alone; 0 for one that cannot happen."""

    def work(task: tuple[Sample, range], team: Team) -> Floats:
        sample, rows = task
        chances, profits = probabilities[samples.index(sample)], np.zeros(len(rows))
        for place in np.flatnonzero(chances[rows]):
            alone = Job(Sample(sample.start + rows[place], 1), (NEUTRAL,))
            profits[place] = single.solve_one(alone, team)[0].objective
        return profits

    single = replace(runner, model=runner.model_for(samples[0]).with_options_for(samples[0].size))
    tasks = [
        (sample, range(first, min(first + _SCENARIOS_PER_TASK, sample.size)))
        for sample in samples
        for first in range(0, sample.size, _SCENARIOS_PER_TASK)
    ]
    profits = run_tasks(runner.team, tasks, work, label="Planning with foresight", store=runner.store)
    return np.concatenate(profits).reshape(len(samples), -1)


def plan_for_the_mean(runner: SaaRunner, sample: Sample) -> Floats | None:
    model = runner.model_for(sample)
    scenario = model.hook.mean_scenario(sample) if model.hook else None
    program = _mean_program(model, sample) if scenario is None else translate(scenario).program
    solver = open_solver(model.solver_name, program)
    x = solver.solve(seconds=runner.rules.time_limit, rel_gap=runner.rules.rel_gap).x
    if x is None:
        return None
    return model.plan(model.lift(program.rounded(x)[: len(model.names)]))


def _mean_program(model: Model, sample: Sample) -> Program:
    """Columns are matched by name, since a coefficient of zero can hide one from a scenario."""
    programs, weights, columns = [], [], []
    column_of: dict[str, int] = {}
    for name in model.scenario_names(sample, range(sample.size)):
        translation = translate(scenario := model.scenario(sample, name))
        if weight := probability_of(scenario):
            programs.append(translation.program)
            weights.append(weight)
            columns.append(
                np.array([column_of.setdefault(v.name, len(column_of)) for v in translation.variables])
            )
    if len({len(program.row_lower) for program in programs}) > 1:
        raise InputError(
            "The scenarios differ in their constraints, so they have no mean. Leave out Settings.worth."
        )
    probabilities, width = normalised(np.array(weights)), len(column_of)
    coefficients, lower, upper, seen = np.zeros((4, width))
    integer, matrix = np.zeros(width, bool), csr_array((len(programs[0].row_lower), width))
    for program, own, probability in zip(programs, columns, probabilities, strict=True):
        for total, values in (
            (coefficients, program.objective),
            (lower, program.lower),
            (upper, program.upper),
            (seen, 1.0),
        ):
            total[own] += probability * values
        integer[own] |= program.integer
        part = program.matrix
        matrix = matrix + csr_array((probability * part.data, own[part.indices], part.indptr), matrix.shape)

    def mean(name: str) -> Any:
        return sum(p * getattr(program, name) for p, program in zip(probabilities, programs, strict=True))

    return Program(
        coefficients,
        mean("constant"),
        matrix,
        mean("row_lower"),
        mean("row_upper"),
        lower / seen,
        upper / seen,
        integer,
    )
