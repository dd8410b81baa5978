"""The result of a backtest."""

from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass, field, fields
from typing import TYPE_CHECKING

from vpp_mpisppy.confidence.past_weeks import Comparison, Record, WeekRow
from vpp_mpisppy.report import wording
from vpp_mpisppy.report.blocks import Table
from vpp_mpisppy.report.files import json_ready, to_csv
from vpp_mpisppy.report.model_results import OptimisedResult
from vpp_mpisppy.report.numbers import count
from vpp_mpisppy.report.sections import inputs
from vpp_mpisppy.report.sections.backtest import Findings
from vpp_mpisppy.report.terminal import as_text

if TYPE_CHECKING:
    from pandas import DataFrame

_COLUMNS = [column.name for column in fields(WeekRow)]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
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
        import pandas as pd

        table = pd.DataFrame(self["weeks"], columns=_COLUMNS)
        return table.astype(dict.fromkeys(_COLUMNS[2:], float))

    def files(self) -> Iterator[tuple[str, str | bytes]]:
        yield "backtest.csv", to_csv(_COLUMNS, json_ready(list(map(astuple, self.rows))))
        yield from super().files()

    @property
    def _findings(self) -> Findings:
        level, tables = self.settings["confidence_level"], self["plant"].values()
        has_units = any("min_up_h" in asset for kind in tables if isinstance(kind, list) for asset in kind)
        return Findings(
            self.rows,
            self.records,
            self.comparisons,
            self.risk.alpha,
            level,
            self.currency or "",
            has_units,
            self.settings.get("operated", True),
        )

    @property
    def _subject(self) -> str:
        starts = sorted({row.start[:10] for row in self.rows})
        return f"backtest of {count(len(starts), 'week')} from {starts[0]}"

    def _text(self) -> str:
        found = self._findings
        heading = [f"{wording.name_of(self.name) or 'The plant'}: a {self._subject}", wording.objective(self)]
        closing = [
            f"The run gave {count(len(self.warnings), 'warning')}, kept in results.json and the report."
        ]
        answers: list[Iterable[str | Table]] = [
            found.promises(),
            [found.table()],
            found.risk_aversion(),
            found.alternatives(),
        ]
        return as_text([heading, *answers, closing * bool(self.warnings)])

    def page(self) -> str:
        sections = self._findings.sections(wording.objective(self), self.warnings)
        contents = sections | {"The plant": inputs.plant(self)}
        return inputs.page(self, self.name or "The plant", f"A {self._subject}", contents)
