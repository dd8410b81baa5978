"""Plans: results.json, plan.csv and mpi-sppy's xhat files, or the same as objects."""

import contextlib
import io
import json
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.checks import refusal
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.tables.archive import only_file
from vpp_mpisppy.readers.tables.grid import CellGrid, grids_in
from vpp_mpisppy.readers.tables.numbers import decimal_mark, is_number, parse_number
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.text import read_bytes, read_text
from vpp_mpisppy.readers.words import listing, mentions, quoted
from vpp_mpisppy.results.entries import Decided
from vpp_mpisppy.results.json_form import FORMAT
from vpp_mpisppy.results.plan import PLAN_COLUMNS

_MOST_TITLE_ROWS, _MOST_UNIT_ROWS = 200, 3
_CURE = "Give a results.json, xhat.npy or plan.csv."
# mpi-sppy writes `name,value` or `node,name,value`, and quotes no comma within a name.
_STOCK_LINE = re.compile(r"(?:ROOT\s*,\s*)?(.+),\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*")
_TOTAL = re.compile(
    r"(.* )?((sub)?totals?|totale|sum|summe|suma|somme|gesamt\w*|ergebnis|average|mean|media|mittelwert"
    r"|min(imum)?|max(imum)?|count)\b[^[]*",
    re.IGNORECASE,
)
_HEADING = re.compile(r"(\w+)\s*[(\[].*[)\]]")  # with a unit
_OTHER_SCALES = r"w|[kg]w[he]?"

IsVariable = Callable[[str], bool]


@dataclass(frozen=True)
class StoredPlan:
    values: Floats
    names: list[str] | None = None
    # What else the file records: the other columns of plan.csv for each value, or all of results.json.
    rows: list[dict[str, Any]] = field(default_factory=list)
    results: dict[str, Any] = field(default_factory=dict)


def read_xhat(path: Path, decimal: str | None, is_variable: IsVariable) -> StoredPlan:
    """A variable may have any name, even "total", so only the model can tell its row from a remark."""
    content = read_bytes(path)
    if content.startswith(b"\x93NUMPY"):
        return _with_its_results(path, _from_npy(path, content))
    if not content.startswith((b"PK", b"\x1f\x8b")) and read_text(path).lstrip().startswith("{"):
        return _from_json(path)
    file = only_file(path)
    return _from_table(file.content, file.source, decimal, is_variable) or _from_stock_csv(path)


def plan_in(given: Any, source: str, is_variable: IsVariable) -> StoredPlan:
    """A result, one of its plans, its `plan` table, values by name, or values in order."""
    pandas = sys.modules.get("pandas")  # Whoever gives its objects has imported it.
    if pandas and isinstance(given, pandas.DataFrame):
        text = given.to_csv(index="variable" in given.index.names, lineterminator="\n")
        if plan := _from_table(text.encode(errors="replace"), f"{source} (as CSV)", ".", is_variable):
            return plan
        raise InputError(f"{source} has no columns `variable` and `value`. Give a result's `plan`.")
    if isinstance(given, Mapping) and "command" in given and "format" in given:
        return _from_results(source, dict(given))
    if isinstance(given, Decided):
        given = given.xhat
    names = None
    if isinstance(given, Mapping) or (pandas and isinstance(given, pandas.Series)):
        labels, given = list(given.keys()), [value for _, value in given.items()]
        names = [str(label) for label in labels] if labels != list(range(len(labels))) else None
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(given, list | tuple):
        raise InputError(refusal(source, given, "a result, its `plan`, an array of values, or a file's path"))
    for value in given:
        if not isinstance(value, Real) or isinstance(value, bool):
            raise InputError(
                refusal(f"A value of {source}", value, "one number for each first-stage variable")
            )
    return StoredPlan(np.array(given, float), names)


def _with_its_results(path: Path, plan: StoredPlan) -> StoredPlan:
    """An array records nothing, but the results.json beside it may be of the very same plan."""
    with contextlib.suppress(InputError):
        beside = _from_json(path.with_name("results.json"))
        if np.array_equal(beside.values, plan.values):
            return beside
    return plan


def _from_npy(path: Path, content: bytes) -> StoredPlan:
    try:
        values = np.load(io.BytesIO(content), allow_pickle=False).astype(float, casting="same_kind")
    except Exception:  # numpy lets through whatever Python's parser raises for the header
        raise InputError(f"{path} is damaged, or is not an array of numbers. {_CURE}") from None
    if values.ndim != 1:
        raise InputError(f"{path} has the shape {values.shape}, and a plan is one row of values. {_CURE}")
    return StoredPlan(values)


def _from_json(path: Path) -> StoredPlan:
    try:
        results = json.loads(read_text(path), parse_int=_integer)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}). {_CURE}") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a run's results. {_CURE}") from None
    return _from_results(str(path), results)


