"""The files of a run."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import Field, fields, is_dataclass
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.report.entries import FrontierPoint
from vpp_mpisppy.report.numbers import plain

FORMAT = 1
PLAN_COLUMNS = ("variable", "value", "asset", "decision", "hour", "time", "price")
Columns = tuple[Sequence[str], Sequence[Sequence[Any]]]  # a header and rows


def key_of(field: Field[Any]) -> str | None:
    """Its key in results.json, if it has one."""
    return field.metadata.get("key", field.name)


def json_ready(value: Any) -> Any:
    """Plain Python values. JSON has no infinity, so what has no finite value becomes null."""
    if is_dataclass(value):  # A field that is None by default is left out until it is set.
        kept = (f for f in fields(value) if key_of(f) and not f.default is vars(value)[f.name] is None)
        return {key_of(field): json_ready(vars(value)[field.name]) for field in kept}
    if isinstance(value, Mapping):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return json_ready(value.tolist())
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return (value + 0.0 if math.isfinite(value) else None) if isinstance(value, float) else value


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    return "".join(",".join(map(_cell, row)) + "\n" for row in (header, *rows))


def table_csv(table: dict[str, Any]) -> str:
    """Whole numbers are written without a decimal point, as in the paper's own files."""
    rows = ([int(c) if isinstance(c, float) and c.is_integer() else c for c in row] for row in table["rows"])
    return to_csv(table["columns"], rows)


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
        return PLAN_COLUMNS[:2], list(xhat.items())
    return list(rows[0]) if rows else PLAN_COLUMNS, [list(row.values()) for row in rows]


def schedule_table(schedule: Mapping[str, Any] | None) -> Columns:
    """A row for each known step, and a column of MW for each physical asset."""
    columns: dict[str, Sequence[Any]] = {"step": [], "time": [], "price": [], "injection_mw": []}
    if schedule:
        steps = range(1, len(schedule["price"]) + 1)
        columns |= {"step": steps, "time": schedule["times"] or [None] * len(steps)}
        columns |= {name: schedule[name] for name in ("price", "injection_mw")}
        for place, asset in enumerate(schedule["dispatch"], 1):
            columns[asset["name"] + f" ({place})" * (asset["name"] in columns)] = asset["mw"]
    return list(columns), list(zip(*columns.values(), strict=True))


def frontier_table(points: Sequence[FrontierPoint], alpha: float) -> Columns:
    header = ["beta", *(name + suffix for name in ("expected", "cvar") for suffix in ("", "_low", "_high"))]
    rows = []
    for point in points:
        (tail,) = (level for level in point.cvar if level.alpha == alpha)
        figures = [end for i in (point.expected, tail) for end in (i.estimate, i.low, i.high)]
        totals = {side: point.decisions[side] for side in ("buy_mw", "sell_mw") if point.decisions}
        rows.append([point.beta, *figures, *totals.values()])
    return [*header, *totals], json_ready(rows)


def scenario_columns(series: Mapping[str, Floats], step_minutes: int) -> dict[str, Any]:
    scenario, step = np.indices(series["price"].shape) + 1
    arrays: dict[str, Any] = {"scenario": scenario, "hour" if step_minutes == 60 else "step": step, **series}
    return {name: np.ravel(array) for name, array in arrays.items()}


def numbers_csv(columns: Mapping[str, Floats]) -> str:
    """Quicker than `to_csv`, for millions of rows."""
    rows = zip(*(map(repr, column.data) for column in columns.values()), strict=True)
    return to_csv(list(columns), ()) + "".join(",".join(row) + "\n" for row in rows)
