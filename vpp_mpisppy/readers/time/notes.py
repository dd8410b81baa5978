"""What the user is told when rows are brought to the plan's step."""

import datetime as dt

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import log
from vpp_mpisppy.readers.tables.stamps import HOUR
from vpp_mpisppy.readers.time.clock import show_hours
from vpp_mpisppy.readers.time.record import Record

_FEW_GAPS = 0.05  # of the fitted hours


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
