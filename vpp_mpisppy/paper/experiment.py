"""The study's work for one plant. All settings share their samples, so each plan is valued only once."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.confidence.intervals import Interval, two_sided
from vpp_mpisppy.confidence.procedures import Gap, distinct, pilot_job
from vpp_mpisppy.confidence.runner import Job, SaaRunner
from vpp_mpisppy.confidence.valuation import Valuation
from vpp_mpisppy.lshaped.solution import Solution
from vpp_mpisppy.paper.design import Risk, Study
from vpp_mpisppy.risk import MeanCVaR, worst_of
from vpp_mpisppy.samples import Sample

_SIZES_SOLVED_COLD = 2  # Table 4 compares starts at the two largest


@dataclass(frozen=True)
class Choice:
    """The plan that one evaluation size picks, and its lower bound."""

    xhat: Floats
    lower_bound: Interval
    seconds: float  # this setting's share, by its number of plans, of the time spent on all


@dataclass
class Cell:
    """Procedure 1 for one risk setting and one N."""

    risk: Risk
    num_scens: int
    pilot_seconds: float
    replications: list[Solution] = field(default_factory=list)
    cold: list[Solution] = field(default_factory=list)  # the same samples with no warm start
    choices: list[Choice] = field(default_factory=list)  # for each evaluation size


@dataclass
class GapCell:
    """Procedure 2 for one risk setting and one N, on every plan that Procedure 1 chose for that setting."""

    risk: Risk
    num_scens: int
    solutions: list[Solution] = field(default_factory=list)
    plans: list[Floats] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    seconds: float = 0.0


class Experiment:
    """Its methods are collective."""

    def __init__(self, runner: SaaRunner, study: Study, base: Design, label: str) -> None:
        self.runner, self.study, self._base, self._label = runner, study, base, label
        self.cells: list[Cell] = []
        self.gap_cells: list[GapCell] = []

    def optimise(self, part: slice = slice(None)) -> None:
        """Solve every sample, or only a part of them, in one pool."""
        study = self.study
        gap_sizes = study.gap_scens if study.gap_batches else ()
        settings = [(risk, size) for risk in study.risks for size in sorted({*study.num_scens, *gap_sizes})]
        pilot_jobs = [
            pilot_job(self.runner, _measure(risk, size), self._design(size)) for risk, size in settings
        ]
        pilots = self.runner.solve(pilot_jobs, f"{self._label}: warm starts")
        work: list[tuple[list[Solution], Job]] = []

        def plan(
            into: list[Solution], samples: Sequence[Sample], measure: MeanCVaR, start: Floats | None
        ) -> None:
            work.extend((into, Job(sample, (measure,), start)) for sample in samples)

        for (risk, size), (pilot,) in zip(settings, pilots, strict=True):
            design, measure = self._design(size), _measure(risk, size)
            if size in study.num_scens:
                self.cells.append(cell := Cell(risk, size, pilot.seconds))
                plan(cell.replications, design.optimisation(), measure, pilot.xhat)
                if size in sorted(study.num_scens)[-_SIZES_SOLVED_COLD:]:
                    plan(cell.cold, design.optimisation(), measure, None)
            if size in gap_sizes:
                self.gap_cells.append(gap_cell := GapCell(risk, size))
                plan(gap_cell.solutions, design.gap(), measure, pilot.xhat)
        solved = self.runner.solve([job for _, job in work[part]], f"{self._label}: solving")
        for (into, _), (solution,) in zip(work[part], solved, strict=True):
            into.append(solution)

    def evaluate(self) -> None:
        for scenarios, selection_batches, eval_batches in self.study.evaluations:
            sizes = {
                "eval_scens": scenarios,
                "selection_batches": selection_batches,
                "eval_batches": eval_batches,
            }
            self._choose(replace(self._base, **sizes))  # type: ignore[arg-type]
        for gap_cell in self.gap_cells:
            self._bound_gaps(gap_cell)

    def _design(self, size: int) -> Design:
        return replace(self._base, num_scens=size, gap_scens=size)

    def _choose(self, design: Design) -> None:
        levels = sorted({alpha for beta, alpha in self.study.risks if beta and alpha != "worst"})
        label = f"{self._label}: N' = {design.eval_scens:,}"
        plans, found = distinct([solved.xhat for cell in self.cells for solved in cell.replications])
        selection = self.runner.value(plans, design.selection(), levels, f"{label}, comparing")
        candidates = [sorted(set(own)) for own in np.reshape(found, (len(self.cells), -1)).tolist()]
        best = [
            own[int(np.argmax(_values(selection, cell.risk).mean(axis=0)[own]))]
            for cell, own in zip(self.cells, candidates, strict=True)
        ]
        chosen, places = distinct([plans[index] for index in best])
        evaluation = self.runner.value(chosen, design.evaluation(), levels, f"{label}, valuing")
        for cell, own, place in zip(self.cells, candidates, places, strict=True):
            bound = two_sided(_values(evaluation, cell.risk)[:, place], design.confidence)
            share = selection.seconds * len(own) / sum(map(len, candidates)) + evaluation.seconds / len(
                self.cells
            )
            cell.choices.append(Choice(chosen[place], bound, share))

    def _bound_gaps(self, cell: GapCell) -> None:
        beta, alpha = cell.risk
        cell.plans, _ = distinct([c.choices[-1].xhat for c in self.cells if c.risk == cell.risk])
        levels = [alpha] if beta and alpha != "worst" else []
        values = self.runner.value(
            cell.plans, self._design(cell.num_scens).gap(), levels, f"{self._label}: gaps"
        )
        cell.gaps = [
            Gap.of(cell.solutions, own, self._base.confidence) for own in _values(values, cell.risk).T
        ]
        cell.seconds = values.seconds + sum(solved.seconds for solved in cell.solutions)


def _measure(risk: Risk, num_scens: int) -> MeanCVaR:
    beta, alpha = risk
    return MeanCVaR.of(beta, worst_of(num_scens) if alpha == "worst" else alpha)


def _values(valuation: Valuation, risk: Risk) -> Floats:
    """The paper's estimator: each batch's own VaR, and for `worst` its own worst scenario."""
    beta, alpha = risk
    if alpha != "worst":
        return valuation.objective(MeanCVaR.of(beta, alpha))
    return valuation.worst if beta == 1 else (1 - beta) * valuation.mean + beta * valuation.worst
