"""Open-Meteo's JSON replies and CSV downloads. Either has a block for each step that was asked for."""

from typing import Any

import numpy as np

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.tables.grid import cell_text, cells_of
from vpp_mpisppy.readers.tables.numbers import parse_number
from vpp_mpisppy.readers.tables.stamps import HOUR, time_in
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.time.clock import Clock, fixed_zone
from vpp_mpisppy.readers.words import mentions

_OFFSET = "utc_offset_seconds"
_BLOCKS = ("hourly", "minutely_15")


def read(sheet: Sheet) -> Export | None:
    site = sheet.row_of("latitude|locationid")
    if site is None or _OFFSET not in sheet.grid.cells[site].tolist():
        return None
    tops = np.flatnonzero((sheet.grid.cells[:, :2] == "time").any(axis=1)).tolist()
    if not tops or tops[0] <= site:
        return None
    place = dict(zip(*sheet.grid.cells[site : site + 2].tolist(), strict=True))
    ends = dict(zip(tops, [*tops[1:], len(sheet.grid.cells)], strict=True))
    top = max(tops, key=lambda top: _merit(sheet, top, ends[top]))
    if (sheet.grid.cells[tops] == sheet.grid.cells[top]).all(axis=1).sum() > 1:
        return _export(sheet.table, place)  # downloads that were joined
    return _export(sheet.part(top, ends[top]).table, place)


def read_json(reply: Any, source: str, wanted: str) -> Export | None:
    """The series of a reply, as the table that the CSV download would be."""
    if isinstance(reply, list):
        if len(reply) > 1:
            raise InputError(
                f"{source} holds a list, not the reply of Open-Meteo for one place. Ask for one place, or "
                "download the data as CSV."
            )
        reply = reply[0]
    if reply.get("error") and "reason" in reply:
        raise InputError(f"{source} is an error message of Open-Meteo: {reply['reason']}. Download it again.")
    if reply.keys().isdisjoint({*_BLOCKS, "daily", _OFFSET}):
        return None
    given = [block for block in _BLOCKS if isinstance(reply.get(block), dict)]
    block = max(given, key=lambda block: mentions(" ".join(reply[block]), wanted), default="hourly")
    table = _json_table(reply.get(block), reply.get(f"{block}_units"), block, source)
    return _export(table, {name: cell_text(reply.get(name)) for name in (_OFFSET, "latitude", "longitude")})


def _export(table: Table, place: dict[str, str]) -> Export:
    north, east = (parse_number(place.get(name, "")) for name in ("latitude", "longitude"))
    site = None if north is None or east is None else (north, east)
    return Export(table, _clock(place[_OFFSET], table.source), site=site, means_before=True)


def _merit(sheet: Sheet, top: int, end: int) -> tuple[bool, ...]:
    """A series within the day, with what is sought, by the hour."""
    names = sheet.grid.cells[top].tolist()
    times = {time_in(stamp) for stamp in sheet.grid.cells[top + 1 : end, names.index("time")][:4].tolist()}
    return len(times) > 1, mentions(" ".join(names), sheet.wanted), not any(time % HOUR for time in times)


def _json_table(series: Any, units: Any, block: str, source: str) -> Table:
    if not isinstance(series, dict) or not isinstance(series.get("time"), list) or not series["time"]:
        raise InputError(
            f"{source} has no 'hourly' block with a list 'time', as a reply of Open-Meteo has. "
            "Ask for hourly values, such as hourly=wind_speed_100m, or give a CSV file."
        )
    series = {name: values for name, values in series.items() if isinstance(values, list)}
    for name, values in series.items():
        if len(values) != len(series["time"]):
            raise InputError(
                f"{source}: {name!r} has {len(values)} values for {len(series['time'])} times. Download it "
                "again."
            )
    if not isinstance(units, dict) or not units:
        raise InputError(
            f"{source} has no '{block}_units', so a speed may be in km/h or m/s. Download it again."
        )
    names = [f"{name} ({units[name]})" if name in units else name for name in series]
    cells = np.column_stack([cells_of(values) for values in series.values()])
    return Table(source, names, cells, np.arange(1, len(cells) + 1), decimal=".")


def _clock(seconds: str, source: str) -> Clock:
    """All stamps of a download have the one offset, even across a clock change."""
    offset = parse_number(seconds)
    if offset is None or abs(offset) > 14 * HOUR or offset % 900:
        raise InputError(f"{source}: {_OFFSET} is missing or no offset from UTC. Download it again.")
    return Clock(fixed_zone(offset), f"from {_OFFSET}")
