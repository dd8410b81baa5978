"""Files of known publishers, read by their own rules. Any other file is left to the general ones.

A source is a module with `read(sheet) -> Export | None`, or with `read_json(reply, source, wanted)`, which
gives None for what is not its own. It says what the publisher leaves unsaid, whatever the file is read for.
"""

import json
import re
from collections.abc import Callable
from typing import Any

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.sources import (
    aemo,
    caiso,
    dwd,
    elexon,
    energinet,
    energy_charts,
    entsoe,
    era5,
    ercot,
    jepx,
    knmi,
    meteo_france,
    meteostat,
    meteoswiss,
    midas,
    nasa_power,
    ninja,
    noaa,
    nord_pool,
    nsrdb,
    nyiso,
    omie,
    open_meteo,
    pjm,
    pvgis,
    pvwatts,
    regelleistung,
    ren,
    smard,
)
from vpp_mpisppy.readers.sources.export import Export, Sheet
from vpp_mpisppy.readers.tables.archive import File
from vpp_mpisppy.readers.tables.layout import like_tables, readable
from vpp_mpisppy.readers.text import decode

# The first line's sources look at the bare grid, in which the general rules may find no table.
_SOURCES: list[Callable[[Sheet], Export | None]] = [
    omie.read, open_meteo.read, knmi.read, midas.read, ninja.read, nasa_power.read, nsrdb.read, pvwatts.read,
    pvgis.read,
    aemo.read, caiso.read, elexon.read, energinet.read, energy_charts.read, ercot.read, nord_pool.read,
    nyiso.read, pjm.read, ren.read, smard.read, entsoe.read, jepx.read, regelleistung.read,
    dwd.read, era5.read, meteo_france.read, meteostat.read, meteoswiss.read, noaa.read,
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
