"""The study's work. All settings share their samples, so each plan is valued only once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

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
from vpp_mpisppy.risk import MeanCVaR, worst_of
from vpp_mpisppy.samples import Sample

_SIZES_SOLVED_COLD = 2  # Table 4 compares starts at the two largest
_ROUNDS = ("Solving from cold starts", "Solving replications", "Comparing plans", "Valuing")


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
    pilot_seconds: float = 0.0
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


@dataclass(frozen=True)
class _Solve:
    """One sample of a cell, whose solution goes `into` one of the cell's lists."""

    cell: Cell | GapCell
    into: list[Solution]
    sample: Sample


class Experiment:
    """The cells of one plant, which `carry_out` fills."""

    def __init__(self, runner: SaaRunner, study: Study, base: Design) -> None:
        self.runner, self.study, self._base = runner, study, base
        self.cells = [Cell(risk, size) for risk in study.risks for size in sorted(study.num_scens)]
        gap_sizes = sorted(study.gap_scens) if study.gap_batches else []
        self.gap_cells = [GapCell(risk, size) for risk in study.risks for size in gap_sizes]
        self.sizes: list[dict[str, Any]] = []
        self._pilots: dict[tuple[Risk, int], Solution] = {}

    def rounds(self, part: slice | None) -> Iterator[list[TaskSet[None]]]:
        """The work of each of `_ROUNDS`, which must be done before the next is asked for.

        Solves that no later round needs go beside the few long tasks, and keep the other ranks busy.
        """
        cold, replications, gaps = self._solves(part or slice(None))
        sizes = [] if part else [counting_sizes(self.runner, self.study).then(self.sizes.extend)]
        yield [*sizes, self._piloting(), *(self._solving(solve, warm=False) for solve in cold)]
        yield [self._solving(solve) for solve in replications]
        if part:
            yield [self._solving(solve) for solve in gaps]
            return
        comparisons = [_Comparison(self, *sizes) for sizes in self.study.evaluations]
        yield [*(own.comparing() for own in comparisons), *(self._solving(solve) for solve in gaps)]
        bounding = [self._bounding(cell, comparisons[-1]) for cell in self.gap_cells]
        yield [*(own.valuing() for own in comparisons), *bounding]

    def design(self, **sizes: Any) -> Design:
        return replace(self._base, **sizes)

    def _solves(self, part: slice) -> tuple[list[_Solve], list[_Solve], list[_Solve]]:
        """A part's cold solves, replications and gap batches. The order decides which part has which."""
        solves: list[_Solve] = []
        for cell in self._all_cells():
            design = self._design_of(cell)
            if isinstance(cell, GapCell):
                solves += [_Solve(cell, cell.solutions, sample) for sample in design.gap()]
                continue
            solves += [_Solve(cell, cell.replications, sample) for sample in design.optimisation()]
            if cell.num_scens in sorted(self.study.num_scens)[-_SIZES_SOLVED_COLD:]:
                solves += [_Solve(cell, cell.cold, sample) for sample in design.optimisation()]
        return (
            [s for s in solves[part] if isinstance(s.cell, Cell) and s.into is s.cell.cold],
            [s for s in solves[part] if isinstance(s.cell, Cell) and s.into is s.cell.replications],
            [s for s in solves[part] if isinstance(s.cell, GapCell)],
        )

    def _all_cells(self) -> list[Cell | GapCell]:
        cells: list[Cell | GapCell] = [*self.cells, *self.gap_cells]
        return sorted(cells, key=lambda cell: (self.study.risks.index(cell.risk), cell.num_scens))

    def _design_of(self, cell: Cell | GapCell) -> Design:
        return self.design(num_scens=cell.num_scens, gap_scens=cell.num_scens)

    def _piloting(self) -> TaskSet[None]:
        def keep(solved: list[list[Solution]]) -> None:
            for cell, (pilot,) in zip(cells, solved, strict=True):
                self._pilots[cell.risk, cell.num_scens] = pilot
                if isinstance(cell, Cell):
                    cell.pilot_seconds = pilot.seconds

        cells = self._all_cells()
        jobs = [pilot_job(self.runner, _measure(c.risk, c.num_scens), self._design_of(c)) for c in cells]
        return self.runner.solving(jobs).then(keep)

    def _solving(self, solve: _Solve, *, warm: bool = True) -> TaskSet[None]:
        setting = solve.cell.risk, solve.cell.num_scens
        job = Job(solve.sample, (_measure(*setting),), self._pilots[setting].xhat if warm else None)
        return self.runner.solving([job]).then(lambda solved: solve.into.extend(solved[0]))

    def _bounding(self, cell: GapCell, comparison: "_Comparison") -> TaskSet[None]:
        def keep(values: Valuation) -> None:
            confidence = self._base.confidence
            cell.gaps = [Gap.of(cell.solutions, own, confidence) for own in _values(values, cell.risk).T]
            cell.seconds = values.seconds + sum(solved.seconds for solved in cell.solutions)

        beta, alpha = cell.risk
        chosen = zip(self.cells, comparison.best, strict=True)
        cell.plans, _ = distinct([plan for own, plan in chosen if own.risk == cell.risk])
        levels = [alpha] if beta and alpha != "worst" else []
        return self.runner.valuing(cell.plans, self._design_of(cell).gap(), levels).then(keep)


