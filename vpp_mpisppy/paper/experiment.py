"""The study's work. All settings share their samples, so each plan is valued only once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.confidence.intervals import Interval, two_sided
from vpp_mpisppy.confidence.procedures import Gap, distinct, pilot_job
from vpp_mpisppy.confidence.runner import Job, SaaRunner
from vpp_mpisppy.confidence.valuation import Valuation
from vpp_mpisppy.lshaped.solution import Solution
from vpp_mpisppy.paper.design import Risk, Study
from vpp_mpisppy.paper.sizes import counting_sizes
from vpp_mpisppy.parallel.pool import TaskSet
from vpp_mpisppy.risk import CVaR, MeanCVaR, worst_of
from vpp_mpisppy.samples import Sample

Purpose = Literal["replications", "cold", "gap"]  # of a solve. `cold` is a replication with no warm start.

_SIZES_SOLVED_COLD = 2  # Table 4 compares starts at the two largest
_ROUNDS = ("Solving from cold starts", "Solving replications", "Comparing plans", "Valuing")


@dataclass
class Choice:
    """The plan that one size of the evaluation picks."""

    xhat: Floats
    seconds: float  # this setting's share, by its number of plans, of the time spent on all
    lower_bound: Interval = field(init=False)


@dataclass
class Cell:
    """One risk setting and one N. `gaps` are of every plan that was chosen for that risk, at any N."""

    risk: Risk
    design: Design
    pilot: Solution = field(init=False)
    solutions: dict[Purpose, list[Solution]] = field(default_factory=lambda: defaultdict(list))
    choices: dict[Design, Choice] = field(default_factory=dict)  # for each size of the evaluation
    gaps: list[tuple[Floats, Gap]] = field(default_factory=list)
    gap_seconds: float = 0.0

    @property
    def measure(self) -> MeanCVaR:
        beta, alpha = self.risk
        return MeanCVaR.of(beta, worst_of(self.design.num_scens) if alpha == "worst" else alpha)

    def values(self, valuation: Valuation) -> Floats:
        """The paper's estimator: each batch's own VaR, and for `worst` its own worst scenario."""
        beta, alpha = self.risk
        if alpha != "worst":
            return valuation.objective(self.measure)
        return valuation.worst if beta == 1 else (1 - beta) * valuation.mean + beta * valuation.worst


class Experiment:
    """The cells of one plant, which `carry_out` fills."""

    def __init__(self, runner: SaaRunner, study: Study, base: Design) -> None:
        self.runner, self.study = runner, study
        gap_sizes = study.gap_scens if study.gap_batches else ()
        base = replace(base, num_scens=max(study.num_scens), replications=study.replications)
        base = replace(base, gap_scens=max(gap_sizes, default=1), gap_batches=study.gap_batches)
        self.all_cells = [
            Cell(risk, replace(base, num_scens=size, gap_scens=size))
            for risk in study.risks
            for size in sorted({*study.num_scens, *gap_sizes})
        ]
        self.cells = [cell for cell in self.all_cells if cell.design.num_scens in study.num_scens]
        self.gap_cells = [cell for cell in self.all_cells if cell.design.num_scens in gap_sizes]
        self.sizes: list[dict[str, Any]] = []
        self._evaluations = [
            replace(base, eval_scens=scenarios, selection_batches=selection, eval_batches=batches)
            for scenarios, selection, batches in study.evaluations
        ]
        self._evaluations[-1].check()  # which has the largest of every size

    def rounds(self, part: slice | None) -> Iterator[list[TaskSet[None]]]:
        """The work of each of `_ROUNDS`, which must be done before the next is asked for.

        Solves that no later round needs go beside the few long tasks, and keep the other ranks busy.
        """
        solves = list(self._solves())[part or slice(None)]

        def solving(purpose: Purpose) -> list[TaskSet[None]]:
            return [self._solving(cell, own, sample) for cell, own, sample in solves if own == purpose]

        sizes = [] if part else [counting_sizes(self.runner, self.study).then(self.sizes.extend)]
        yield [*sizes, self._piloting(), *solving("cold")]
        yield solving("replications")
        if part:
            yield solving("gap")
            return
        yield [*map(self._comparing, self._evaluations), *solving("gap")]
        yield [*map(self._valuing, self._evaluations), *map(self._bounding, self.gap_cells)]

    def _solves(self) -> Iterator[tuple[Cell, Purpose, Sample]]:
        """Their order decides which part of a job array has which."""
        sizes = sorted(self.study.num_scens)
        for cell in self.all_cells:
            if cell.design.num_scens in sizes:
                yield from ((cell, "replications", sample) for sample in cell.design.optimisation())
            if cell.design.num_scens in sizes[-_SIZES_SOLVED_COLD:]:
                yield from ((cell, "cold", sample) for sample in cell.design.optimisation())
            if cell.design.num_scens in self.study.gap_scens:
                yield from ((cell, "gap", sample) for sample in cell.design.gap())

    def _piloting(self) -> TaskSet[None]:
        def keep(solved: list[list[Solution]]) -> None:
            for cell, (pilot,) in zip(self.all_cells, solved, strict=True):
                cell.pilot = pilot

        jobs = [pilot_job(self.runner, cell.measure, cell.design) for cell in self.all_cells]
        return self.runner.solving(jobs).then(keep)

    def _solving(self, cell: Cell, purpose: Purpose, sample: Sample) -> TaskSet[None]:
        job = Job(sample, (cell.measure,), None if purpose == "cold" else cell.pilot.xhat)
        return self.runner.solving([job]).then(lambda solved: cell.solutions[purpose].extend(solved[0]))

    def _comparing(self, design: Design) -> TaskSet[None]:
        """Choose each cell's best plan."""

        def choose(selection: Valuation) -> None:
            for cell, own in zip(self.cells, candidates, strict=True):
                best = own[int(np.argmax(cell.values(selection).mean(axis=0)[own]))]
                seconds = selection.seconds * len(own) / sum(map(len, candidates))
                cell.choices[design] = Choice(plans[best], seconds)

        plans, found = distinct([s.xhat for cell in self.cells for s in cell.solutions["replications"]])
        candidates = [sorted(set(own)) for own in np.reshape(found, (len(self.cells), -1)).tolist()]
        return self.runner.valuing(plans, design.selection(), _tails(*self.study.risks)).then(choose)

    def _valuing(self, design: Design) -> TaskSet[None]:
        """Value the chosen plans afresh."""

        def keep(evaluation: Valuation) -> None:
            for cell, place in zip(self.cells, places, strict=True):
                choice = cell.choices[design]
                choice.lower_bound = two_sided(cell.values(evaluation)[:, place], design.confidence)
                choice.seconds += evaluation.seconds / len(places)

        chosen, places = distinct([cell.choices[design].xhat for cell in self.cells])
        return self.runner.valuing(chosen, design.evaluation(), _tails(*self.study.risks)).then(keep)

    def _bounding(self, cell: Cell) -> TaskSet[None]:
        def keep(valuation: Valuation) -> None:
            for plan, values in zip(plans, cell.values(valuation).T, strict=True):
                cell.gaps.append((plan, Gap.of(cell.solutions["gap"], values, cell.design.confidence)))
            cell.gap_seconds = valuation.seconds + sum(solved.seconds for solved in cell.solutions["gap"])

        largest = self._evaluations[-1]
        plans, _ = distinct([own.choices[largest].xhat for own in self.cells if own.risk == cell.risk])
        return self.runner.valuing(plans, cell.design.gap(), _tails(cell.risk)).then(keep)


def carry_out(experiments: Sequence[Experiment], part: slice | None = None) -> None:
    """All plants share each round's pool. A `part` only solves its share of the samples. Collective."""
    rounds = zip(*(experiment.rounds(part) for experiment in experiments), strict=True)
    for label, work in zip(_ROUNDS, rounds, strict=False):
        experiments[0].runner.run([tasks for own in work for tasks in own], label)


def _tails(*risks: Risk) -> list[CVaR]:
    return list(map(CVaR, sorted({alpha for beta, alpha in risks if beta and alpha != "worst"})))
