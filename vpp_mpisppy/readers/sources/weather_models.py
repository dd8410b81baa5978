"""Weather, or the output of wind and sun, that a model gives for a place."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np

from vpp_mpisppy.readers.sources.export import TYPICAL_YEAR, Array, Export, Sheet, divided, key, site_in
from vpp_mpisppy.readers.tables.grid import TEXT
from vpp_mpisppy.readers.tables.stamps import HOUR
from vpp_mpisppy.readers.tables.titles import stated, stated_number
from vpp_mpisppy.readers.time.clock import Clock, fixed_zone
from vpp_mpisppy.readers.words import mentions

_NSRDB_MAST_M = 2.0
_HOURS_A_YEAR = 8760
# Not firm, since these tables often pass through a user's own script.
_ERA5_CLOCK = Clock(dt.UTC, "ECMWF's clock", firm=False)
_ERA5_VARIABLES = "[uv]10{1,2}|10{1,2}[uv]|(si|ws)10{1,2}|t2m|ssrd|fdir"


def ninja(sheet: Sheet) -> Export | None:
    """Renewables.ninja's series for a point. The request, with the hub height, stands in a comment."""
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
    clock = Clock(dt.UTC, "Renewables.ninja's clock")
    return Export(sheet.part(header).annotated(notes), clock, peak_kw=capacity, array=array)


def _asked(name: str, comments: str) -> float | None:
    found = re.search(rf"\b{name}\W+?(-?\d+(?:\.\d+)?)", comments)
    return float(found[1]) if found else None


def nasa_power(sheet: Sheet) -> Export | None:
    """NASA POWER's hourly series, in UTC or in local solar time."""
    if sheet.row_of("nasapower.*") is None or (header := sheet.row_of("year")) is None:
        return None
    titles = sheet.above(header)
    notes = {r"(ws|u|v)\d+m": "m/s"}
    for line in map(" ".join, titles):  # the unit of radiation depends on the community that was chosen
        if found := re.fullmatch(r"(\w+_SW_\w+) .*\((MJ|kW-hr|Wh|W)/[^()]*\)\s*", line):
            notes[key(found[1])] = f"{found[2].replace('-hr', 'h')}/m2"
    table = replace(sheet.part(header).annotated(notes), titles=titles)
    latitude = re.search(r"(?i)latitude\s+(-?\d\d?(?:\.\d+)?)\b", table.title)
    longitude = re.search(r"(?i)longitude\s+(-?(?:1[0-8]|\d)?\d(?:\.\d+)?)\b", table.title)
    site = (float(latitude[1]), float(longitude[1])) if latitude and longitude else None
    if not longitude or not mentions(table.title, "in lst"):
        return Export(table, site=site)
    zone = fixed_zone(round(float(longitude[1]) / 15) * HOUR)
    return Export(table, Clock(zone, "local solar time, by the longitude"), site=site)


def nsrdb(sheet: Sheet) -> Export | None:
    """The NSRDB's weather files. Two rows describe the site, and its 'Time Zone' is that of the stamps."""
    if sheet.row_of("nsrdb") is None or (header := sheet.row_of("year")) is None:
        return None
    table = replace(sheet.part(header).annotated({"windspeed": "m/s"}), titles=sheet.above(header))
    # In a typical year, each month is from another year.
    typical = len(table) == _HOURS_A_YEAR and len(set(table.texts(0))) > 2
    if typical:
        table = table.with_column(0, [str(TYPICAL_YEAR)] * len(table))
    return Export(table, mast_m=_NSRDB_MAST_M, site=site_in(table), typical=typical, instantaneous=True)


def pvwatts(sheet: Sheet) -> Export | None:
    """PVWatts's hourly results: a typical year, in the site's standard time, which the file does not name."""
    if (header := sheet.row_of("month")) is None or sheet.row_of("dcsystemsize.*") is None:
        return None
    part = sheet.part(header)
    if not part.has("day", "hour", "acsystemoutput.*"):
        return None
    table = replace(part.table, titles=sheet.above(header))
    west = stated_number(table, "long(itude)? deg w")
    longitude = stated_number(table, "long(itude)?( deg e| dd)?") if west is None else -west
    lit = table.numbers((part.columns("diffuse.*") or part.columns("acsystemoutput.*"))[0]) > 0
    clock = None
    if longitude is not None and lit.any():
        noon = table.numbers(part.columns("hour")[0])[lit].mean() + 0.5
        offset = round(noon - 12 + longitude / 15) * HOUR
        clock = Clock(fixed_zone(offset), "standard time, by the hours of daylight", firm=False)
    table = table.plus_column("year", np.full(len(table), str(TYPICAL_YEAR), dtype=TEXT))
    tilt, azimuth = (stated_number(table, f"array {name}.*") for name in ("tilt", "azimuth"))
    tracks = any("axis" in kind.lower() for kind in stated(table, "array type"))
    array = None if tilt is None or azimuth is None else Array(tilt, azimuth, tracks)
    return Export(table, clock, peak_kw=stated_number(table, "dc system size.*"), typical=True, array=array)


def era5(sheet: Sheet) -> Export | None:
    """ERA5 and ECMWF's forecasts, as the Climate Data Store or xarray writes them: in UTC, by short names."""
    if not sheet.has("validtime") and not sheet.has("time", "latitude", "longitude"):
        return None
    if sheet.has("pressurelevel|isobaricinhpa", "[uv]"):
        return Export(sheet.annotated({"[uv]": "at a level in hPa"}), _ERA5_CLOCK)
    if not sheet.has(_ERA5_VARIABLES):
        return None
    winds = {"([uv]|si|ws)10|10[uv]": "10 m, m/s", "([uv]|si|ws)100|100[uv]": "100 m, m/s"}
    table = sheet.annotated({**winds, "t2m": "K"})
    for column in sheet.columns("ssrd"):  # J/m2 in the hour before the stamp
        # ERA5-Land and forecasts add up the hours instead, so that the values hardly ever fall.
        if len(table) > 24 and np.mean(np.diff(table.numbers(column)) < 0) < 0.1:
            table = table.renamed({column: "ssrd (a running sum; give each hour's W/m2 as ghi)"})
        else:
            table = divided(table, [column], HOUR).renamed({column: "global radiation, ssrd (W/m2)"})
    return Export(table, _ERA5_CLOCK, means_before=True)
