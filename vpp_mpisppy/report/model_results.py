"""The fields and tables that the results of several commands share."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.report import files
from vpp_mpisppy.report.entries import Decided, Distribution, GapBound, Objective, Solved, Valued, Worth
from vpp_mpisppy.report.result import Result

if TYPE_CHECKING:
    from pandas import DataFrame

Files = Iterator[tuple[str, str | bytes]]
_NUMBERS = ("value", "hour", "price", "income", "trading_cost")  # among the columns of plan.csv


def frame(data: Any, columns: Sequence[str] | None = None) -> "DataFrame":
    import pandas as pd  # Slow to import, and no command needs it for its results.

    return pd.DataFrame(data, columns=columns)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ModelResult(Result):
    """Of one plant or model. `week` and `fans` are a plant's."""

    name: str
    week: dict[str, Any] | None = None
    fans: dict[str, Any] | None = field(default=None, metadata={"key": "bands"})

    @property
    def bands(self) -> "DataFrame":
        """A row for each step of each series and each asset's dispatch, and a column for each quantile."""
        fans, times = dict(self.get("bands") or {}), self.week and self.week["times"]
        levels = [f"q{100 * level:02.0f}" for level in fans.pop("quantiles", ())]
        paths = [(asset["kind"], asset["name"], asset["mw"]) for asset in fans.pop("dispatch", ())]
        paths += [("plant", "injection_mw", fans.pop("injection_mw", None))]
        further = fans.pop("series", {})
        rows = [
            (kind, name, step + 1, times and times[step], *values)
            for kind, name, fan in [*(("series", *pair) for pair in (fans | further).items()), *paths]
            for step, values in enumerate(zip(*fan or (), strict=True))
        ]
        return frame(rows, ["kind", "name", "step", "time", *levels])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OptimisedResult(ModelResult):
    risk: Objective
    listed: dict[str, Any] | None = None
    plant: dict[str, Any] | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlanResult(OptimisedResult, Decided):
    """Of a command that gives one plan. It can be the `xhat` of `run_gap` and `run_solve`."""

    distribution: Distribution | None
    worth: Worth | None = None
    plan_rows: list[dict[str, Any]] | None = None
    reserve: dict[str, Any] | None = None
    known: dict[str, Any] | None = field(default=None, metadata={"key": "schedule"})
    next_plant: str | None = None  # the text of its plant file

    @property
    def schedule(self) -> "DataFrame":
        """A new table with the columns of schedule.csv. It is empty without known hours."""
        columns, rows = files.schedule_table(self.known)
        return frame(rows, columns)

    @property
    def plan(self) -> "DataFrame":
        """A new table with the columns of plan.csv."""
        columns, rows = files.plan_table(self.xhat, self.plan_rows)
        return frame(rows, columns).astype({c: float for c in columns if c in _NUMBERS})

    def files(self) -> Files:
        np.save(buffer := io.BytesIO(), np.array(list(self.xhat.values()), float))
        yield "xhat.npy", buffer.getvalue()
        yield "plan.csv", files.to_csv(*files.plan_table(self["xhat"], self.get("plan_rows")))
        if self.known:
            yield "schedule.csv", files.to_csv(*files.schedule_table(self.known))
        if self.next_plant:
            yield "next_plant.toml", self.next_plant
        yield from super().files()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EstimatedResult(OptimisedResult):
    """Of a command that values plans on fresh scenarios."""

    unconverged: int
    evaluation: dict[str, float]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AssessedResult(PlanResult, EstimatedResult, Valued):
    """A plan on fresh scenarios. `gap` is None if `gap_batches` was 0."""

    gap: GapBound | None
    solves: list[Solved] = field(metadata={"key": "replications"})

    @property
    def objective(self) -> Interval:
        """The plan's own value, which is one of the two bounds."""
        return self.lower_bound if self.sense == "max" else self.upper_bound

    @property
    def replications(self) -> "DataFrame":
        """A row for each sample that was solved. `solves` has their plans too."""
        columns = ("objective", "bound", "iterations", "seconds", "status", "candidate")
        return frame([[vars(solved)[name] for name in columns] for solved in self.solves], columns)
