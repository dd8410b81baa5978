"""A series as it was recorded: how long its rows last, and its values in a plan's steps."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.time.clock import show_hours

_STRAY_SECONDS = 60  # by which a row may reach into the next step without counting there
_FEW_GAPS = 0.05  # of the fitted hours
_STEADY_ROWS = 12  # so many equal gaps in a row are a resolution, and fewer are rows that are missing


@dataclass(frozen=True, eq=False)
class Record:
    """Rows in time order, each with a value in our own unit."""

    source: str
    instants: Ints
    values: Floats
    lengths: Ints  # the seconds for which each row holds
    typical: bool = False  # a typical year, followed by its own first month
    # The first instant that has two values, and the message for it. Rows before it can still be used.
    clash: tuple[int, str] | None = None

    def __len__(self) -> int:
        return len(self.instants)

    def before(self, end: float = np.inf) -> "Record":
        if self.clash and self.clash[0] < end:
            raise InputError(self.clash[1])
        rows = slice(np.searchsorted(self.instants, end))
        return replace(
            self, instants=self.instants[rows], values=self.values[rows], lengths=self.lengths[rows]
        )

    def in_steps(self, first: int, hours: int, per_hour: int = 1) -> Floats:
        """Means over each step, so that energy is kept. NaN in hours without a value."""
        totals, covered = self._integrated(first, hours, per_hour)
        with np.errstate(invalid="ignore"):
            table = (totals / covered).reshape(hours, per_hour)
        for step in range(1, per_hour):
            table[:, step] = np.where(np.isnan(table[:, step]), table[:, step - 1], table[:, step])
        return np.asarray(np.where(np.isnan(table), table[:, -1:], table).ravel())

    def coverage(self, first: int, hours: int) -> Floats:
        """The share of each hour for which a row holds."""
        return self._integrated(first, hours, 1)[1]

    def hourly(self, on_the_hour: int) -> "Record":
        """Means over those hours of the grid through `on_the_hour` that have a value."""
        if not len(self):
            return self
        first = int(self.instants[0] - (self.instants[0] - on_the_hour) % HOUR)
        means = self.in_steps(first, int(self.instants[-1] - first) // HOUR + 1)
        hours = np.flatnonzero(~np.isnan(means))
        return Record(self.source, first + HOUR * hours, means[hours], np.full(len(hours), HOUR))

    def _integrated(self, first: int, hours: int, per_hour: int) -> tuple[Floats, Floats]:
        """For each step, the sum of each row's value times its share of the step, and that of the shares."""
        step, end = HOUR // per_hour, first + hours * HOUR
        known = self.before(end)
        rows = np.flatnonzero(
            known.instants + known.lengths > first + _STRAY_SECONDS * (known.instants < first)
        )
        starts = np.maximum(known.instants[rows], first) - first
        ends = np.minimum(known.instants[rows] + known.lengths[rows], end) - first
        counts = np.maximum((ends - _STRAY_SECONDS - 1) // step - starts // step, 0) + 1
        row = np.repeat(np.arange(len(rows)), counts)
        steps = starts[row] // step + np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
        shares = (np.minimum(ends[row], (steps + 1) * step) - np.maximum(starts[row], steps * step)) / step
        size = hours * per_hour
        totals, covered = (
            np.bincount(steps, each, size) for each in (shares * known.values[rows][row], shares)
        )
        return totals.astype(float), covered.astype(float)


def note_averages(
    record: Record, name: str, first: int, hours: int, zone: dt.tzinfo, step_minutes: int
) -> None:
    """Names the hours whose rows are finer than the step, and those in which some of these are missing."""
    inside = (first <= record.instants) & (record.instants < first + hours * HOUR)
    instants, lengths = record.instants[inside], record.lengths[inside]
    if not len(instants) or lengths.min() >= HOUR:
        return
    each = "quarter hours" if lengths.min() == 900 else "shorter periods"
    if len(finer := np.unique((instants[lengths < 60 * step_minutes] - first) // HOUR)):
        means = f"hourly {name}" if step_minutes == 60 else f"steps of {step_minutes} minutes"
        finest = 30 if lengths.min() == 1800 else 15
        option = f" Give Data(step={finest}) to plan in steps of {finest} minutes." * (finest < step_minutes)
        span = show_hours(first + HOUR * finer, zone)
        log.info(f"{record.source}: {each} were averaged to {means} for {span}.{option}")
    covered = record.coverage(first, hours)
    if len(partial := np.flatnonzero((covered > 0) & (covered < 0.95))):
        span = show_hours(first + HOUR * partial, zone)
        log.warning(f"{record.source}: some {each} are missing from the mean of {span}.")


def note_gaps(source: str, name: str, hourly: Floats, first: int, zone: dt.tzinfo) -> None:
    """Names the hours without a value between a series' first and its last."""
    known = np.flatnonzero(~np.isnan(hourly))
    if len(gaps := np.setdiff1d(np.arange(known[0], known[-1]), known)):
        say = log.warning if len(gaps) > _FEW_GAPS * len(hourly) else log.info
        span = show_hours(first + HOUR * gaps, zone)
        say(f"{source}: the fit leaves out {len(gaps):,} h that have no {name}: {span}.")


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
