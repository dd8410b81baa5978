"""Hourly wind members for the planned hours: from a forecast, or from the past weeks of a measured series."""

import datetime as dt
import math

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.time.clock import show, show_hours
from vpp_mpisppy.readers.time.record import Record, gap_hours, usual_step
from vpp_mpisppy.readers.wind import Wind
from vpp_mpisppy.readers.words import listing, quoted, quoted_listing
from vpp_mpisppy.uncertainty.wind import WindModel, fit_wind_model

MAX_STEP_HOURS = 6
MIN_PAST_WEEKS = 4
MAX_PAST_WEEKS = 30

_FEWEST_MEMBERS = 5
_WEEK = 7 * DAY
_YEAR = 365.25 * DAY


def wind_model(wind: Wind, planned: Ints, zone: dt.tzinfo, data: Data) -> tuple[WindModel, Floats]:
    """With the members that it was fitted to, in the plan's steps."""
    members = members_for(wind, planned, zone)
    if 1 < len(wind.series) < _FEWEST_MEMBERS:
        log.warning(
            f"{wind.source}: {len(wind.series)} members show little of how the wind may turn out. If these "
            "are sensors, turbines or quantiles, they are no ensemble: choose one with Data.wind_column."
        )
    model = fit_wind_model(members, wind.height_m, data.wind_tolerance)
    return model, np.repeat(members, 60 // data.step, axis=1)


def members_for(wind: Wind, planned: Ints, zone: dt.tzinfo) -> Floats:
    """One row a member and one column a planned hour."""
    series = [one for one in wind.series if len(one.instants)]
    empty = [one.source for one in wind.series if not len(one.instants)]
    if len(series) < min(2, len(wind.series)):
        raise InputError(
            f"{wind.source} has no speeds in {quoted_listing(empty, 8)}. Fill them in or remove them."
        )
    if empty:
        log.warning(f"{wind.source}: {quoted_listing(empty, 8)} has no speed at any hour and is left out.")
    if len(series) == 1:
        return _past_weeks(wind.source, series[0], planned, zone)
    return _forecast(wind, series, planned, zone)


def _hourly(series: Record, on_the_hour: int) -> Record:
    """Speeds that are hours apart stay the moments that they are, to be interpolated."""
    return series if usual_step(series.instants) >= HOUR else series.hourly(on_the_hour)


def _forecast(wind: Wind, given: list[Record], planned: Ints, zone: dt.tzinfo) -> Floats:
    members = [_hourly(series, planned[0]) for series in given]
    steps = np.unique(np.concatenate([member.instants for member in members]))
    if len(lacking := planned[gap_hours(steps, planned) > MAX_STEP_HOURS]):
        raise InputError(
            f"{wind.source} does not cover the planned hours: it lacks {len(lacking)} of {len(planned)}, "
            f"{show_hours(lacking, zone)}. It runs from {show(steps[0], zone)} to {show(steps[-1], zone)}, "
            f"and steps of up to {MAX_STEP_HOURS} hours are interpolated. Give a forecast that covers them, "
            "or change Data.start or Data.hours. If the columns are measurements, choose one with "
            "Data.wind_column."
        )
    for member in members:
        if len(lacking := planned[gap_hours(member.instants, planned) > MAX_STEP_HOURS]):
            raise InputError(
                f"{wind.source}: {quoted(member.source)} lacks the planned hours "
                f"{show_hours(lacking, zone)}, which cannot be interpolated. Fill in its empty cells, or "
                "remove that member."
            )
    used = steps[np.searchsorted(steps, planned[0], "right") - 1 : np.searchsorted(steps, planned[-1]) + 1]
    _say_what_was_filled(wind, members, used, planned, zone)
    if usual_step(given[0].instants) < HOUR:
        log.info(f"{wind.source}: speeds within an hour were averaged.")
    return np.array([np.interp(planned, member.instants, member.values) for member in members])


def _say_what_was_filled(
    wind: Wind, members: list[Record], used: Ints, planned: Ints, zone: dt.tzinfo
) -> None:
    holes = [(member.source, np.setdiff1d(used, member.instants)) for member in members]
    cells = [f"{quoted(name)} at {show_hours(hours, zone)}" for name, hours in holes if len(hours)]
    if cells:
        log.warning(f"{wind.source}: empty speeds filled by interpolation: {listing(cells, 8)}.")
    steps = np.diff(used)
    if not len(steps) or steps.max() <= HOUR:
        return
    # A forecast's steps only grow, so a long step before a shorter one is a row that is missing.
    is_hole = steps > np.minimum.accumulate(steps[::-1])[::-1]
    is_hole[-1] = len(steps) > 1 and steps[-1] == 2 * HOUR > steps[-2]
    if between := [
        hour for at in np.flatnonzero(is_hole) for hour in range(used[at] + HOUR, used[at + 1], HOUR)
    ]:
        log.warning(
            f"{wind.source}: no member has a speed for {show_hours(np.array(between), zone)}; interpolated."
        )
    lengths = " and ".join(f"{step / HOUR:g}" for step in np.unique(steps[~is_hole]) if step > HOUR)
    if lengths:
        log.info(f"{wind.source}: steps of {lengths} hours were interpolated linearly to hours.")


def _past_weeks(source: str, series: Record, planned: Ints, zone: dt.tzinfo) -> Floats:
    """Full weeks back in UTC, so that a member keeps the sun's hour across clock changes."""
    start = int(planned[0])
    past = _hourly(series.before(start), start)
    stride = math.ceil(len(planned) * HOUR / _WEEK) * _WEEK
    shifts = np.arange(stride, start - series.instants[0] + 1, stride)
    windows = planned - shifts[:, None]
    gaps = gap_hours(past.instants, windows)
    complete = np.flatnonzero((gaps <= MAX_STEP_HOURS).all(axis=1))
    if len(complete) < MIN_PAST_WEEKS:
        raise InputError(
            f"{source} is a single series, so its past weeks serve as members, but only {len(complete)} "
            f"complete stretches of {len(planned)} hours lie before {show(start, zone)}; {MIN_PAST_WEEKS} "
            f"are needed. It runs from {show(series.instants[0], zone)} to "
            f"{show(series.instants[-1], zone)}. Give earlier measurements, or an ensemble forecast with one "
            "column a member."
        )
    off_season = np.abs((shifts[complete] + _YEAR / 2) % _YEAR - _YEAR / 2)
    chosen = np.sort(complete[np.argsort(off_season, kind="stable")[:MAX_PAST_WEEKS]])
    log.info(
        f"{source} is a single series: the members are the {len(chosen)} complete past weeks nearest in "
        f"season, between {show(windows[chosen].min(), zone)} and {show(windows[chosen].max(), zone)}. "
        "They show the site's climate and are no forecast."
    )
    step = max(usual_step(past.instants), HOUR)
    if step > HOUR:
        log.info(f"{source}: steps of {step / HOUR:g} hours were interpolated linearly to hours.")
    if len(filled := np.sort(windows[chosen][gaps[chosen] * HOUR > step])):
        log.warning(
            f"{source}: {quoted(series.source)} filled by interpolation at {show_hours(filled, zone)}."
        )
    return np.interp(windows[chosen], past.instants, past.values)
