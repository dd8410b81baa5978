"""Renewables.ninja's series for a point. The request, with the hub height, stands in a comment."""

import datetime as dt
import re

from vpp_mpisppy.readers.sources.export import Array, Export, Sheet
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
    height, capacity, tilt, azimuth, tracking, north = (
        _asked(name, comments) for name in ("height", "capacity", "tilt", "azim", "tracking", "lat")
    )
    speed = f"{height:g} m, m/s" if height else "m/s"
    kind = re.search(r"ninja (Wind|Solar)", comments)
    notes = {"electricity": f"{kind[1].lower()}, kW" if kind else "kW", "windspeed": speed}
    # Its azimuth of 180 faces the equator, from either side.
    azimuth = ((180 if azimuth is None else azimuth) + 180 * ((north or 0) < 0)) % 360
    array = None if tilt is None else Array(tilt, azimuth, bool(tracking))
    return Export(sheet.part(header).annotated(notes), _CLOCK, peak_kw=capacity, array=array)


def _asked(name: str, comments: str) -> float | None:
    found = re.search(rf"\b{name}\W+?(-?\d+(?:\.\d+)?)", comments)
    return float(found[1]) if found else None
