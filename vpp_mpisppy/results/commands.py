"""The result of each command: its fields, and the tables and files that are made from them."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import astuple, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.confidence.past_weeks import Comparison, Record, WeekRow
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.results import csv_files, entries
from vpp_mpisppy.results.csv_files import frame, to_csv
from vpp_mpisppy.results.json_form import json_ready
from vpp_mpisppy.results.result import Files, Result
from vpp_mpisppy.results.study import StudyResult as StudyResult  # so that `Result` can open one
from vpp_mpisppy.results.week import Bands, Operation, PlannedWeek

if TYPE_CHECKING:
    from pandas import DataFrame

_NUMBERS = ("value", "hour", "price", "income", "trading_cost")  # among the columns of plan.csv
_WEEK_COLUMNS = [column.name for column in fields(WeekRow)]


class ModelResult(Result):
    """Of a command on one plant or model. `week`, `fans` and `plant` are a plant's."""

    name: str
    week: PlannedWeek | None = None
    fans: Bands | None = field(default=None, metadata={"key": "bands"})
    plant: dict[str, Any] | None = None

    @property
    def draws_output_apart(self) -> bool:
        """Whether wind or sun is drawn independently of the price. The first release always did so."""
        if self.week and self.plant and "price_link" not in self.week:
            return bool(self.plant["wind"]) and not self.settings.scenarios
        return bool(self.week and self.week.price_link is False)

    @property
    def bands(self) -> "DataFrame":
        """A row for each step of each series and each asset's dispatch, and a column for each quantile."""
        return frame(*csv_files.bands_table(self.fans, self.week))


class OptimisedResult(ModelResult):
    risk: entries.Objective
    listed: entries.FullList | None = None


class PlanResult(OptimisedResult, Operation, entries.Decided):
    """Of a command that gives one plan. It can be the `xhat` of `run_gap` and `run_solve`."""

    distribution: entries.Distribution | None
    worth: entries.Worth | None = None

    @property
    def schedule(self) -> "DataFrame":
        """A new table with the columns of schedule.csv. It is empty without known hours."""
        return frame(*csv_files.schedule_table(self.known))

    @property
    def plan(self) -> "DataFrame":
        """A new table with the columns of plan.csv."""
        table = frame(*csv_files.plan_table(self.xhat, self.plan_rows))
        return table.astype({column: float for column in table if column in _NUMBERS})

    def files(self) -> Files:
        np.save(buffer := io.BytesIO(), np.array(list(self.xhat.values()), float))
        yield "xhat.npy", buffer.getvalue()
        yield "plan.csv", to_csv(*csv_files.plan_table(self.xhat, self.plan_rows))
        if self.known:
            yield "schedule.csv", to_csv(*csv_files.schedule_table(self.known))
        if self.next_plant:
            yield "next_plant.toml", self.next_plant
        yield from super().files()


class SolveResult(PlanResult, entries.Solved):
    """Of `run_solve`. Its figures are in-sample."""

    command = "solve"
    trace: entries.Trace


class AssessedResult(PlanResult, entries.Valued):
    """A plan on fresh scenarios. `gap` is None if `gap_batches` was 0."""

    unconverged: int
    evaluation: entries.Evaluation
    gap: entries.GapBound | None
    solves: list[entries.Solved] = field(metadata={"key": "replications"})

    @property
    def objective(self) -> Interval:
        return self.own_value(self.sign)

    @property
    def replications(self) -> "DataFrame":
        """A row for each sample that was solved. `solves` has their plans too."""
        columns = ("objective", "bound", "iterations", "seconds", "status", "candidate")
        return frame(columns, [[getattr(solved, name) for name in columns] for solved in self.solves])


class SaaResult(AssessedResult):
    """Of `run_saa`."""

    command = "saa"
    candidates: list[entries.Candidate]
    target: entries.Target | None = None


class GapResult(AssessedResult):
    """Of `run_gap`. Its own figures are those of the first of `plans`."""

    command = "gap"
    file: str
    value: Interval
    plans: list[entries.GivenPlan]


class FrontierResult(OptimisedResult):
    """Of `run_frontier`. Each of its `points` can be the `xhat` of `run_gap`."""

    command = "frontier"
    unconverged: int
    evaluation: entries.Evaluation
    points: list[entries.FrontierPoint]

    @property
    def frontier(self) -> "DataFrame":
        """A new table with the columns of frontier.csv."""
        return frame(*csv_files.frontier_table(self.points, self.risk.alpha)).astype(float)

    def files(self) -> Files:
        yield "frontier.csv", to_csv(*csv_files.frontier_table(self.points, self.risk.alpha))
        yield from super().files()


class BacktestResult(OptimisedResult):
    """Of `run_backtest`."""

    command = "backtest"
    currency: str | None
    records: list[Record] = field(metadata={"key": "strategies"})
    comparisons: list[Comparison]
    rows: list[WeekRow] = field(metadata={"key": "weeks"})

    @property
    def weeks(self) -> "DataFrame":
        """A new table with the columns of backtest.csv."""
        return frame(*self._table()).astype(dict.fromkeys(_WEEK_COLUMNS[2:], float))

    def _table(self) -> csv_files.Columns:
        return _WEEK_COLUMNS, json_ready(list(map(astuple, self.rows)))

    def files(self) -> Files:
        yield "backtest.csv", to_csv(*self._table())
        yield from super().files()


class SampleResult(ModelResult):
    """Of `run_sample`. `series` has a row for each scenario. No series is in results.json."""

    command = "sample"
    week: PlannedWeek
    fans: Bands = field(metadata={"key": "bands"})
    mean_price: entries.MeanPrice
    mean_wind_mw: float
    series: Mapping[str, Floats] = field(default_factory=dict, metadata={"key": None})
    history: Sequence[tuple[str, float]] = field(default=(), metadata={"key": None})  # of the price
    other_history: Mapping[str, Floats] = field(default_factory=dict, metadata={"key": None})
    forecasts: Mapping[str, Floats] = field(default_factory=dict, metadata={"key": None})

    @property
    def scenarios(self) -> "DataFrame":
        """A new table with the columns of scenarios.csv."""
        if not self.series:
            raise InputError("results.json holds no scenarios. Read the scenarios.csv beside it.")
        columns = csv_files.scenario_columns(self.series, self.week)
        return frame(list(columns), columns)

    def files(self) -> Files:
        yield "scenarios.csv", csv_files.numbers_csv(csv_files.scenario_columns(self.series, self.week))
        if self.history:
            yield "history.csv", to_csv(*csv_files.history_table(self.history, self.other_history))
        if self.forecasts:
            yield "forecast_read.csv", to_csv(*csv_files.forecast_table(self.week, self.forecasts))
        yield from super().files()
