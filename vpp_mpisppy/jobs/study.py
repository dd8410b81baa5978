"""The paper's whole numerical study."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.jobs.loading import Loaded, load
from vpp_mpisppy.jobs.result import Result
from vpp_mpisppy.jobs.run import Record, recording, runner_for
from vpp_mpisppy.options import Output, Problem, Settings
from vpp_mpisppy.paper.design import Study
from vpp_mpisppy.paper.experiment import Experiment
from vpp_mpisppy.paper.records import Records
from vpp_mpisppy.paper.tables import tables
from vpp_mpisppy.report.files import json_ready, table_csv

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
) -> Result:
    """`study` sets the risks and sizes, and `settings` the seed, the sampling and the solver.

    `part=(i, k)` only solves the i-th of k shares of the samples, in a folder of its own under the output's.
    `gather` then finishes the study from those folders.
    """
    if not problem.is_plant:
        raise InputError("The study is of a plant. Leave out --module-name and --smps.")
    if problem.case is not None:
        study = replace(study, cases=(problem.case,))
    settings = Settings(**{name: getattr(settings, name) for name in _SETTINGS_USED})
    with recording("study", _output_of(output, part, gather)) as record:
        problems = [problem] if problem.plant else [replace(problem, case=case) for case in study.cases]
        with record.listening():
            plants = [load(each, settings, record.team) for each in problems]
        record.notes, record.warnings = (
            list(dict.fromkeys(said)) for said in (record.notes, record.warnings)
        )
        own = {name: getattr(settings, name) for name in _SETTINGS_USED} | {"estimator": "paper"}
        description = plants[0].description | {"case": None, "files": plants[0].files}
        record.open(description | asdict(study) | own)
        if gather:
            record.team.from_root(lambda: _include_parts(record))
        experiments = [_experiment(record, loaded, settings, study) for loaded in plants]
        for experiment in experiments:
            experiment.optimise(slice(part[0] - 1, None, part[1]) if part else slice(None))
        if part:
            return record.finish(lambda: {"sense": "max", "part": part})
        for experiment in experiments:
            experiment.evaluate()
        return _finish(record, problem, settings, list(zip(plants, experiments, strict=True)))


def _output_of(output: Output | None, part: tuple[int, int] | None, gather: bool) -> Output | None:
    if part is None and not gather:
        return output
    if output is None or output.out is None:
        raise InputError("The parts of a study and their gathering meet in one folder. Name it with --out.")
    if part is None:
        return output
    if gather or not 1 <= part[0] <= part[1]:
        raise InputError("--part I/K takes an I from 1 to K, and --gather comes afterwards, without it.")
    return replace(output, out=Path(output.out) / f"part-{part[0]}")


def _include_parts(record: Record) -> None:
    assert record.folder is not None
    count = sum(map(record.folder.checkpoint.include, sorted(record.folder.path.glob("part-*"))))
    log.info(f"The parts hold {count:,} finished tasks. Any that they lack are done now.")


def _experiment(record: Record, loaded: Loaded, settings: Settings, study: Study) -> Experiment:
    runner = replace(runner_for(record, loaded, settings), scope=loaded.name)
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
    return Experiment(runner, study, base, loaded.name)


def _finish(
    record: Record, problem: Problem, settings: Settings, done: list[tuple[Loaded, Experiment]]
) -> Result:
    solutions = [s for _, e in done for cell in e.cells for s in cell.replications]
    further = [
        s
        for _, e in done
        for own in [c.cold for c in e.cells] + [c.solutions for c in e.gap_cells]
        for s in own
    ]
    if unfinished := sum(solved.status != "optimal" for solved in solutions + further):
        record.warn(f"{unfinished} solves stopped at a limit. They count with their bounds.")
    comparable = problem.plant is None and problem.data in (Data(), Data(hours=168))
    results: dict[str, Any] = {}

    def body() -> dict[str, Any]:
        by_plant = [_records(loaded, experiment, comparable, settings) for loaded, experiment in done]
        cells, replications, gaps, sizes = (
            json_ready([entry for records in by_plant for entry in getattr(records, kind)()])
            for kind in ("cells", "replications", "gaps", "sizes")
        )
        results.update(
            sense="max",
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
            tables=tables(cells, replications, gaps, sizes),
        )
        return results

    return record.finish(
        body, lambda: {f"{name}.csv": table_csv(table) for name, table in results["tables"].items()}
    )


def _records(loaded: Loaded, experiment: Experiment, comparable: bool, settings: Settings) -> Records:
    case = loaded.description.get("case", loaded.name)
    return Records(experiment, loaded.recourse.first_stage, case, comparable, settings.confidence_level)
