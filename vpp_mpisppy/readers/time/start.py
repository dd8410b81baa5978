"""The Data.start option."""

import datetime as dt

import numpy as np

from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.tables.stamps import parse_stamps
from vpp_mpisppy.readers.time.clock import instants_of, show


def parse_start(text: str | dt.date, zone: dt.tzinfo, date_order: str | None) -> int:
    """The instant meant: local time in the zone, unless the text has its own offset."""
    stamp = parse_stamps([str(text).strip()], lambda _: "Data.start", date_order)
    if not np.isnan(stamp.offsets[0]):
        return int(stamp.wall[0] - stamp.offsets[0])
    first, last = (int(instants[0]) for instants in instants_of(stamp.wall, zone))
    if first > last and stamp.seconds[0]:  # where clocks skip midnight, a date still means its first hour
        raise InputError(
            f"Data(start={str(text)!r}) does not exist in {zone}: the clocks skip it. The next hour does."
        )
    if first < last:
        log.warning(
            f"Data(start={str(text)!r}) comes twice in {zone}. The first is taken; the second is "
            f"{show(last, zone)}."
        )
    return first


def offset_in(text: str | dt.date, date_order: str | None) -> float | None:
    offset = float(parse_stamps([str(text).strip()], lambda _: "Data.start", date_order).offsets[0])
    return None if np.isnan(offset) else offset