def _from_results(source: str, results: Any) -> StoredPlan:
    if not isinstance(results, dict):
        raise InputError(f"{source} holds no run's results. {_CURE}")
    if results.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{source} is of format {results['format']}, and this release reads {FORMAT}. Upgrade it."
        )
    xhat = results.get("xhat")
    if not isinstance(xhat, dict) or not all(isinstance(value, int | float) for value in xhat.values()):
        raise InputError(f"{source} holds no plan under `xhat`. Give the results of `saa` or `solve`.")
    return StoredPlan(np.array(list(xhat.values()), float), list(xhat), results=results)


def _integer(digits: str) -> float:
    return int(digits) if len(digits) < 19 else float(digits)


def _from_table(
    content: bytes, source: str, decimal: str | None, is_variable: IsVariable
) -> StoredPlan | None:
    # Plans of format 1 may hold names with semicolons that are not quoted.
    is_ours = re.match(rb"variable,value(,asset,decision,hour,time,price)?\n", content)
    grids = grids_in(b"sep=,\n" * bool(is_ours) + content, source)
    found = (_plan_table(grid, decimal, bool(is_ours), is_variable) for grid in grids)
    tables = [table for table in found if table is not None]
    if not tables:
        return None
    table, *others = tables
    if others:
        raise InputError(f"{table.source} and {others[0].source} each hold a plan. Keep one in the file.")
    column = {name: table.names.index(name) for name in PLAN_COLUMNS if name in table.names}
    names = table.texts(column.pop("variable"))
    values = table.complete_numbers(column.pop("value"))
    rows: list[dict[str, Any]] = [{"place": table.place(row)} for row in range(len(table))]
    for name, at in column.items():
        cells = (
            table.numbers(at, small=name == "hour").tolist() if name in ("hour", "price") else table.texts(at)
        )
        for row, cell in zip(rows, cells, strict=True):
            row[name] = cell
    return StoredPlan(values, names, rows)


def _plan_table(
    grid: CellGrid, decimal: str | None, has_added_line: bool, is_variable: IsVariable
) -> Table | None:
    for place, row in enumerate(grid.cells[:_MOST_TITLE_ROWS].tolist()):
        header = [parts[1].lower() if (parts := _HEADING.fullmatch(cell)) else cell.lower() for cell in row]
        if {"variable", "value"} <= set(header):
            if twice := next((name for name in PLAN_COLUMNS if header.count(name) > 1), None):
                raise InputError(f"{grid.source} has two columns named {twice}. Keep one.")
            cells, lines = grid.cells[place + 1 :], grid.lines[place + 1 :] - has_added_line
            table = Table(grid.source, header, cells, lines, separator=grid.separator)
            _check_scale(row[header.index("value")], grid.source)
            table = _without_remarks(table, is_variable)
            _check_no_split_number(table)
            # Data.decimal may be meant for another file, so what this one shows comes first.
            numbers = (
                text for at in table.columns if header[at] in ("value", "price") for text in table.texts(at)
            )
            return replace(
                table, decimal=decimal_mark(numbers) or ("." if grid.separator == "," else decimal)
            )
    return None


def _check_scale(heading: str, place: str) -> None:
    if mentions(heading, _OTHER_SCALES) or "%" in heading:
        raise InputError(
            f"{place}: the values are headed {quoted(heading)}. Give them in the model's own units, which "
            "for a plant are MW."
        )


def _without_remarks(table: Table, is_variable: IsVariable) -> Table:
    """Leave out totals, units, notes and repeated headers. A plan that then lacks a variable is refused."""
    keep, name_at, value_at = np.ones(len(table), bool), *map(table.names.index, ("variable", "value"))
    for row, cells in enumerate(table.cells.tolist()):
        name, value = cells[name_at], cells[value_at]
        if is_variable(name) or re.fullmatch(r"\w+\[\S+\]", name):
            continue
        labels = [cell for cell in cells if cell and not is_number(cell)]
        if not is_number(value):
            keep[row] = False
            if row < _MOST_UNIT_ROWS:
                _check_scale(value, table.place(row))
        elif not labels or _TOTAL.fullmatch(labels[0]):
            keep[row] = False
    if not keep.all():
        lines = listing([str(line) for line in table.lines[~keep]], 5)
        log.info(f"{table.source}: left out totals, units or remarks on line {lines}.")
    return table.where(keep)


def _check_no_split_number(table: Table) -> None:
    """A decimal comma that is typed between commas pushes the rest of its row along."""
    width = 1 + max(at for at in table.columns if table.names[at])
    for row, cells in enumerate(table.cells.tolist() if table.separator == "," else []):
        after = table.names.index("value") + 1
        if any(cells[width:]) and cells[after].isdecimal():
            raise InputError(f"{table.place(row)} has more cells than the header. Write a decimal point.")


def _from_stock_csv(path: Path) -> StoredPlan:
    lines = [line for line in read_text(path).splitlines() if line.strip() and not line.startswith("#")]
    lines = lines[lines[0].startswith("Node,") :] if lines else lines
    matches = [match for line in lines if (match := _STOCK_LINE.fullmatch(line))]
    values = [parse_number(match[2]) for match in matches]
    if not lines or len(matches) < len(lines) or None in values:
        raise InputError(f"{path} has no columns `variable` and `value`. {_CURE}")
    return StoredPlan(np.array(values, float), [match[1].strip() for match in matches])
