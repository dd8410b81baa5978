"""Faults of meters and loggers that show in a series itself."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import log
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.time.record import Record
from vpp_mpisppy.readers.words import quoted

_FEWEST_RISES, _FEWEST_DAILY_RISES = 23, 12
_RISING_SHARE = 0.85  # of the changes, for a register that is reset each day
_WILD_ROWS, _WILD_SHARE = 3, 0.005  # more than both are no accident


def without_register(record: Record, title: str, is_energy: bool, stamps_end: bool) -> Record:
    """A register counts energy up, so each row's energy is its rise, and the last row has none."""
    counts = record.values * (record.lengths / HOUR if is_energy else 1)
    rises = np.diff(counts)
    up, down = rises > 1e-9 * counts[1:], rises < -1e-9 * counts[1:]
    fewest = _FEWEST_DAILY_RISES if is_energy and (record.lengths >= DAY - HOUR).all() else _FEWEST_RISES
    if up.sum() < fewest or up.sum() < _RISING_SHARE * (up | down).sum():
        return record
    fault = f"{record.source}: {quoted(title)} only rises"
    if down.any():
        fault += f", but for {down.sum():,} of its rows"
    if down.any() or not is_energy:
        log.warning(
            f"{fault}, as a meter's register does. It is used as it stands. If it is a register, give each "
            "row's own energy, or one that never falls under a name such as 'load (kWh)'."
        )
        return record
    log.warning(f"{fault}, so it is read as a meter's register: each row's energy is its rise.")
    # Across missing rows the rise is shared evenly.
    starts = record.instants + record.lengths * stamps_end
    lengths = np.diff(starts)
    return replace(record, instants=starts[:-1], values=rises * HOUR / lengths, lengths=lengths)


def without_wild_readings(
    record: Record, title: str, unit: str, place: Callable[[int], str], ratio: float, may_drop: bool
) -> Record:
    """A few readings over `ratio` times all others are named. With `may_drop`, lone ones are left out."""
    sizes = np.abs(record.values)
    # A reading that is repeated in the next rows, as that of a day or a block is, may also count as one.
    reach = min(_reach(sizes), _reach(sizes[np.diff(sizes, prepend=np.nan) != 0]))
    if not (wild := sizes > ratio * reach).any():
        return record
    is_kept = not may_drop or (wild[1:] & wild[:-1]).any()
    worst, count = int(sizes.argmax()), int(wild.sum())
    log.warning(
        f"{place(worst)}: {quoted(title)} reads {record.values[worst]:,.6g} {unit}"
        + f", like {count - 1} more" * (count > 1)
        + f", though the other rows stay within {sizes[~wild].max():,.4g}. "
        + ("It is used as it stands. Check it." if is_kept else "It is left out as a faulty reading.")
    )
    if is_kept:
        return record
    return replace(
        record, instants=record.instants[~wild], values=record.values[~wild], lengths=record.lengths[~wild]
    )


def _reach(sizes: Floats) -> float:
    """The largest but for a few."""
    ranked = np.sort(sizes[sizes > 0])
    few = max(_WILD_ROWS, int(_WILD_SHARE * len(ranked)))
    return float(ranked[-few - 1]) if len(ranked) > 2 * few else np.inf
