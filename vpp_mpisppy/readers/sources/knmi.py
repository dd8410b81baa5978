"""KNMI's hourly station data. Hour 1 runs from 00:00 to 01:00 UT, and FH is its mean wind."""

import datetime as dt
import re

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.sources.export import STANDARD_MAST_M, Export, Sheet, divided, key, renamed
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.time.columns import TimeColumns
from vpp_mpisppy.readers.time.periods import period_numbers

_CLOCK = Clock(dt.UTC, "KNMI's clock, UT")


def read(sheet: Sheet) -> Export | None:
    if sheet.row_of("stn") is None:
        return None
    rows = sheet.grid.cells[:200, :3].tolist()
    header = next(
        (at for at, row in enumerate(rows) if re.fullmatch("stnyyyymmddhh?", key("".join(row)))), None
    )
    if header is None:
        return None
    part = sheet.part(header)
    table = part.annotated({"fh|ff": "wind speed, 0.1 m/s", "fx": "gust, 0.1 m/s"})
    names = part.called({"q": "global radiation, Q (J/cm2)", "t": "temperature, T (C)"})
    table = divided(renamed(table, names), part.columns("t"), 10)
    hours = period_numbers(table, 2)
    if (wrong := (hours < 1) | (hours > 24)).any():
        raise InputError(f"{table.place(int(wrong.argmax()), 2)}: KNMI's hours run from 1 to 24. Correct it.")
    return Export(
        table.with_column(2, [f"{hour - 1}:00" for hour in hours.tolist()]),
        _CLOCK,
        times=TimeColumns(date=(1,), time=2, minute=None, all=frozenset({1, 2})),
        minor=frozenset(part.columns("ff")),
        mast_m=STANDARD_MAST_M,
    )
