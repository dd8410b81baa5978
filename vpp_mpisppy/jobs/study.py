"""The paper's whole numerical study."""

from dataclasses import asdict, replace
from numbers import Integral
from pathlib import Path

from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.jobs.inputs import scenario_model
from vpp_mpisppy.jobs.loading import Loaded, load
from vpp_mpisppy.jobs.run import Run
from vpp_mpisppy.options import Output, Problem, Settings, as_tuple, check_arguments, check_type
from vpp_mpisppy.paper.design import Study
from vpp_mpisppy.paper.experiment import Experiment, carry_out
from vpp_mpisppy.paper.records import Records
from vpp_mpisppy.paper.tables import tables
from vpp_mpisppy.report.files import json_ready
from vpp_mpisppy.report.results import StudyResult

_SETTINGS_USED = (
    "seed",
    "confidence_level",
    "sampling",
    "solver_name",
    "rel_gap",
    "max_iterations",
    "time_limit",
)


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
    check_arguments(problem, settings, output)
    check_type("study", study, Study, "a Study")
    check_type("gather", gather, bool, "True or False")
    if not problem.is_plant:
        raise InputError("The study is of a plant. Leave out --module-name and --smps.")
    if problem.case is not None:
        study = replace(study, cases=(problem.case,))
    settings = Settings(**{name: getattr(settings, name) for name in _SETTINGS_USED})
    with Run(StudyResult.command, _output_of(output, part, gather)) as run:
        with run.listening():
            problem = run.as_begun(problem)
            problems = [problem] if problem.plant else [replace(problem, case=case) for case in study.cases]
            plants = [load(each, settings, run.team) for each in problems]
        run.notes, run.warnings = (list(dict.fromkeys(said)) for said in (run.notes, run.warnings))
        own = {name: getattr(settings, name) for name in _SETTINGS_USED} | {"estimator": "paper"}
        description = plants[0].description | {"case": None, "files": plants[0].files}
        run.open(
            description | asdict(study) | own,
            defaults=asdict(Study()),
            scenario_model=scenario_model(problem, plants[0].week),
        )
        if stored := run.stored(StudyResult):
            return stored
        if gather:
            run.team.from_root(lambda: _include_parts(run))
        experiments = [_experiment(run, loaded, settings, study) for loaded in plants]
        carry_out(experiments, slice(part[0] - 1, None, part[1]) if part else None)
        if part:
            return run.finish(lambda: StudyResult(part=part))
        return _finish(run, problem, settings, list(zip(plants, experiments, strict=True)))


def _output_of(output: Output | None, part: tuple[int, int] | None, gather: bool) -> Output | None:
    if part is None and not gather:
        return output
    if output is None or output.out is None:
        raise InputError("The parts of a study and their gathering meet in one folder. Name it with --out.")
    if part is None:
        return output
    if gather or len(as_tuple("part", part, Integral)) != 2 or not 1 <= part[0] <= part[1]:
        raise InputError("--part I/K takes an I from 1 to K, and --gather comes afterwards, without it.")
    return replace(output, out=Path(output.out) / f"part-{part[0]}")


def _include_parts(run: Run) -> None:
    assert run.folder is not None
    count = sum(map(run.folder.checkpoint.include, sorted(run.folder.path.glob("part-*"))))
    log.info(f"The parts hold {count:,} finished tasks. Any that they lack are done now.")


def _experiment(run: Run, loaded: Loaded, settings: Settings, study: Study) -> Experiment:
    runner = replace(run.runner_for(loaded, settings), scope=loaded.name)
    base = Design(
        max(study.num_scens),
        study.replications,
        *study.evaluations[-1],
        max(study.gap_scens, default=1),
        study.gap_batches,
        seed=settings.seed,
        sobol=settings.sampling == "sobol",
        confidence=settings.confidence_level,
    )
    base.check()
    return Experiment(runner, study, base)


def _finish(
    run: Run, problem: Problem, settings: Settings, done: list[tuple[Loaded, Experiment]]
) -> StudyResult:
    solutions = [s for _, e in done for cell in e.cells for s in cell.replications]
    further = [
        s
        for _, e in done
        for own in [c.cold for c in e.cells] + [c.solutions for c in e.gap_cells]
        for s in own
    ]
    if unfinished := sum(solved.status != "optimal" for solved in solutions + further):
        run.warn(f"{unfinished} solves stopped at a limit. They count with their bounds.")
    comparable = problem.plant is None and problem.data in (Data(), Data(hours=168))

    def result() -> StudyResult:
        by_plant = [_records(loaded, experiment, comparable, settings) for loaded, experiment in done]
        cells, replications, gaps, sizes = (
            json_ready([entry for records in by_plant for entry in getattr(records, kind)()])
            for kind in ("cells", "replications", "gaps", "sizes")
        )
        return StudyResult(
            comparable=comparable,
            problems=len(solutions),
            solved=sum(solved.status == "optimal" for solved in solutions),
            further_problems=len(further),
            optimisation={"seconds": sum(solved.seconds for solved in solutions)},
            evaluation={
                "scenarios": sum(experiment.runner.pairs_valued for _, experiment in done),
                "seconds": sum(experiment.runner.seconds_valuing for _, experiment in done),
            },
            cells=cells,
            titled_tables=tables(cells, replications, gaps, sizes),
        )

    return run.finish(result)


def _records(loaded: Loaded, experiment: Experiment, comparable: bool, settings: Settings) -> Records:
    case = loaded.description.get("case", loaded.name)
    return Records(experiment, loaded.recourse.first_stage, case, comparable, settings.confidence_level)
