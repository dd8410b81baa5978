"""ERA5 and ECMWF's forecasts, as the Climate Data Store or xarray writes them: in UTC, by short names."""

import datetime as dt

from vpp_mpisppy.readers.sources.export import Export, Sheet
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
    return Export(sheet.annotated(winds), _CLOCK)
