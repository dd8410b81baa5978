"""ERA5 and ECMWF's forecasts, as the Climate Data Store or xarray writes them: in UTC, by short names."""

import datetime as dt

import numpy as np

from vpp_mpisppy.readers.sources.export import Export, Sheet, divided, renamed
from vpp_mpisppy.readers.tables.stamps import HOUR
from vpp_mpisppy.readers.time.clock import Clock

# Not firm, since these tables often pass through a user's own script.
_CLOCK = Clock(dt.UTC, "ECMWF's clock", firm=False)
_VARIABLES = "[uv]10{1,2}|10{1,2}[uv]|(si|ws)10{1,2}|t2m|ssrd|fdir"


def read(sheet: Sheet) -> Export | None:
    if not sheet.has("validtime") and not sheet.has("time", "latitude", "longitude"):
        return None
    if sheet.has("pressurelevel|isobaricinhpa", "[uv]"):
        return Export(sheet.annotated({"[uv]": "at a level in hPa"}), _CLOCK)
    if not sheet.has(_VARIABLES):
        return None
    winds = {"([uv]|si|ws)10|10[uv]": "10 m, m/s", "([uv]|si|ws)100|100[uv]": "100 m, m/s"}
    table = sheet.annotated({**winds, "t2m": "K"})
    for column in sheet.columns("ssrd"):  # J/m2 in the hour before the stamp
        # ERA5-Land and forecasts add up the hours instead, so that the values hardly ever fall.
        if len(table) > 24 and np.mean(np.diff(table.numbers(column)) < 0) < 0.1:
            table = renamed(table, {column: "ssrd (a running sum; give each hour's W/m2 as ghi)"})
        else:
            table = renamed(divided(table, [column], HOUR), {column: "global radiation, ssrd (W/m2)"})
    return Export(table, _CLOCK, means_before=True)
