"""The last steps before a plan is reported: the user's scenarios must allow it, and their samples agree."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.homogeneity import check_batches, optima_fall_short, refusal
from vpp_mpisppy.confidence.procedures import Assessment, bounds_of
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.jobs.setup import Setup
from vpp_mpisppy.lshaped.solution import Solution
from vpp_mpisppy.model import Model, probability_of
from vpp_mpisppy.risk import RiskMeasure
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.translate import Translation, translate_model
from vpp_mpisppy.solvers.verify import verify

_SCENARIOS_CHECKED = 5


def check_plans(setup: Setup, runner: SaaRunner, found: Sequence[tuple[Floats, Sample]]) -> None:
    """Collective. Each plan comes with the sample that it was made for.

    An extensive form is checked in full as it is solved, and a plant has no constraint that a user wrote.
    """

    def check_all() -> None:
        for xhat, sample in found:
            _check(runner.model_for(sample), xhat, sample)

    if not runner.extensive and setup.plant is None:
        runner.team.from_root(check_all)


def check_samples(
    setup: Setup,
    runner: SaaRunner,
    assessment: Assessment,
    solved: Sequence[tuple[RiskMeasure, Sequence[Solution]]] = (),
) -> None:
    """Collective. `solved` has the replications of each measure. Only a module's draws are not our own."""

    def check_all() -> None:
        check_batches(setup.name, [assessment.survey, assessment.evaluation])
        optima = [(risk, solutions, setup.design.num_scens) for risk, solutions in solved]
        optima += [(setup.risk, assessment.gap_solutions, gap.size) for gap in setup.design.gap()[:1]]
        for (risk, solutions, size), plan in product(optima, range(len(assessment.plans))):
            if optima_fall_short(bounds_of(solutions), size, assessment.evaluation, plan, risk):
                raise refusal(setup.name, "the samples' optima are far worse than a plan is on others")

    if setup.problem.module_name is not None and not setup.drawn_from:
        runner.team.from_root(check_all)


def _check(model: Model, xhat: Floats, sample: Sample) -> None:
    x = xhat if model.hook else model.lift(xhat)
    for row in np.unique(np.linspace(0, sample.size - 1, _SCENARIOS_CHECKED).round().astype(int)).tolist():
        (name,) = model.scenario_names(sample, range(row, row + 1))
        if probability_of(scenario := model.scenario(sample, name)):
            translation = translate_model(scenario, model.first_stage_of(scenario))
            verify(translation, _with_recourse(translation, x, model.solver_name), f"scenario '{name}'")


def _with_recourse(translation: Translation, x: Floats, solver_name: str) -> Floats:
    """A plan on the edge of feasibility may leave a fresh solver no recourse. Then it is checked alone."""
    full, rows = translation.program, translation.second_stage_rows
    if len(x) == len(full.objective):
        return x
    program, used = full.part(rows, slice(len(x), None)), full.matrix[rows][:, : len(x)] @ x
    program = replace(program, row_lower=program.row_lower - used, row_upper=program.row_upper - used)
    recourse = open_solver(solver_name, program).solve().x
    return x if recourse is None else np.append(x, recourse)
