"""Renewables.ninja's series for a point. The request, with the hub height, stands in a comment."""

import datetime as dt
import re

from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock

_CLOCK = Clock(dt.UTC, "Renewables.ninja's clock")


def read(sheet: Sheet) -> Export | None:
    header = sheet.row_of("time")
    if header is None:
        return None
    names = sheet.grid.cells[header, :3].tolist()
    if sheet.row_of("renewablesninja.*") is None and names != ["time", "local_time", "electricity"]:
        return None
    comments = " ".join(cell for row in sheet.above(header) for cell in row)
    height = re.search(r"\bheight\W+(\d+(?:\.\d+)?)", comments)
    speed = f"{float(height[1]):g} m, m/s" if height else "m/s"
    capacity = re.search(r"\bcapacity\W+(\d+(?:\.\d+)?)", comments)
    kind = re.search(r"ninja (Wind|Solar)", comments)
    notes = {"electricity": f"{kind[1].lower()}, kW" if kind else "kW", "windspeed": speed}
    return Export(
        sheet.part(header).annotated(notes), _CLOCK, peak_kw=float(capacity[1]) if capacity else None
    )
