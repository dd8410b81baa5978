"""A result's tables, as CSV text and as DataFrames. An empty cell has no value."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.results.entries import FrontierPoint
from vpp_mpisppy.results.json_form import json_ready
from vpp_mpisppy.results.plan import PLAN_COLUMNS
from vpp_mpisppy.results.week import Bands, PlannedWeek, Schedule
from vpp_mpisppy.text.numbers import plain

if TYPE_CHECKING:
    from pandas import DataFrame

Columns = tuple[Sequence[str], Sequence[Sequence[Any]]]  # a header and rows


def frame(header: Sequence[str], data: Any) -> "DataFrame":
    import pandas as pd  # Slow to import, and no command needs it for its results.

    return pd.DataFrame(data, columns=header)


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    return "".join(",".join(map(_cell, row)) + "\n" for row in (header, *rows))


def _cell(value: Any) -> str:
    """Python's csv writer quotes only for its own separator, but a file may be opened with another."""
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = inert(value)
    return '"{}"'.format(text.replace('"', '""')) if re.search(r'[,;|"]', text) else text


def inert(text: str) -> str:
    """A spreadsheet would run a cell that begins like a formula, and may begin a cell at any semicolon."""
    return re.sub(r'(^|;)(?=[\s"]*[=+@-])', r"\1'", plain(" ".join(text.splitlines())))


def plan_table(xhat: Mapping[str, float], rows: Sequence[Mapping[str, Any]] | None) -> Columns:
    """For a plant, only what is decided. Starts, stops and the contracts' sides follow from it."""
    if rows is None:
        return PLAN_COLUMNS[:2], json_ready(list(xhat.items()))
    return list(rows[0]) if rows else PLAN_COLUMNS, [list(row.values()) for row in rows]


def schedule_table(schedule: Schedule | None) -> Columns:
    """A row for each known step, and a column of MW for each physical asset."""
    columns: dict[str, Sequence[Any]] = {"step": [], "time": [], "price": [], "injection_mw": []}
    if schedule:
        steps = range(1, len(schedule.price) + 1)
        columns["step"], columns["time"] = steps, schedule.times or [None] * len(steps)
        columns |= {"price": schedule.price, "injection_mw": schedule.injection_mw}
        for place, asset in enumerate(schedule.dispatch, 1):
            columns[asset.name + f" ({place})" * (asset.name in columns)] = asset.mw
    return list(columns), list(zip(*columns.values(), strict=True))


def frontier_table(points: Sequence[FrontierPoint], alpha: float) -> Columns:
    header = ["beta", *(name + suffix for name in ("expected", "cvar") for suffix in ("", "_low", "_high"))]
    rows = []
    for point in points:
        figures = [end for i in (point.expected, point.cvar_at(alpha)) for end in (i.estimate, i.low, i.high)]
        totals = {"buy_mw": plan.buy_mw, "sell_mw": plan.sell_mw} if (plan := point.decisions) else {}
        rows.append([point.beta, *figures, *totals.values()])
    return [*header, *totals], json_ready(rows)


def bands_table(bands: Bands | None, week: PlannedWeek | None) -> Columns:
    header = ["kind", "name", "step", "time"]
    if not (bands and week):
        return header, []
    series = {"price": bands.price, "wind_mw": bands.wind_mw, **(bands.series or {})}
    fans = [("series", name, fan) for name, fan in series.items()]
    fans += [(asset.kind, asset.name, asset.mw) for asset in bands.dispatch or ()]
    rows = [
        (kind, name, step + 1, week.times and week.times[step], *values)
        for kind, name, fan in [*fans, ("plant", "injection_mw", bands.injection_mw)]
        for step, values in enumerate(zip(*fan or (), strict=True))
    ]
    return header + [f"q{100 * level:02.0f}" for level in bands.quantiles], rows


def history_table(prices: Sequence[tuple[str, float]], others: Mapping[str, Floats]) -> Columns:
    columns = [*zip(*prices, strict=True), *map(json_ready, others.values())]
    return ["time", "price", *others], list(zip(*columns, strict=True))


def forecast_table(week: PlannedWeek, forecasts: Mapping[str, Floats]) -> Columns:
    """A series with fewer members than another is empty in the further ones."""
    times = week.times or []
    series, silent = list(map(json_ready, forecasts.values())), [None] * len(times)
    count, rows = max(map(len, series)), []
    for member in range(count):
        columns = [members[member] if member < len(members) else silent for members in series]
        rows += [
            [time, *[member + 1] * (count > 1), *values]
            for time, *values in zip(times, *columns, strict=True)
        ]
    return ["time", *["member"] * (count > 1), *forecasts], rows


def scenario_columns(series: Mapping[str, Floats], week: PlannedWeek) -> dict[str, Any]:
    unit = "hour" if week.step_minutes == 60 else "step"
    scenario, step = np.indices(series["price"].shape) + 1
    arrays: dict[str, Any] = {"scenario": scenario, unit: step, **series}
    return {name: np.ravel(array) for name, array in arrays.items()}


def numbers_csv(columns: Mapping[str, Floats]) -> str:
    """Quicker than `to_csv`, for millions of rows."""
    rows = zip(*(map(repr, column.data) for column in columns.values()), strict=True)
    return to_csv(list(columns), ()) + "".join(",".join(row) + "\n" for row in rows)
