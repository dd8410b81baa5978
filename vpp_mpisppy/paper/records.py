"""An experiment as plain records, with the published figures where the paper has them."""

import json
from dataclasses import asdict, dataclass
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
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers.translate import translate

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
    confidence: float

    def cells(self) -> list[Record]:
        return [self._cell(cell) for cell in self.experiment.cells]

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
        """Counted as the paper counts: the first stage once, and the objective as a row."""
        model, sample = self.experiment.runner.model, Sample(0, 1)
        plain = translate(model.scenario(sample, model.scenario_names(sample, range(1))[0]))
        tight = model.first_scenario(sample)
        first, master = plain.first_stage, tight.first_stage
        second = np.subtract(plain.program.matrix.shape, first.matrix.shape)
        smallest, largest = min(self.experiment.study.num_scens), max(self.experiment.study.num_scens)
        rows: list[tuple[str, int | None, int | None, Any, Any]] = [
            ("extensive", n, beta, first.matrix.shape + n * (second + beta) + (1, beta), first.integer.sum())
            for n, beta in dict.fromkeys(((smallest, 0), (largest, 0), (largest, 1)))
        ]
        rows += [
            ("master", largest, beta, np.add(master.matrix.shape, (2, 1)), master.integer.sum())
            for beta in (0, 1)
        ]
        rows += [
            (
                "subproblem",
                None,
                None,
                np.subtract(tight.program.matrix.shape, master.matrix.shape) + np.array([1, 0]),
                0,
            )
        ]
        return [
            {"case": self.case, "problem": problem, "num_scens": n, "beta": beta}
            | {"rows": int(shape[0]), "columns": int(shape[1]), "binaries": int(binaries)}
            | {
                "paper": published()["sizes"].get(f"{problem} {n} {beta}" if n else problem)
                if self.comparable
                else None
            }
            for problem, n, beta, shape, binaries in rows
        ]

    def _cell(self, cell: Cell) -> Record:
        solutions = cell.replications
        seconds = sum(solved.seconds for solved in solutions)
        by_iterations = sorted(solutions, key=lambda solved: solved.iterations)
        return self._setting(cell.risk, cell.num_scens) | {
            "solved": sum(solved.status == "optimal" for solved in solutions),
            "distinct": len(distinct([solved.xhat for solved in solutions])[0]),
            "objective": np.mean([solved.objective for solved in solutions]),
            "iterations": np.mean([solved.iterations for solved in solutions]),
            "seconds": seconds / len(solutions),
            "optimisation_seconds": seconds + cell.pilot_seconds,
            "warm_ratio": (seconds + cell.pilot_seconds) / sum(s.seconds for s in cell.cold)
            if cell.cold
            else None,
            "upper_bound": asdict(two_sided(bounds_of(solutions), self.confidence)),
            "evaluations": [
                {"eval_scens": size[0], "selection_batches": size[1], "eval_batches": size[2]}
                | {"lower_bound": asdict(choice.lower_bound), "seconds": choice.seconds}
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
        plan = self.first_stage.view(xhat)
        on = np.array(plan["on"]).reshape(-1, self.first_stage.horizon.hours)
        changes = np.diff(
            on,
            prepend=np.array([int(unit.starts_on) for unit in self.first_stage.plant.of_kind("thermal")])[
                :, None
            ],
        )
        return {
            "up_time_percent": round(100 * float(on.mean()), 1) if on.size else None,
            "startups": int((changes > 0).sum()),
            "shutdowns": int((changes < 0).sum()),
            "sell_mw": round(plan["sell_mw"], 6),
            "buy_mw": round(plan["buy_mw"], 6),
        }
