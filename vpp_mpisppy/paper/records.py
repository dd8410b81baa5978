"""An experiment as plain records, with the published figures where the paper has them."""

import json
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.intervals import two_sided
from vpp_mpisppy.confidence.procedures import bounds_of, distinct
from vpp_mpisppy.lshaped.solution import Solution
from vpp_mpisppy.paper.design import Risk
from vpp_mpisppy.paper.experiment import Cell, Experiment
from vpp_mpisppy.plant.first_stage import FirstStage
from vpp_mpisppy.results.plan import PlanByAsset
from vpp_mpisppy.results.study import StudyCell

Record = dict[str, Any]


@cache
def published() -> dict[str, Any]:
    return json.loads((resources.files("vpp_mpisppy.paper") / "published.json").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Records:
    """`case` is 1, 2 or a plant's name. Only the paper's own plants on the paper week are `comparable`."""

    experiment: Experiment
    first_stage: FirstStage
    case: int | str
    comparable: bool
    _plans: dict[bytes, Record] = field(default_factory=dict, init=False)

    def cells(self) -> list[StudyCell]:
        return [StudyCell(**self._cell(cell)) for cell in self.experiment.cells]

    def replications(self) -> list[Record]:
        """Within a setting in order of their objective, as in appendix C."""
        return [
            self._setting(cell.risk, cell.num_scens) | {"replication": number} | self._solution(solved)
            for cell in self.experiment.cells
            for number, solved in sorted(enumerate(cell.replications, 1), key=lambda pair: pair[1].objective)
        ]

    def gaps(self) -> list[Record]:
        return [
            self._setting(cell.risk, cell.num_scens)
            | self._plan(xhat)
            | {"gap": gap.estimate, "gap_high": gap.high, "seconds": cell.seconds}
            | {"paper": self._published("gap_ranges", cell.risk, cell.num_scens)}
            for cell in self.experiment.gap_cells
            for xhat, gap in zip(cell.plans, cell.gaps, strict=True)
        ]

    def sizes(self) -> list[Record]:
        def paper(problem: str, num_scens: int | None, beta: int | None, **_: int) -> Any:
            key = f"{problem} {num_scens} {beta}" if num_scens else problem
            return published()["sizes"].get(key) if self.comparable else None

        return [{"case": self.case} | size | {"paper": paper(**size)} for size in self.experiment.sizes]

    def _cell(self, cell: Cell) -> Record:
        solutions = cell.replications
        seconds = sum(solved.seconds for solved in solutions)
        warm = seconds + cell.pilot_seconds
        by_iterations = sorted(solutions, key=lambda solved: solved.iterations)
        return self._setting(cell.risk, cell.num_scens) | {
            "solved": sum(solved.status == "optimal" for solved in solutions),
            "distinct": len(distinct([solved.xhat for solved in solutions])[0]),
            "objective": np.mean([solved.objective for solved in solutions]),
            "iterations": np.mean([solved.iterations for solved in solutions]),
            "seconds": seconds / len(solutions),
            "optimisation_seconds": warm,
            "warm_ratio": warm / sum(solved.seconds for solved in cell.cold) if cell.cold else None,
            "upper_bound": two_sided(bounds_of(solutions), self.experiment.design().confidence),
            "evaluations": [
                {"eval_scens": size[0], "selection_batches": size[1], "eval_batches": size[2]}
                | {"lower_bound": choice.lower_bound, "seconds": choice.seconds}
                | self._plan(choice.xhat)
                for size, choice in zip(self.experiment.study.evaluations, cell.choices, strict=True)
            ],
            "traces": [
                dict(zip(("point", "best", "bound"), solved.trace.T, strict=True))
                for solved in (by_iterations[0], by_iterations[-1])
            ],
            "paper": self._published("cells", cell.risk, cell.num_scens),
        }

    def _setting(self, risk: Risk, num_scens: int) -> Record:
        return {
            "case": self.case,
            "beta": risk[0],
            "alpha": risk[1] if risk[0] else None,
            "num_scens": num_scens,
        }

    def _published(self, table: str, risk: Risk, num_scens: int) -> Any:
        key = f"{self.case} {risk[0]:g} {risk[1] if risk[0] else '-'} {num_scens}"
        return published()[table].get(key) if self.comparable else None

    def _solution(self, solved: Solution) -> Record:
        gap = 100 * (solved.bound - solved.objective) / max(abs(solved.objective), 1e-9)
        own = {"objective": solved.objective, "iterations": solved.iterations, "gap_percent": gap}
        return own | {"seconds": solved.seconds} | self._plan(solved.xhat) | {"status": solved.status}

    def _plan(self, xhat: Floats) -> Record:
        """Most replications find the same few plans, and all other ranks wait meanwhile."""
        if (key := xhat.tobytes()) not in self._plans:
            self._plans[key] = self._described(xhat)
        return self._plans[key]

    def _described(self, xhat: Floats) -> Record:
        plan = PlanByAsset.of(self.first_stage.table(xhat))
        on = np.array(plan.on).reshape(-1, self.first_stage.horizon.hours)
        was_on = np.array([int(unit.starts_on) for unit in self.first_stage.plant.of_kind("thermal")])
        changes = np.diff(on, prepend=was_on[:, None])
        return {
            "up_time_percent": round(100 * float(on.mean()), 1) if on.size else None,
            "startups": int((changes > 0).sum()),
            "shutdowns": int((changes < 0).sum()),
            "sell_mw": round(plan.sell_mw, 6),
            "buy_mw": round(plan.buy_mw, 6),
        }
