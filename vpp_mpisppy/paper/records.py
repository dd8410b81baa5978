"""An experiment as rows for its tables, with the published figures where the paper has them."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.intervals import two_sided
from vpp_mpisppy.confidence.procedures import bounds_of, distinct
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

    def cells(self) -> Iterator[StudyCell]:
        for cell in self.experiment.cells:
            solutions, cold = cell.solutions["replications"], cell.solutions["cold"]
            seconds = sum(solved.seconds for solved in solutions)
            warm = seconds + cell.pilot.seconds
            by_iterations = sorted(solutions, key=lambda solved: solved.iterations)
            record: Record = self._setting(cell) | {
                "solved": sum(solved.status == "optimal" for solved in solutions),
                "distinct": len(distinct([solved.xhat for solved in solutions])[0]),
                "objective": np.mean([solved.objective for solved in solutions]),
                "iterations": np.mean([solved.iterations for solved in solutions]),
                "seconds": seconds / len(solutions),
                "optimisation_seconds": warm,
                "warm_ratio": warm / sum(solved.seconds for solved in cold) if cold else None,
                "upper_bound": two_sided(bounds_of(solutions), cell.design.confidence),
                "evaluations": [
                    {name: vars(design)[name] for name in ("eval_scens", "selection_batches", "eval_batches")}
                    | {"lower_bound": choice.lower_bound, "seconds": choice.seconds}
                    | self._plan(choice.xhat)
                    for design, choice in cell.choices.items()
                ],
                "traces": [
                    dict(zip(("point", "best", "bound"), solved.trace.T, strict=True))
                    for solved in (by_iterations[0], by_iterations[-1])
                ],
                "paper": self._published("cells", self._key(cell)),
            }
            yield StudyCell(**record)

    def replications(self) -> Iterator[Record]:
        """Within a setting in order of their objective, as in appendix C."""
        for cell in self.experiment.cells:
            numbered = enumerate(cell.solutions["replications"], 1)
            for number, solved in sorted(numbered, key=lambda pair: pair[1].objective):
                gap = 100 * (solved.bound - solved.objective) / max(abs(solved.objective), 1e-9)
                own = {"replication": number, "gap_percent": gap, "status": solved.status}
                yield self._setting(cell) | vars(solved) | own | self._plan(solved.xhat)

    def gaps(self) -> Iterator[Record]:
        """The paper's plans are not ours, so its bounds are given as their range for the setting."""
        for cell in self.experiment.gap_cells:
            least, most = self._published("gap_ranges", self._key(cell)) or (None, None)
            theirs = {"paper_least_gap_high": least, "paper_most_gap_high": most}
            for xhat, gap in cell.gaps:
                ours = {"gap": gap.estimate, "gap_high": gap.high, "seconds": cell.gap_seconds}
                yield self._setting(cell) | self._plan(xhat) | ours | theirs

    def sizes(self) -> Iterator[Record]:
        for size in self.experiment.sizes:
            key = "{problem} {num_scens} {beta}".format(**size) if size["num_scens"] else size["problem"]
            rows, columns, binaries = self._published("sizes", key) or (None, None, None)
            theirs = {"paper_rows": rows, "paper_columns": columns, "paper_binaries": binaries}
            yield {"case": self.case} | size | theirs

    def _setting(self, cell: Cell) -> Record:
        (beta, alpha), size = cell.risk, cell.design.num_scens
        return {"case": self.case, "beta": beta, "alpha": alpha if beta else None, "num_scens": size}

    def _key(self, cell: Cell) -> str:
        beta, alpha = cell.risk
        return f"{self.case} {beta:g} {alpha if beta else '-'} {cell.design.num_scens}"

    def _published(self, table: str, key: str) -> Any:
        return published()[table].get(key) if self.comparable else None

    def _plan(self, xhat: Floats) -> Record:
        """Most replications find the same few plans, and all other ranks wait meanwhile."""
        if (key := xhat.tobytes()) not in self._plans:
            plan = PlanByAsset.of(self.first_stage.table(xhat))
            on = np.array(plan.on).reshape(-1, self.first_stage.horizon.hours)
            was_on = np.array([int(unit.starts_on) for unit in self.first_stage.plant.of_kind("thermal")])
            changes = np.diff(on, prepend=was_on[:, None])
            self._plans[key] = {
                "up_time_percent": round(100 * float(on.mean()), 1) if on.size else None,
                "startups": int((changes > 0).sum()),
                "shutdowns": int((changes < 0).sum()),
                "sell_mw": round(plan.sell_mw, 6),
                "buy_mw": round(plan.buy_mw, 6),
            }
        return self._plans[key]
