"""The local clock of a table whose stamps are in UTC."""

from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Ints
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.tables.stamps import HOUR, parse_stamps, parse_times
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.time import clock as clocks
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.time.columns import TimeColumns, local_twins


def local_clock(table: Table, columns: TimeColumns, instants: Ints, date_order: str | None) -> Clock | None:
    """That of other columns which give the same times on a clock of their own."""
    for date, time in local_twins(table, columns):
        try:
            stamps = parse_stamps(table.texts(date), table.place, date_order)
            seconds = stamps.seconds if time is None else parse_times(table.texts(time), table.place)[0]
        except InputError:
            continue
        offsets = stamps.days + seconds - instants
        if (offsets % 900).any() or np.ptp(offsets) > HOUR or not 0 < np.abs(offsets).max() <= 14 * HOUR:
            continue
        basis = f"that of the column {table.names[date if time is None else time]!r}"
        named = clocks.clock_named_in(table.names[date if time is None else time], basis)
        if named and (clocks.offsets_at(instants, named.zone) == offsets).all():
            return named
        return replace(clocks.clock_with_offsets(instants, offsets.astype(float)), basis=basis)
    return None
