"""Open-Meteo's JSON replies and CSV downloads."""

import json
from typing import Any

import numpy as np

from vpp_mpisppy.data_options import FilePath
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.clock import Clock, fixed_zone
from vpp_mpisppy.readers.grid import TEXT, cell_text
from vpp_mpisppy.readers.numbers import parse_number
from vpp_mpisppy.readers.stamps import HOUR
from vpp_mpisppy.readers.table import Table

_OFFSET = "utc_offset_seconds"


def json_table(text: str, path: FilePath) -> Table:
    """The hourly series of a reply, as the table that the CSV download would be."""
    reply = _reply(text, path)
    block = "hourly" if "hourly" in reply else "minutely_15"
    series, units = reply.get(block), reply.get(f"{block}_units")
    if not isinstance(series, dict) or not isinstance(series.get("time"), list) or not series["time"]:
        raise InputError(
            f"{path} has no 'hourly' block with a list 'time', as a reply of Open-Meteo has. "
            "Ask for hourly=wind_speed_100m, or give a CSV file."
        )
    series = {name: values for name, values in series.items() if isinstance(values, list)}
    for name, values in series.items():
        if len(values) != len(series["time"]):
            raise InputError(
                f"{path}: {name!r} has {len(values)} values for {len(series['time'])} times. Download it "
                "again."
            )
    units = units if isinstance(units, dict) else {}
    if not units:
        raise InputError(
            f"{path} has no '{block}_units', so the speeds may be in km/h or m/s. Download it again."
        )
    names = [f"{name} ({units[name]})" if name in units else name for name in series]
    cells = np.array([[cell_text(value) for value in values] for values in series.values()], dtype=TEXT).T
    site = ((_OFFSET,), (cell_text(reply.get(_OFFSET)),))
    return Table(str(path), names, cells, np.arange(1, len(cells) + 1), titles=site, decimal=".")


def declared_clock(table: Table) -> Clock | None:
    """The stamps of a download all have the one offset that stands above them."""
    for names, values in zip(table.titles, table.titles[1:], strict=False):
        if _OFFSET in names:
            offset = parse_number(values[names.index(_OFFSET)])
            if offset is None or abs(offset) > 14 * HOUR or offset % 900:
                raise InputError(
                    f"{table.source}: {_OFFSET} is missing or no offset from UTC. Download it again."
                )
            return Clock(fixed_zone(offset), f"from {_OFFSET}")
    return None


def _reply(text: str, path: FilePath) -> dict[str, Any]:
    try:
        reply = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). Download it "
            "again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{path} is not a reply of Open-Meteo: it is nested too deeply or a number is too long."
        ) from None
    if isinstance(reply, list) and len(reply) == 1:
        reply = reply[0]
    if not isinstance(reply, dict):
        raise InputError(
            f"{path} holds a list, not the reply of Open-Meteo for one place. Ask for one place."
        )
    if reply.get("error"):
        raise InputError(
            f"{path} is an error message of Open-Meteo: {reply.get('reason')}. Download it again."
        )
    return reply
