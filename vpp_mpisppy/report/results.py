"""The result of each command: its fields, its tables, and what its summary, page and files hold."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.report import files, study_page, summary, wording
from vpp_mpisppy.report.blocks import Contents
from vpp_mpisppy.report.entries import (
    Candidate,
    Decided,
    Distribution,
    FrontierPoint,
    GapBound,
    GivenPlan,
    Solved,
    Valued,
    Worth,
)
from vpp_mpisppy.report.numbers import count
from vpp_mpisppy.report.result import Result
from vpp_mpisppy.report.sections import bounds, frontier, inputs, outcomes, plan, verdict, week
from vpp_mpisppy.risk import MeanCVaR

if TYPE_CHECKING:
    from pandas import DataFrame

Files = Iterator[tuple[str, str | bytes]]


def _frame(data: Any, columns: Sequence[str] | None = None) -> "DataFrame":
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
        return _frame(rows, ["kind", "name", "step", "time", *levels])

    def _subject(self) -> str:
        raise NotImplementedError

    def _paragraphs(self) -> summary.Groups:
        raise NotImplementedError

    def _sections(self) -> Contents:
        raise NotImplementedError

    def _text(self) -> str:
        return summary.summary(self, self._subject() + wording.period(self), self._paragraphs())

    def page(self) -> str:
        subject = self._subject() + wording.period(self)
        sections = self._sections() | {"The plant": inputs.plant(self)}
        return inputs.page(self, self.name or "The plant", subject[0].upper() + subject[1:], sections)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OptimisedResult(ModelResult):
    risk: MeanCVaR
    listed: dict[str, Any] | None = None
    plant: dict[str, Any] | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlanResult(OptimisedResult, Decided):
    """Of a command that gives one plan. It can be the `xhat` of `run_gap` and `run_solve`."""

    distribution: Distribution | None
    worth: Worth | None = None
    plan_rows: list[dict[str, Any]] | None = None

    @property
    def plan(self) -> "DataFrame":
        """A new table with the columns of plan.csv."""
        columns, rows = files.plan_table(self.xhat, self.plan_rows)
        return _frame(rows, columns).astype({c: float for c in columns if c in ("value", "hour", "price")})

    def files(self) -> Files:
        np.save(buffer := io.BytesIO(), np.array(list(self.xhat.values()), float))
        yield "xhat.npy", buffer.getvalue()
        yield "plan.csv", files.to_csv(*files.plan_table(self["xhat"], self.get("plan_rows")))
        yield from super().files()

    def _plan_sections(self, decision: Iterable[Any]) -> Contents:
        return {
            "The decision": decision,
            "The plan": plan.plan(self),
            f"{wording.outcome(self).capitalize()} and risk": outcomes.outcomes(self),
            "What the method is worth": outcomes.worth(self),
            "Prices and wind": week.weather(self),
            "Dispatch": week.dispatch(self),
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SolveResult(PlanResult, Solved):
    """Of `run_solve`. Its figures are in-sample."""

    command = "solve"
    trace: dict[str, list[float]]

    def _subject(self) -> str:
        return "a plan from one sample"

    def _paragraphs(self) -> summary.Groups:
        return summary.solved(self)

    def _sections(self) -> Contents:
        return self._plan_sections(verdict.solved(self)) | {"Convergence": bounds.convergence(self)}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AssessedResult(PlanResult, Valued):
    """A plan on fresh scenarios. `gap` is None if `gap_batches` was 0."""

    gap: GapBound | None
    solves: list[Solved] = field(metadata={"key": "replications"})
    unconverged: int
    evaluation: dict[str, float]

    @property
    def objective(self) -> Interval:
        """The plan's own value, which is one of the two bounds."""
        return self.lower_bound if self.sense == "max" else self.upper_bound

    @property
    def replications(self) -> "DataFrame":
        """A row for each sample that was solved. `solves` has their plans too."""
        columns = ("objective", "bound", "iterations", "seconds", "status", "candidate")
        return _frame([[vars(solved)[name] for name in columns] for solved in self.solves], columns)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SaaResult(AssessedResult):
    """Of `run_saa`."""

    command = "saa"
    candidates: list[Candidate]
    target: dict[str, Any] | None = None

    def _subject(self) -> str:
        return "a plan"

    def _paragraphs(self) -> summary.Groups:
        return summary.assessed(self)

    def _sections(self) -> Contents:
        evidence = {"Plans compared": bounds.candidates(self), "Bounds": bounds.bounds(self)}
        return self._plan_sections(verdict.assessed(self)) | evidence


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GapResult(AssessedResult, GivenPlan):
    """Of `run_gap`. Its own figures are those of the first of `plans`."""

    command = "gap"
    plans: list[GivenPlan]

    def _subject(self) -> str:
        return count(len(self.plans), "given plan") if self.plans[1:] else "a given plan"

    def _paragraphs(self) -> summary.Groups:
        return summary.several_plans(self) if self.plans[1:] else summary.assessed(self)

    def _sections(self) -> Contents:
        which, compared = ([verdict.which_plan(self)], bounds.given(self)) if self.plans[1:] else ([], ())
        evidence = {"Plans compared": compared, "Bounds": bounds.bounds(self)}
        return self._plan_sections([*which, *verdict.assessed(self)]) | evidence


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FrontierResult(OptimisedResult):
    """Of `run_frontier`. Each of its `points` can be the `xhat` of `run_gap`."""

    command = "frontier"
    points: list[FrontierPoint]
    unconverged: int
    evaluation: dict[str, float]

    @property
    def frontier(self) -> "DataFrame":
        """A new table with the columns of frontier.csv."""
        columns, rows = files.frontier_table(self.points, self.risk.alpha)
        return _frame(rows, columns).astype(float)

    def files(self) -> Files:
        yield "frontier.csv", files.to_csv(*files.frontier_table(self.points, self.risk.alpha))
        yield from super().files()

    def _subject(self) -> str:
        return "the frontier"

    def _paragraphs(self) -> summary.Groups:
        return summary.frontier(self)

    def _sections(self) -> Contents:
        return {
            "How much risk to take": frontier.trade_off(self),
            "The plans": frontier.plans(self),
            "Bounds": frontier.bounds(self),
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SampleResult(ModelResult):
    """Of `run_sample`. `series` has a row for each scenario. It and `history` are not in results.json."""

    command = "sample"
    mean_price: dict[str, float]
    mean_wind_mw: float
    series: Mapping[str, Floats] = field(default_factory=dict, metadata={"key": None})
    history: Sequence[tuple[str, float]] = field(default=(), metadata={"key": None})

    @property
    def scenarios(self) -> "DataFrame":
        """A new table with the columns of scenarios.csv."""
        if not self.series:
            raise InputError("results.json holds no scenarios. Read the scenarios.csv beside it.")
        return _frame(files.scenario_columns(self.series))

    def files(self) -> Files:
        yield "scenarios.csv", files.numbers_csv(files.scenario_columns(self.series))
        if self.history:
            yield "history.csv", files.to_csv(("time", "price"), self.history)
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
        return {name: _frame(t["rows"], t["columns"]) for name, t in (self.titled_tables or {}).items()}

    def files(self) -> Files:
        yield from ((f"{name}.csv", files.table_csv(table)) for name, table in self.get("tables", {}).items())
        yield from super().files()

    def _text(self) -> str:
        if self.part:
            return "Part {} of {} is solved. Once all are, finish with --gather.\n".format(*self.part)
        return study_page.study_summary(self)

    def page(self) -> str | None:
        return None if self.part else study_page.study_page(self)
