"""Procedure 1 for several risk measures at once, on common samples."""

from collections.abc import Sequence
from dataclasses import dataclass

from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.confidence.procedures import Assessment, assess, best_plan, distinct, pilot_plan
from vpp_mpisppy.confidence.runner import Job, SaaRunner
from vpp_mpisppy.lshaped.solution import Solution
from vpp_mpisppy.risk import CVaR, MeanCVaR
from vpp_mpisppy.samples import Sample


@dataclass(frozen=True)
class Frontier:
    replications: list[list[Solution]]  # for each measure
    assessment: Assessment
    chosen: list[int]  # for each measure, its plan in the assessment
    origins: list[Sample]  # for each plan, the sample that it was made for


def trace_frontier(runner: SaaRunner, betas: Sequence[float], alpha: float, design: Design) -> Frontier:
    """Every measure picks from the candidates of all, so that on the selection samples none is dominated."""
    risks, tail = tuple(MeanCVaR.of(beta, alpha) for beta in betas), MeanCVaR.of(1.0, alpha)
    start = pilot_plan(runner, risks[0], design)
    solved = runner.solve([Job(sample, risks, start) for sample in design.optimisation()], "Solving samples")
    candidates, found = distinct([solution.xhat for solutions in solved for solution in solutions])
    selection = runner.value(candidates, design.selection(), [CVaR(alpha)], "Comparing plans")
    best = [best_plan(selection, risk) for risk in risks]
    plans, chosen = distinct([candidates[index] for index in best])
    origins = [design.optimisation()[found.index(index) // len(risks)] for index in dict.fromkeys(best)]
    by_measure = [list(solutions) for solutions in zip(*solved, strict=True)]
    return Frontier(by_measure, assess(runner, plans, tail, design, []), chosen, origins)
