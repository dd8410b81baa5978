"""PVGIS's hourly series and typical years, as CSV or JSON. A value is that of the moment of its stamp."""

import datetime as dt
import re
from dataclasses import replace
from typing import Any

import numpy as np

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.sources.export import TYPICAL_YEAR, Array, Export, Sheet, site_in
from vpp_mpisppy.readers.tables.grid import TEXT, CellGrid, cell_text, cells_of
from vpp_mpisppy.readers.tables.table import Table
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
        total = cells_of(np.sum([table.numbers(part) for part in parts], axis=0))
        table = table.with_column(parts[0], total).renamed({parts[0]: "G(i)"})
    if typical:  # each month is from another year
        stamps = [f"{TYPICAL_YEAR}{stamp[4:]}" for stamp in table.texts(0)]
        if 0 < (minutes := round(60 * (stated_number(table, "irradiance time offset.*") or 0))) < 60:
            stamps = [re.sub(r"(?<=:\d\d)00$", f"{minutes:02}", stamp) for stamp in stamps]
        table = table.with_column(0, stamps)
    peak_kw = stated_number(table, "nominal power.*")
    return Export(
        table,
        _CLOCK,
        site=site_in(table),
        peak_kw=peak_kw,
        typical=typical,
        instantaneous=True,
        array=_array(table),
    )


def _array(table: Table) -> Array | None:
    """PVGIS counts the azimuth from the south, and gives a tracker's angles as "-"."""
    angles = [re.search(rf"{name}:\s*(-?[\d.]*\d|-)", table.title) for name in ("Slope", "Azimuth")]
    if not angles[0] or not angles[1]:
        return None
    if "-" in (angles[0][1], angles[1][1]) or re.search(r"(?i)axis", table.title):
        return Array(tracks=True)
    return Array(float(angles[0][1]), (float(angles[1][1]) + 180) % 360)


def read_json(reply: Any, source: str, wanted: str) -> Export | None:
    """As the CSV download would be."""
    if not isinstance(reply, dict) or not {"inputs", "outputs"} <= reply.keys():
        return None
    try:
        inputs, rows = reply["inputs"], reply["outputs"].get("hourly") or reply["outputs"]["tmy_hourly"]
        stated = inputs["location"] | {"nominal power": inputs.get("pv_module", {}).get("peak_power")}
        for mount, angles in inputs.get("mounting_system", {}).items():
            stated |= {"mount": mount} | {
                name.title(): angles[name]["value"] for name in ("slope", "azimuth")
            }
        lines = [list(rows[0]), *([cell_text(row[name]) for name in rows[0]] for row in rows)]
        titles = [[f"{name}: {value}"] + [""] * (len(rows[0]) - 1) for name, value in stated.items()]
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"{source} holds no hourly series of PVGIS. Download its hourly data.") from None
    cells = np.array(titles + lines, dtype=TEXT)
    return read(Sheet(CellGrid(source, cells, np.arange(len(cells)) - len(titles), None), wanted, "."))