class _Comparison:
    """At one evaluation size: choose each cell's best plan, and then value it afresh."""

    def __init__(self, experiment: Experiment, scenarios: int, selection_batches: int, batches: int) -> None:
        self._runner, self._cells = experiment.runner, experiment.cells
        self._design = experiment.design(
            eval_scens=scenarios, selection_batches=selection_batches, eval_batches=batches
        )
        self._levels = sorted({alpha for beta, alpha in experiment.study.risks if beta and alpha != "worst"})
        self.best: list[Floats] = []  # for each cell
        self._seconds: list[float] = []

    def comparing(self) -> TaskSet[None]:
        def choose(selection: Valuation) -> None:
            for cell, own in zip(self._cells, candidates, strict=True):
                self.best.append(plans[own[int(np.argmax(_values(selection, cell.risk).mean(axis=0)[own]))]])
                self._seconds.append(selection.seconds * len(own) / sum(map(len, candidates)))

        plans, found = distinct([solved.xhat for cell in self._cells for solved in cell.replications])
        candidates = [sorted(set(own)) for own in np.reshape(found, (len(self._cells), -1)).tolist()]
        return self._runner.valuing(plans, self._design.selection(), self._levels).then(choose)

    def valuing(self) -> TaskSet[None]:
        def keep(evaluation: Valuation) -> None:
            for cell, place, seconds in zip(self._cells, places, self._seconds, strict=True):
                bound = two_sided(_values(evaluation, cell.risk)[:, place], self._design.confidence)
                cell.choices.append(Choice(chosen[place], bound, seconds + evaluation.seconds / len(places)))

        chosen, places = distinct(self.best)
        return self._runner.valuing(chosen, self._design.evaluation(), self._levels).then(keep)


def carry_out(experiments: Sequence[Experiment], part: slice | None = None) -> None:
    """All plants share each round's pool. A `part` only solves its share of the samples. Collective."""
    rounds = zip(*(experiment.rounds(part) for experiment in experiments), strict=True)
    for label, work in zip(_ROUNDS, rounds, strict=False):
        experiments[0].runner.run([tasks for own in work for tasks in own], label)


def _measure(risk: Risk, num_scens: int) -> MeanCVaR:
    beta, alpha = risk
    return MeanCVaR.of(beta, worst_of(num_scens) if alpha == "worst" else alpha)


def _values(valuation: Valuation, risk: Risk) -> Floats:
    """The paper's estimator: each batch's own VaR, and for `worst` its own worst scenario."""
    beta, alpha = risk
    if alpha != "worst":
        return valuation.objective(MeanCVaR.of(beta, alpha))
    return valuation.worst if beta == 1 else (1 - beta) * valuation.mean + beta * valuation.worst
