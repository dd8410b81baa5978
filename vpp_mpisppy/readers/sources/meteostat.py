"""Meteostat's hourly station data. Speeds are in km/h. Only the bulk files are sure to be in UTC."""

import datetime as dt
import re
from dataclasses import replace

from vpp_mpisppy.readers.sources.export import STANDARD_MAST_M, Export, Sheet
from vpp_mpisppy.readers.time.clock import Clock

_BULK_CLOCK = Clock(dt.UTC, "the clock of Meteostat's bulk files", firm=False)
# The older bulk files have no header. Their rows are known by the place and the form of each value.
_TENTHS = r"(-?\d{1,3}(\.\d)?)?"
_BULK = {
    "date": r"\d{4}-\d\d-\d\d", "hour": r"[01]?\d|2[0-3]", "temp": _TENTHS, "dwpt": _TENTHS,
    "rhum": r"((\d\d?|100)(\.0)?)?", "prcp": _TENTHS, "snow": r"(\d+(\.0)?)?", "wdir": _TENTHS,
    "wspd": _TENTHS, "wpgt": _TENTHS, "pres": r"((9|10)\d\d(\.\d)?)?", "tsun": r"(\d\d?(\.0)?)?",
    "coco": r"(\d\d?(\.0)?)?",
}  # fmt: skip


def read(sheet: Sheet) -> Export | None:
    if _is_headerless(sheet):
        names = [f"{name} (km/h)" if name == "wspd" else name for name in _BULK]
        table = replace(sheet.table, names=names[: len(sheet.table.names)])
        return Export(table, _BULK_CLOCK, mast_m=STANDARD_MAST_M)
    # Buoys also have a WSPD, in m/s, so it takes another name that is Meteostat's own.
    if not sheet.has("wspd", "wpgt|wspdsource|coco|tsun|rhum|dwpt"):
        return None
    table = sheet.annotated({"wspd": "km/h"})
    is_bulk = sheet.has("year", "hour", "wspdsource")
    table = table.without(sheet.columns(".+source"))
    return Export(table, _BULK_CLOCK if is_bulk else None, mast_m=STANDARD_MAST_M)


def _is_headerless(sheet: Sheet) -> bool:
    rows = sheet.grid.cells[:50].tolist()
    return len(rows[0]) == len(_BULK) and all(
        re.fullmatch(form, cell) for row in rows for form, cell in zip(_BULK.values(), row, strict=True)
    )
