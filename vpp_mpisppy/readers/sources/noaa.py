"""NOAA's global hourly station data (ISD), whose wind is a record such as 270,1,N,0046,1."""

import datetime as dt
import re

from vpp_mpisppy.readers.sources.export import STANDARD_MAST_M, Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock

_CLOCK = Clock(dt.UTC, "the ISD's clock")
# Direction, its quality, kind, speed and its quality. 9999 is no speed; 2, 3, 6 and 7 mark a bad one.
_WIND = re.compile(r"\d{3},\w,\w,(?!9999)(\d{4}),[^2367]")


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("station", "date", "wnd"):
        return None
    table, wind = sheet.annotated({"wnd": "wind speed, 0.1 m/s"}), sheet.columns("wnd")[0]
    firsts: dict[tuple[str, str], int] = {}  # several kinds of report may share a minute: the first counts
    cells = [""] * len(table)
    stamps = zip(*(table.texts(sheet.columns(name)[0]) for name in ("station", "date")), strict=True)
    for row, (stamp, record) in enumerate(zip(stamps, table.texts(wind), strict=True)):
        if (found := _WIND.fullmatch(record)) and firsts.setdefault(stamp, row) == row:
            cells[row] = found[1]
    return Export(table.with_column(wind, cells), _CLOCK, mast_m=STANDARD_MAST_M)
