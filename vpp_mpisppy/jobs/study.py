"""The paper's numerical study."""

from dataclasses import asdict, replace
from pathlib import Path

from vpp_mpisppy.checks import checks_arguments
from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.jobs import describe
from vpp_mpisppy.jobs.inputs import scenario_model
from vpp_mpisppy.jobs.loading import Loaded
from vpp_mpisppy.jobs.run import Run
from vpp_mpisppy.jobs.setup import design_for, runner_for
from vpp_mpisppy.options import Output, Problem, Settings
from vpp_mpisppy.paper.design import Study
from vpp_mpisppy.paper.experiment import Experiment, carry_out
from vpp_mpisppy.paper.records import Records
from vpp_mpisppy.paper.tables import tables
from vpp_mpisppy.results.study import Optimisation, StudyResult

_USED = ("seed", "confidence_level", "sampling", "solver_name", "rel_gap", "max_iterations", "time_limit")


@checks_arguments
def run_study(
    problem: Problem = Problem(),
    settings: Settings = Settings(),
    output: Output | None = None,
    *,
    study: Study = Study(),
    part: tuple[int, int] | None = None,
    gather: bool = False,
) -> StudyResult:
    """`study` sets the risks and sizes, and `settings` the seed, the sampling and the solver.

    `part=(i, k)` only solves the i-th of k shares of the samples, in a folder of its own under the output's.
    `gather` then finishes the study from those folders.
    """
    if not problem.is_plant:
        raise InputError("The study is of a plant. Leave out Problem.module_name and Problem.smps.")
    if problem.case is not None:
        study = replace(study, cases=(problem.case,))
    used = {name: getattr(settings, name) for name in _USED}
    settings = Settings(**used)
    with Run(StudyResult, problem, settings, _output_of(output, part, gather)) as run:
        problems = [problem] if problem.plant else [replace(problem, case=case) for case in study.cases]
        plants = [run.load(each, settings) for each in problems]
        for said in (run.messages.notes, run.messages.warnings):  # Each case has read the same week.
            said[:] = dict.fromkeys(said)
        first = plants[0]
        description = first.description | {"case": None, "files": first.files}
        run.open(
            description | asdict(study) | used | {"estimator": "paper"},
            defaults=asdict(Study()),
            scenario_model=scenario_model(first.problem, first.week),
        )
        if gather:
            run.team.from_root(lambda: _include_parts(run))
        experiments = [_experiment(run, loaded, settings, study) for loaded in plants]
        carry_out(experiments, slice(part[0] - 1, None, part[1]) if part else None)
        run.finish(lambda: StudyResult(part=part) if part else _result(plants, experiments))
    return run.result


def _output_of(output: Output | None, part: tuple[int, int] | None, gather: bool) -> Output | None:
    if part is None and not gather:
        return output
    if output is None or output.out is None:
        raise InputError(
            "The parts of a study and their gathering meet in one folder. Name it with Output.out."
        )
    if part is None:
        return output
    if gather or not 1 <= part[0] <= part[1]:
        raise InputError(
            "run_study(part=(I, K)) takes an I from 1 to K, and run_study(gather=True) comes afterwards, "
            "without it."
        )
    return replace(output, out=Path(output.out) / f"part-{part[0]}")


def _include_parts(run: Run[StudyResult]) -> None:
    assert run.folder is not None
    count = sum(map(run.folder.checkpoint.include, sorted(run.folder.path.glob("part-*"))))
    log.info(f"The parts hold {count:,} finished tasks. Any that they lack are done now.")


def _experiment(run: Run[StudyResult], loaded: Loaded, settings: Settings, study: Study) -> Experiment:
    runner = replace(runner_for(run, loaded, settings), scope=loaded.name)
    return Experiment(runner, study, design_for(settings, loaded))


def _result(plants: list[Loaded], experiments: list[Experiment]) -> StudyResult:
    problem = plants[0].problem
    comparable = problem.plant is None and problem.data in (Data(), Data(hours=168))
    by_plant = [
        Records(own, loaded.recourse.first_stage, loaded.description.get("case", loaded.name), comparable)
        for loaded, own in zip(plants, experiments, strict=True)
    ]
    by_cell = [cell.solutions for own in experiments for cell in own.all_cells]
    solutions = [solved for own in by_cell for solved in own["replications"]]
    further = [solved for own in by_cell for solved in own["cold"] + own["gap"]]
    if unfinished := describe.unconverged(solutions + further):
        log.warning(f"{unfinished} solves stopped at a limit. They count with their bounds.")
    cells = [cell for records in by_plant for cell in records.cells()]
    return StudyResult(
        comparable=comparable,
        problems=len(solutions),
        solved=len(solutions) - describe.unconverged(solutions),
        further_problems=len(further),
        optimisation=Optimisation(seconds=sum(solved.seconds for solved in solutions)),
        evaluation=describe.effort(*(own.runner for own in experiments)),
        cells=cells,
        titled_tables=tables(cells, by_plant),
    )
