"""The files of a run."""

import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.report.numbers import plain
from vpp_mpisppy.runs.files import write_atomically

FORMAT = 1
PLAN_COLUMNS = ("variable", "value", "asset", "decision", "hour", "time", "price")


def write_outputs(folder: Path, results: dict[str, Any], further: Mapping[str, str]) -> None:
    """results.json goes last: it marks the run as finished."""
    files: dict[str, str | bytes] = dict(further)
    if "xhat" in results:
        np.save(buffer := io.BytesIO(), np.array(list(results["xhat"].values()), float))
        files |= {"xhat.npy": buffer.getvalue(), "plan.csv": plan_csv(results)}
    if "points" in results:
        files["frontier.csv"] = frontier_csv(results)
    if "part" not in results:
        files["report.html"] = _page(results)
    files["results.json"] = _json(results) + "\n"
    for name, content in files.items():
        write_atomically(folder / name, content)


def _page(results: dict[str, Any]) -> str:
    if results["command"] == "study":
        from vpp_mpisppy.report.study_page import render_study_page

        return render_study_page(results)
    from vpp_mpisppy.report.page import render_page

    return render_page(results)


def json_ready(value: Any) -> Any:
    """Plain Python values. JSON has no infinity, so what has no finite value becomes null."""
    if isinstance(value, Mapping):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return json_ready(value.tolist())
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return (value + 0.0 if math.isfinite(value) else None) if isinstance(value, float) else value


def _json(value: Any, depth: int = 0) -> str:
    """Indented down to the second level, so that the file is neither one line nor a hundred thousand."""
    indent = "\n" + "  " * (depth + 1)
    if depth < 2 and isinstance(value, dict) and value:
        items = (f"{json.dumps(key)}: {_json(item, depth + 1)}" for key, item in value.items())
        return "{" + indent + f",{indent}".join(items) + indent[:-2] + "}"
    if depth < 2 and isinstance(value, list) and value:
        return "[" + indent + f",{indent}".join(_json(item, 2) for item in value) + indent[:-2] + "]"
    return json.dumps(value)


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


def plan_csv(results: dict[str, Any]) -> str:
    """For a plant, only what is decided. Starts, stops and the contracts' sides follow from it."""
    if "plan" not in results:
        return to_csv(("variable", "value"), results["xhat"].items())
    return to_csv(PLAN_COLUMNS, (row.values() for row in results["plan_rows"]))


def frontier_csv(results: dict[str, Any]) -> str:
    parts = ("estimate", "low", "high")
    header = ["beta", *(name + suffix for name in ("expected", "cvar") for suffix in ("", "_low", "_high"))]
    of_plan = ("buy_mw", "sell_mw") if "plant" in results else ()
    rows = []
    for point in results["points"]:
        (tail,) = (entry for entry in point["cvar"] if entry["alpha"] == results["risk"]["alpha"])
        figures = [interval[part] for interval in (point["expected"], tail) for part in parts]
        rows.append([point["beta"], *figures, *(point["plan"][name] for name in of_plan)])
    return to_csv([*header, *of_plan], rows)


def scenarios_csv(series: Mapping[str, Floats]) -> str:
    rows = (
        f"{scenario},{hour},{','.join(map(repr, values))}\n"
        for scenario, paths in enumerate(np.stack(list(series.values()), axis=-1), 1)
        for hour, values in enumerate(paths.tolist(), 1)
    )
    return to_csv(("scenario", "hour", *series), ()) + "".join(rows)


def history_csv(times: Sequence[str], prices: Floats) -> str:
    return to_csv(("time", "price"), zip(times, prices.tolist(), strict=True))
