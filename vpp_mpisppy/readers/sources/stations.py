"""Weather services' measurements at their stations."""

import datetime as dt
import re
from dataclasses import replace

from vpp_mpisppy.readers.sources.export import Export, Sheet, divided, key
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.time.columns import TimeColumns
from vpp_mpisppy.readers.time.periods import period_numbers

_MAST_M = 10.0  # where weather stations measure wind, by the WMO's rule
_BULK_CLOCK = Clock(dt.UTC, "the clock of Meteostat's bulk files", firm=False)
# Meteostat's older bulk files have no header. They are known by the place and the form of each value.
_TENTHS = r"(-?\d{1,3}(\.\d)?)?"
_BULK = {
    "date": r"\d{4}-\d\d-\d\d", "hour": r"[01]?\d|2[0-3]", "temp": _TENTHS, "dwpt": _TENTHS,
    "rhum": r"((\d\d?|100)(\.0)?)?", "prcp": _TENTHS, "snow": r"(\d+(\.0)?)?", "wdir": _TENTHS,
    "wspd": _TENTHS, "wpgt": _TENTHS, "pres": r"((9|10)\d\d(\.\d)?)?", "tsun": r"(\d\d?(\.0)?)?",
    "coco": r"(\d\d?(\.0)?)?",
}  # fmt: skip
# Direction, its quality, kind, speed and its quality. 9999 is no speed; 2, 3, 6 and 7 flag a bad one.
_ISD_WIND = re.compile(r"\d{3},\w,\w,(?!9999)(\d{4}),[^2367]")


def knmi(sheet: Sheet) -> Export | None:
    """KNMI's hourly station data. Hour 1 runs from 00:00 to 01:00 UT, and FH is its mean wind."""
    if sheet.row_of("stn") is None:
        return None
    rows = sheet.grid.cells[:200, :3].tolist()
    header = next(
        (at for at, row in enumerate(rows) if re.fullmatch("stnyyyymmddhh?", key("".join(row)))), None
    )
    if header is None:
        return None
    part = sheet.part(header)
    table = part.annotated(
        {"fh|ff": "wind speed, 0.1 m/s", "fx": "gust, 0.1 m/s"},
        names={"q": "global radiation, Q (J/cm2)", "t": "temperature, T (C)"},
    )
    table, hours = divided(table, part.columns("t"), 10), period_numbers(table, 2)
    table.refuse((hours < 1) | (hours > 24), 2, "KNMI's hours run from 1 to 24. Correct it.")
    table = table.with_column(2, [f"{hour - 1}:00" for hour in hours.tolist()])
    clock, minor = Clock(dt.UTC, "KNMI's clock, UT"), frozenset(part.columns("ff"))
    return Export(table, clock, times=TimeColumns.of(1, 2), minor=minor, mast_m=_MAST_M)


def midas(sheet: Sheet) -> Export | None:
    """The Met Office's hourly station data (MIDAS Open), under a long description. Speeds are in knots."""
    if (header := sheet.row_of("ob(end)?time")) is None or not (part := sheet.part(header)).has("idtype"):
        return None
    about_the_speed = part.columns(".*windspeed.+")  # its quality and the code of its unit
    table = part.annotated({"(mean)?windspeed": "knots"})
    clock = Clock(dt.UTC, "the Met Office's clock")
    return Export(table, clock, minor=frozenset(about_the_speed), mast_m=_MAST_M)


def dwd(sheet: Sheet) -> Export | None:
    """Station data of the DWD's Climate Data Center. A mean is stamped with the end of its period."""
    if not sheet.has("stationsid", "messdatum"):
        return None
    ends = {"messdatum": "period end"} if sheet.has("f|ff10|fglberg|gs10") else {}
    names = {"ff10": "FF (wind speed, m/s)", "fglberg|gs10": "global radiation (J/cm2)"}
    table = sheet.annotated({"f|ff": "wind speed, m/s", **ends}, names)
    solar_time = sheet.columns("messdatumwoz")
    clock = Clock(dt.UTC, "the DWD's clock")
    return Export(table.without(solar_time), clock, mast_m=_MAST_M)


def meteo_france(sheet: Sheet) -> Export | None:
    """Météo-France's hourly station data."""
    if not sheet.has("numposte", "aaaammjjhh"):
        return None
    names = {"glo": "global radiation, GLO (J/cm2)", "t": "temperature, T (C)"}
    table = sheet.annotated({"aaaammjjhh": "time", "ff": "10 m, m/s", "ff2": "2 m, m/s"}, names)
    clock = Clock(dt.UTC, "Météo-France's clock, but for overseas stations", firm=False)
    return Export(table, clock, means_before=True)


def meteostat(sheet: Sheet) -> Export | None:
    """Meteostat's hourly station data. Speeds are in km/h. Only the bulk files are sure to be in UTC."""
    if _is_headerless(sheet):
        names = [f"{name} (km/h)" if name == "wspd" else name for name in _BULK]
        table = replace(sheet.table, names=names[: len(sheet.table.names)])
        return Export(table, _BULK_CLOCK, mast_m=_MAST_M)
    # Buoys also have a WSPD, in m/s, so it takes another name that is Meteostat's own.
    if not sheet.has("wspd", "wpgt|wspdsource|coco|tsun|rhum|dwpt"):
        return None
    table = sheet.annotated({"wspd": "km/h"})
    is_bulk = sheet.has("year", "hour", "wspdsource")
    table = table.without(sheet.columns(".+source"))
    return Export(table, _BULK_CLOCK if is_bulk else None, mast_m=_MAST_M)


def _is_headerless(sheet: Sheet) -> bool:
    rows = sheet.grid.cells[:50].tolist()
    return len(rows[0]) == len(_BULK) and all(
        re.fullmatch(form, cell) for row in rows for form, cell in zip(_BULK.values(), row, strict=True)
    )


def meteoswiss(sheet: Sheet) -> Export | None:
    """MeteoSwiss's open station data. A mean is stamped with the end of its period."""
    if not sheet.has("stationabbr", "referencetimestamp"):
        return None
    speeds = {"fkl010[hz]0": "wind speed, m/s", "fu3010[hz]0": "wind speed, km/h"}
    names = {"gre000[hz]0": "global radiation (W/m2)", "tre200[hs]0": "temperature (C)"}
    table = sheet.annotated({"referencetimestamp": "period end", **speeds}, names)
    clock = Clock(dt.UTC, "MeteoSwiss's clock")
    return Export(table, clock, minor=frozenset(sheet.columns("fu3010.*")), mast_m=_MAST_M)


def noaa(sheet: Sheet) -> Export | None:
    """NOAA's global hourly station data (ISD), whose wind is a record such as 270,1,N,0046,1."""
    if not sheet.has("station", "date", "wnd"):
        return None
    table, wind = sheet.annotated({"wnd": "wind speed, 0.1 m/s"}), sheet.columns("wnd")[0]
    firsts: dict[tuple[str, str], int] = {}  # several kinds of report may share a minute: the first counts
    cells = [""] * len(table)
    stamps = zip(*(table.texts(sheet.columns(name)[0]) for name in ("station", "date")), strict=True)
    for row, (stamp, record) in enumerate(zip(stamps, table.texts(wind), strict=True)):
        if (found := _ISD_WIND.fullmatch(record)) and firsts.setdefault(stamp, row) == row:
            cells[row] = found[1]
    return Export(table.with_column(wind, cells), Clock(dt.UTC, "the ISD's clock"), mast_m=_MAST_M)
