"""The result of each command: its fields, its tables, and what its summary, page and files hold."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.report import as_read, files, study_page, summary, wording
from vpp_mpisppy.report.backtest import BacktestResult as BacktestResult  # so that `Result` can open one
from vpp_mpisppy.report.blocks import Block, Contents
from vpp_mpisppy.report.entries import Candidate, FrontierPoint, GivenPlan, Solved
from vpp_mpisppy.report.model_results import (
    AssessedResult,
    EstimatedResult,
    Files,
    ModelResult,
    PlanResult,
    frame,
)
from vpp_mpisppy.report.numbers import count
from vpp_mpisppy.report.result import Result
from vpp_mpisppy.report.sections import bounds, frontier, inputs, outcomes, plan, schedule, verdict, week

if TYPE_CHECKING:
    from pandas import DataFrame


class Described(ModelResult):
    """The summary and the page of one model begin and end alike."""

    @abstractmethod
    def _subject(self) -> str: ...

    @abstractmethod
    def _paragraphs(self) -> summary.Groups: ...

    @abstractmethod
    def _sections(self) -> Contents: ...

    def _text(self) -> str:
        return summary.summary(self, self._subject() + wording.period(self), self._paragraphs())

    def page(self) -> str:
        subject = self._subject() + wording.period(self)
        sections = self._sections() | {"The plant": inputs.plant(self)}
        return inputs.page(self, self.name or "The plant", subject[0].upper() + subject[1:], sections)


def _plan_sections(result: PlanResult, decision: Iterable[Block]) -> Contents:
    return {
        "The decision": decision,
        "The plan": plan.plan(result),
        "The known hours": schedule.schedule(result),
        f"{wording.outcome(result).capitalize()} and risk": outcomes.outcomes(result),
        "What the method is worth": outcomes.worth(result),
        "Prices and wind": week.weather(result),
        "Dispatch": week.dispatch(result),
    }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SolveResult(PlanResult, Solved, Described):
    """Of `run_solve`. Its figures are in-sample."""

    command = "solve"
    __repr__ = Result.__repr__  # or that of `Solved` would list every variable
    trace: dict[str, list[float]]

    def _subject(self) -> str:
        return "a plan from one sample"

    def _paragraphs(self) -> summary.Groups:
        return summary.solved(self, self)

    def _sections(self) -> Contents:
        return _plan_sections(self, verdict.solved(self, self)) | {"Convergence": bounds.convergence(self)}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SaaResult(AssessedResult, Described):
    """Of `run_saa`."""

    command = "saa"
    candidates: list[Candidate]
    target: dict[str, Any] | None = None

    def _subject(self) -> str:
        return "a plan"

    def _paragraphs(self) -> summary.Groups:
        return summary.assessed(self)

    def _sections(self) -> Contents:
        evidence = {"Plans compared": bounds.candidates(self, self.candidates), "Bounds": bounds.bounds(self)}
        return _plan_sections(self, verdict.assessed(self)) | evidence


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GapResult(AssessedResult, GivenPlan, Described):
    """Of `run_gap`. Its own figures are those of the first of `plans`."""

    command = "gap"
    __repr__ = Result.__repr__
    plans: list[GivenPlan]

    def _subject(self) -> str:
        return count(len(self.plans), "given plan") if self.plans[1:] else "a given plan"

    def _paragraphs(self) -> summary.Groups:
        return summary.several_plans(self, self.plans) if self.plans[1:] else summary.assessed(self)

    def _sections(self) -> Contents:
        which, compared = (
            ([verdict.which_plan(self, self.plans)], bounds.given(self, self.plans))
            if self.plans[1:]
            else ([], ())
        )
        evidence = {"Plans compared": compared, "Bounds": bounds.bounds(self)}
        return _plan_sections(self, [*which, *verdict.assessed(self)]) | evidence


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FrontierResult(EstimatedResult, Described):
    """Of `run_frontier`. Each of its `points` can be the `xhat` of `run_gap`."""

    command = "frontier"
    points: list[FrontierPoint]

    @property
    def frontier(self) -> "DataFrame":
        """A new table with the columns of frontier.csv."""
        columns, rows = files.frontier_table(self.points, self.risk.alpha)
        return frame(rows, columns).astype(float)

    def files(self) -> Files:
        yield "frontier.csv", files.to_csv(*files.frontier_table(self.points, self.risk.alpha))
        yield from super().files()

    def _subject(self) -> str:
        return "the frontier"

    def _paragraphs(self) -> summary.Groups:
        return summary.frontier(self, self.points)

    def _sections(self) -> Contents:
        return {
            "How much risk to take": frontier.trade_off(self, self.points),
            "The plans": frontier.plans(self, self.points),
            "Bounds": frontier.bounds(self, self.points),
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SampleResult(Described):
    """Of `run_sample`. `series` has a row for each scenario. No series is in results.json."""

    command = "sample"
    mean_price: dict[str, float]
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
        return frame(self._columns())

    def _columns(self) -> dict[str, Any]:
        return files.scenario_columns(self.series, self["week"].get("step_minutes", 60))

    def files(self) -> Files:
        yield "scenarios.csv", files.numbers_csv(self._columns())
        if self.history:
            yield "history.csv", files.to_csv(*as_read.history_table(self.history, self.other_history))
        if self.forecasts:
            yield (
                "forecast_read.csv",
                files.to_csv(*as_read.forecast_table(self["week"]["times"], self.forecasts)),
            )
        yield from super().files()

    def _subject(self) -> str:
        return "scenarios"

    def _paragraphs(self) -> summary.Groups:
        return summary.sample(self)

    def _sections(self) -> Contents:
        return {"The scenarios": verdict.scenarios(self), "Prices and wind": week.weather(self)}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StudyResult(Result):
    """Of `run_study`. That of one part of a job array has only `part`."""

    command = "study"
    part: Sequence[int] | None = None
    comparable: bool | None = None
    problems: int | None = None
    solved: int | None = None
    further_problems: int | None = None
    optimisation: dict[str, float] | None = None
    evaluation: dict[str, float] | None = None
    cells: list[dict[str, Any]] | None = None
    titled_tables: dict[str, Any] | None = field(default=None, metadata={"key": "tables"})

    @property
    def tables(self) -> dict[str, "DataFrame"]:
        """By the name of the CSV file."""
        return {name: frame(t["rows"], t["columns"]) for name, t in (self.titled_tables or {}).items()}

    def files(self) -> Files:
        yield from ((f"{name}.csv", files.table_csv(table)) for name, table in self.get("tables", {}).items())
        yield from super().files()

    def _text(self) -> str:
        if self.part:
            return "Part {} of {} is solved. Once all are, finish with --gather.\n".format(*self.part)
        return study_page.study_summary(self)

    def page(self) -> str | None:
        return None if self.part else study_page.study_page(self)
