"""Speeds from the eastward and northward components that weather models give."""

import re
from dataclasses import replace

import numpy as np

from vpp_mpisppy.errors import log
from vpp_mpisppy.readers.tables.grid import cells_of
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.words import mentions, quoted

_PAIRS = {
    "u": "v", "ugrd": "vgrd", "uwnd": "vwnd", "uwind": "vwind", "uas": "vas", "eastward": "northward",
    "zonal": "meridional", "x_wind": "y_wind",
}  # fmt: skip
_NO_SURFACE_WIND = r"gusts?|stress|current|hpa|[uv] (?:1000|925|850|700|500)"  # the last are pressure levels
_EASTWARD = re.compile(rf"(?<![a-z/])({'|'.join(_PAIRS)})(?![a-z])", re.IGNORECASE)


def pairs_in(table: Table) -> dict[int, int]:
    """Each eastward column, and the one whose name differs from its own only in being northward."""
    column_of = {name.casefold(): column for column, name in enumerate(table.names)}
    pairs = {}
    for column, name in enumerate(table.names):
        twin = _EASTWARD.sub(lambda word: _PAIRS[word[0].lower()], name).casefold()
        if twin != name.casefold() and twin in column_of and not mentions(name, _NO_SURFACE_WIND):
            pairs[column] = column_of[twin]
    return pairs


def with_speeds(table: Table, pairs: dict[int, int]) -> Table:
    """The table with a speed in place of each of these pairs."""
    if not pairs:
        return table
    cells, names = table.cells.copy(), list(table.names)
    for east, north in pairs.items():
        speeds = np.hypot(table.numbers(east, small=True), table.numbers(north, small=True))
        cells[:, east] = cells_of(speeds)
        names[east] = speed_name(names[east])
    east, north = next(iter(pairs.items()))
    example = f"{quoted(table.names[east])} and {quoted(table.names[north])}"
    log.info(f"{table.source}: speeds are made of pairs of components, such as {example}.")
    return replace(table, names=names, cells=cells).without(list(pairs.values()))


def speed_name(eastward: str) -> str:
    """`u100` gives `speed 100`. The rest of the name still tells height, unit and member."""
    name = re.sub(r"(?i)components?", "", _EASTWARD.sub(" speed ", eastward))
    return " ".join(name.replace("_", " ").split())
