"""How far apart a table's rows are, and how long each lasts."""

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR

_STEADY_ROWS = 12  # so many equal gaps in a row are a resolution, and fewer are rows that are missing


def usual_step(instants: Ints) -> int:
    """The commonest distance between sorted instants, in seconds."""
    return _commonest(np.diff(instants)) if len(instants) > 1 else HOUR


def row_lengths(instants: Ints) -> Ints:
    """The seconds for which each of these distinct, sorted rows lasts. A missing row makes none longer."""
    if len(instants) < 2:
        return np.full(len(instants), HOUR)
    exact = np.diff(instants)
    gaps = np.where(exact < 60, exact, (exact + 30) // 60 * 60)  # a logger's stamps stray by seconds
    _, counts = runs_of(gaps)
    in_run = np.repeat(counts, counts)
    steady = in_run >= _STEADY_ROWS
    if not steady.any():
        usual = _commonest(gaps)
        if usual > HOUR and not _is_a_resolution(usual, int(np.sum(gaps == usual))):
            return np.minimum(np.append(exact, DAY), DAY if usual % DAY == 0 else HOUR)
        steady = gaps == usual
    steady |= (in_run > 1) & (gaps == np.minimum.accumulate(gaps[::-1])[::-1])  # a forecast's steps grow
    latest = np.maximum.accumulate(np.where(steady, np.arange(len(gaps)), steady.argmax()))
    steps = gaps[latest]
    # Blocks and days vary by an hour when the clocks change, and months by days.
    slack = np.select([steps >= 28 * DAY, steps > HOUR], [3 * DAY + HOUR, HOUR], 0)
    lengths = np.where(gaps <= steps + slack, gaps, steps)
    return np.append(lengths, steps[-1] if lengths[-1] >= steps[-1] - slack[-1] else lengths[-1])


def gap_hours(known: Ints, wanted: Ints) -> Floats:
    """The hours between the known instants around each wanted one: 0 if known, infinite if outside."""
    padded = np.concatenate([[-np.inf], known, [np.inf]])
    after, before = np.searchsorted(padded, wanted, "left"), np.searchsorted(padded, wanted, "right") - 1
    return (padded[after] - padded[before]) / HOUR


def runs_of(values: Floats | Ints) -> tuple[Ints, Ints]:
    """The start and the length of each run of equal values."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    return starts, np.diff(starts, append=len(values))


def _commonest(gaps: Ints) -> int:
    steps, counts = np.unique(gaps, return_counts=True)
    return int(steps[counts.argmax()])


def _is_a_resolution(step: int, count: int) -> bool:
    """As opposed to the distance between a few hours that a user picked."""
    return step >= 7 * DAY - HOUR or (count > 1 and (DAY % step == 0 or step % DAY == 0))
