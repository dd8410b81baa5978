"""PVGIS's hourly series and typical years, as CSV or JSON. A value is that of the moment of its stamp."""

import datetime as dt
from dataclasses import replace
from typing import Any

import numpy as np

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.sources.export import TYPICAL_YEAR, Export, Sheet
from vpp_mpisppy.readers.tables.grid import TEXT, CellGrid, cell_text
from vpp_mpisppy.readers.tables.titles import stated_number
from vpp_mpisppy.readers.time.clock import Clock

_CLOCK = Clock(dt.UTC, "PVGIS's clock")
_COMPONENTS = "g[bdr]i"


def read(sheet: Sheet) -> Export | None:
    if (header := sheet.row_of("timeutc")) is not None and "G(h)" in sheet.grid.cells[header].tolist():
        titles, sheet, typical = sheet.above(header), sheet.part(header), True
    elif sheet.has("time", "hsun", "ws10m"):
        titles, typical = sheet.table.titles, False
    else:
        return None
    table = replace(sheet.annotated({"ws10m": "m/s", "p": "W"}), titles=titles)
    if len(parts := sheet.columns(_COMPONENTS)) == 3:
        total = [cell_text(value) for value in np.sum([table.numbers(part) for part in parts], axis=0)]
        names = [*table.names[: parts[0]], "G(i)", *table.names[parts[0] + 1 :]]
        table = replace(table.with_column(parts[0], total), names=names)
    if typical:  # each month is from another year
        table = table.with_column(0, [f"{TYPICAL_YEAR}{stamp[4:]}" for stamp in table.texts(0)])
    latitude, longitude = (stated_number(table, f"{name}.*") for name in ("latitude", "longitude"))
    site = None if latitude is None or longitude is None else (latitude, longitude)
    peak_kw = stated_number(table, "nominal power.*")
    return Export(table, _CLOCK, site=site, peak_kw=peak_kw, typical=typical, instantaneous=True)


def read_json(reply: Any, source: str, wanted: str) -> Export | None:
    """As the CSV download would be."""
    if not isinstance(reply, dict) or not {"inputs", "outputs"} <= reply.keys():
        return None
    try:
        inputs, rows = reply["inputs"], reply["outputs"].get("hourly") or reply["outputs"]["tmy_hourly"]
        stated = inputs["location"] | {"nominal power": inputs.get("pv_module", {}).get("peak_power")}
        lines = [list(rows[0]), *([cell_text(row[name]) for name in rows[0]] for row in rows)]
        titles = [[f"{name}: {value}"] + [""] * (len(rows[0]) - 1) for name, value in stated.items()]
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"{source} holds no hourly series of PVGIS. Download its hourly data.") from None
    cells = np.array(titles + lines, dtype=TEXT)
    return read(Sheet(CellGrid(source, cells, np.arange(len(cells)) - len(titles), None), wanted, "."))
