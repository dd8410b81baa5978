"""Files of known publishers, read by their own rules. Any other file is left to the general ones.

A source is a function from a sheet, or from a JSON reply, to an `Export`. It gives None for what is not its
own. It says what the publisher leaves unsaid, whatever the file is read for.
"""

import json
import re
from collections.abc import Callable
from typing import Any

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.sources import markets, omie, open_meteo, platforms, pvgis, stations, weather_models
from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.tables.archive import File
from vpp_mpisppy.readers.tables.layout import like_tables, readable
from vpp_mpisppy.readers.text import decode

_SOURCES: list[Callable[[Sheet], Export | None]] = [
    # These look at the bare grid, in which the general rules may find no table, so they come first.
    omie.read, open_meteo.read, stations.knmi, stations.midas, weather_models.ninja,
    weather_models.nasa_power, weather_models.nsrdb, weather_models.pvwatts, pvgis.read,

    markets.aemo, markets.caiso, markets.elexon, markets.energinet, platforms.energy_charts, markets.ercot,
    markets.nord_pool, markets.nyiso, markets.pjm, markets.ren, platforms.smard, platforms.entsoe,
    markets.jepx, platforms.regelleistung, stations.dwd, weather_models.era5, stations.meteo_france,
    stations.meteostat, stations.meteoswiss, stations.noaa,
]  # fmt: skip
_JSON_SOURCES: list[Callable[[Any, str, str], Export | None]] = [pvgis.read_json, open_meteo.read_json]


def exports_in(file: File, wanted: str, decimal: str | None = None) -> list[Export]:
    """The file's table, or one for each of a workbook's like sheets.

    `wanted` matches words in the names of the columns sought, and chooses among unlike sheets or blocks.
    """
    if (reply := _json_in(file)) is not None:
        if export := next(filter(None, (read(reply, file.source, wanted) for read in _JSON_SOURCES)), None):
            return [export]
        raise InputError(
            f"{file.source} is JSON, but no reply of Open-Meteo or PVGIS. Download the data as CSV or xlsx."
        )
    exports = readable(file.grids(), lambda grid: _read(Sheet(grid, wanted, decimal)))
    return [exports[at] for at in like_tables([export.table for export in exports], wanted)]


def _read(sheet: Sheet) -> Export:
    return next(filter(None, (read(sheet) for read in _SOURCES)), None) or Export(sheet.table)


def _json_in(file: File) -> Any:
    """None for a file that is no JSON."""
    start = file.content[:400].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")  # in any encoding
    if not re.match(rb"\s*(\[\s*)?\{", start):
        return None
    try:
        return json.loads(decode(file.content, file.source)[0])
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file.source}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Download it again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{file.source} is JSON that is nested too deeply or has too long a number. Download it again."
        ) from None
