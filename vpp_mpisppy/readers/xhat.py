"""Plans: results.json, plan.csv, and mpi-sppy's xhat files."""

import io
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.numbers import decimal_mark, parse_number
from vpp_mpisppy.readers.text import read_bytes, read_text
from vpp_mpisppy.report.files import FORMAT

_CURE = "Give a results.json, xhat.npy or plan.csv."
# mpi-sppy writes `name,value` or `node,name,value`, and quotes no comma within a name.
_STOCK_LINE = re.compile(r"(?:ROOT\s*,\s*)?(.+),\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*")


@dataclass(frozen=True)
class StoredPlan:
    values: Floats
    names: list[str] | None = None
    settings: dict[str, Any] = field(default_factory=dict)  # of the run that made it, where known


def read_xhat(path: Path) -> StoredPlan:
    content = read_bytes(path)
    if content.startswith(b"\x93NUMPY"):
        plan = _from_npy(path, content)
    elif not content.startswith(b"PK") and read_text(path).lstrip().startswith("{"):
        plan = _from_json(path)
    else:
        plan = _from_table(path)
    if not np.isfinite(plan.values).all():
        raise InputError(f"{path} holds a value that is not a finite number. {_CURE}")
    seen: set[str] = set()
    for name in plan.names or []:
        if name in seen:
            raise InputError(f"{path} gives {name} twice. Keep one value.")
        seen.add(name)
    return plan


def _from_npy(path: Path, content: bytes) -> StoredPlan:
    try:
        values = np.load(io.BytesIO(content), allow_pickle=False).astype(float)
    except (ValueError, EOFError, TypeError, MemoryError):
        raise InputError(f"{path} is damaged, or is not an array of numbers. {_CURE}") from None
    if values.ndim != 1:
        raise InputError(f"{path} has the shape {values.shape}, and a plan is one row of values. {_CURE}")
    return StoredPlan(values)


def _from_json(path: Path) -> StoredPlan:
    try:
        results = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}). {_CURE}") from None
    if results.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{path} is of format {results['format']}, and this release reads {FORMAT}. Upgrade it."
        )
    xhat = results.get("xhat")
    if not isinstance(xhat, dict) or not all(isinstance(value, int | float) for value in xhat.values()):
        raise InputError(f"{path} holds no plan under `xhat`. Give the results.json of `saa` or `solve`.")
    settings = results.get("settings")
    return StoredPlan(
        np.array(list(xhat.values()), float), list(xhat), settings if isinstance(settings, dict) else {}
    )


def _from_table(path: Path) -> StoredPlan:
    from vpp_mpisppy.readers.table import read_rows

    rows = [[cell.strip() for cell in row] for row in read_rows(path)]
    headers = [
        place for place, row in enumerate(rows) if {"variable", "value"} <= {cell.lower() for cell in row}
    ]
    if not headers:
        return _from_stock_csv(path)
    header = [cell.lower() for cell in rows[headers[0]]]
    name, value = header.index("variable"), header.index("value")
    body = [row + [""] * len(header) for row in rows[headers[0] + 1 :] if any(row)]
    mark = decimal_mark(row[value] for row in body) or "."
    values = [parse_number(row[value], mark) for row in body]
    for row, number in zip(body, values, strict=True):
        if number is None:
            raise InputError(f"{path}: the value of {row[name]} is {row[value]!r}. Make it a number.")
    return StoredPlan(np.array(values, float), [row[name].removeprefix("'") for row in body])


def _from_stock_csv(path: Path) -> StoredPlan:
    lines = [line for line in read_text(path).splitlines() if line.strip() and not line.startswith("#")]
    lines = lines[lines[0].startswith("Node,") :] if lines else lines
    matches = [match for line in lines if (match := _STOCK_LINE.fullmatch(line))]
    values = [parse_number(match[2]) for match in matches]
    if not lines or len(matches) < len(lines) or None in values:
        raise InputError(f"{path} has no columns `variable` and `value`. {_CURE}")
    return StoredPlan(np.array(values, float), [match[1].strip() for match in matches])
