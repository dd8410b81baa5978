"""The result of the paper's numerical study. docs/results.md describes each key."""

from collections.abc import Sequence
from dataclasses import field
from typing import TYPE_CHECKING, Any, Literal

from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.results.csv_files import frame, to_csv
from vpp_mpisppy.results.entries import Evaluation, Trace
from vpp_mpisppy.results.json_form import JsonObject
from vpp_mpisppy.results.result import Files, Result

if TYPE_CHECKING:
    from pandas import DataFrame


class ChosenPlan(JsonObject):
    """The plan that one size of the evaluation picks."""

    eval_scens: int
    eval_batches: int
    lower_bound: Interval
    seconds: float
    sell_mw: float
    buy_mw: float


class Published(JsonObject):
    seconds: float | None = None
    lower_bound: float | None = None


class StudyCell(JsonObject):
    """Procedure 1 for one case, risk setting and N. `case` is 1, 2 or a plant's name."""

    case: int | str
    beta: float
    alpha: float | Literal["worst"] | None
    num_scens: int
    seconds: float
    optimisation_seconds: float
    upper_bound: Interval
    evaluations: list[ChosenPlan]
    traces: list[Trace]  # of the solves with the fewest and the most iterations
    paper: Published | None


class TitledTable(JsonObject):
    title: str
    columns: list[str]
    rows: Sequence[Sequence[Any]]

    def to_csv(self) -> str:
        """Integers are written without a decimal point, as in the paper's own files."""
        rows = ([int(c) if isinstance(c, float) and c.is_integer() else c for c in row] for row in self.rows)
        return to_csv(self.columns, rows)


class Optimisation(JsonObject):
    seconds: float


class StudyResult(Result):
    """Of `run_study`. That of one part of a job array has only `part`."""

    command = "study"
    part: Sequence[int] | None = None
    comparable: bool | None = None
    problems: int | None = None
    solved: int | None = None
    further_problems: int | None = None
    optimisation: Optimisation | None = None
    evaluation: Evaluation | None = None
    cells: list[StudyCell] | None = None
    titled_tables: dict[str, TitledTable] | None = field(default=None, metadata={"key": "tables"})

    @property
    def tables(self) -> dict[str, "DataFrame"]:
        """By the name of the CSV file."""
        return {name: frame(table.columns, table.rows) for name, table in (self.titled_tables or {}).items()}

    def files(self) -> Files:
        yield from ((f"{name}.csv", table.to_csv()) for name, table in (self.titled_tables or {}).items())
        yield from super().files()
