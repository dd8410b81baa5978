"""Checks of one plan's fitted weeks and forecasts: a stuck value, a copied day, or a change of unit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import log
from vpp_mpisppy.readers.sanity import UNLIKE
from vpp_mpisppy.readers.time.record import runs_of
from vpp_mpisppy.uncertainty.clock import DAY, WEEK
from vpp_mpisppy.uncertainty.joint import POOL

# For how many hours a series must keep one value to look stuck. A clock change leaves a day of 23 hours.
# A fuel's price may truly hold for months.
_STUCK_HOURS = {POOL: DAY - 1, "load": DAY - 1, "price": 2 * DAY, "wind": 2 * DAY, "solar": 2 * DAY}
# The ratios of levels that point to another unit: in the last day, in the last week, and in any week.
# Cents per kWh are a tenth of a price per MWh, and a quarter hour's kWh a quarter of its kW.
_JUMPS = {
    POOL: (np.inf, 8, 50),
    "price": (100, 8, 50),
    "fuel": (4, 4, 8),
    "load": (100, 3.5, 8),
    "wind": (np.inf, 100, 100),
    "solar": (np.inf, 100, 100),
}
_FUEL_MOVE = 0.1  # a share of the last price
_FIRST_SUNNY_HOUR, _LAST_SUNNY_HOUR = 9, 17  # between which lies the middle of any site's daily output


def check_history(source: str, name: str, kind: str, hourly: pd.Series) -> None:
    """`hourly` has the fitted weeks on the local clock, and NaN in gaps."""
    hourly = hourly.loc[hourly.first_valid_index() : hourly.last_valid_index()]
    if kind == POOL and hourly.min() == hourly.max():
        log.warning(f"{source}: every price is {hourly.min():g}, so the scenarios hold no price risk.")
    for check in (_stuck, _copied_day, _jump, _sun_at_night):
        for finding in check(hourly, kind):
            log.warning(f"{source}: {name} {finding}")


def check_padding(source: str, name: str, kind: str, hourly: pd.Series) -> None:
    """A spreadsheet shows 0 in the hours that a forecast does not reach."""
    hourly = hourly.dropna()
    starts, lengths = runs_of(hourly.to_numpy())
    is_padded = len(starts) > DAY / 2 and lengths[-1] >= _STUCK_HOURS.get(kind, DAY)
    if is_padded and hourly.iloc[-1] == 0:
        log.warning(
            f"{source}: the forecast of {name} ends in {lengths[-1]} hours of zeros, from "
            f"{_stamp(hourly, starts[-1])}. If 0 stands for no value, empty those cells."
        )


def check_level(source: str, name: str, forecast: Floats, past: Floats) -> None:
    """Of a forecast, against the fitted weeks. Not for wind and sun, which may truly be near 0 for days."""
    new, (usual, high) = np.nanmean(np.abs(forecast)), np.nanquantile(np.abs(past), (0.5, 1))
    if high > 0 and (new > UNLIKE * max(usual, high / 2) or 0 < UNLIKE * new < usual):
        log.warning(
            f"{source}: the forecast of {name} averages {new:,.4g}, and its history is usually {usual:,.4g}. "
            "Check that both name their unit in the header."
        )


def check_unlinked_fuel(source: str, name: str, forecast: Floats, past: Floats) -> None:
    """Of a fuel with no slope: its forecast changes the units' costs and leaves the power price as it was."""
    new, last = float(np.nanmean(forecast)), float(past[~np.isnan(past)][-1])
    if abs(new - last) > _FUEL_MOVE * abs(last):
        log.warning(
            f"{source} moves {name} from {last:,.4g} to {new:,.4g}, but not the power price, since the "
            f"history shows no link beyond chance. If there is one, give Data(slopes={{{name!r}: NUMBER}}), "
            "or the market's Data.forward_price."
        )


def _stuck(hourly: pd.Series, kind: str) -> Iterator[str]:
    starts, lengths = runs_of(hourly.to_numpy())
    if kind not in _STUCK_HOURS or len(starts) < (2 if kind == POOL else DAY):
        return
    # What recurs, such as a site's idle weekend, is the series' own habit.
    habit = 0 if kind == POOL else np.sort(lengths)[-3]
    is_stuck = (lengths >= _STUCK_HOURS[kind]) & (lengths > 2 * habit)
    if is_stuck[-1]:
        yield (
            f"ends in {lengths[-1]} hours of {'zeros' if hourly.iloc[-1] == 0 else f'{hourly.iloc[-1]:g}'}, "
            f"from {_stamp(hourly, starts[-1])}, and the scenarios continue from there. If these stand for "
            "values that are not yet known, remove them or give an earlier Data.start."
        )
    elif is_stuck[longest := lengths.argmax()]:
        yield (
            f"stays at {hourly.iloc[starts[longest]]:g} for {lengths[longest]} hours from "
            f"{_stamp(hourly, starts[longest])}. Check that this is not a filled gap."
        )


def _copied_day(hourly: pd.Series, kind: str) -> Iterator[str]:
    if len(hourly) < WEEK:
        return
    days = hourly.to_numpy()[len(hourly) % DAY :].reshape(-1, DAY)
    repeats = (days[1:] == days[:-1]).all(axis=1) & (np.ptp(days[1:], axis=1) > 0)
    if repeats[-1] and repeats.mean() < 0.25:  # a standard profile repeats all the time
        yield (
            f"ends in 24 hours, from {_stamp(hourly, -DAY)}, that repeat the 24 before them exactly. "
            "Check that a day was not copied."
        )


def _jump(hourly: pd.Series, kind: str) -> Iterator[str]:
    """A change of unit moves both the usual value and the highest. Wind or a spike moves only one."""
    if len(hourly) < 2 * WEEK:
        return
    first = len(hourly) % WEEK
    weeks = pd.DataFrame(np.abs(hourly.to_numpy()[first:]).reshape(-1, WEEK))
    in_last_day, in_last_week, in_any_week = _JUMPS.get(kind, _JUMPS["price"])
    for span, earlier, latest in ((WEEK, in_any_week, in_last_week), (DAY, np.inf, in_last_day)):
        levels = weeks.iloc[:, -span:].quantile([0.25, 0.95], axis=1)
        usual, own = levels.iloc[:, :-1].median(axis=1).to_numpy()[:, None], levels.to_numpy()
        ratios = np.append(np.full(len(weeks) - 1, earlier), latest)
        low, high = np.minimum(own, usual), np.maximum(own, usual)
        if len(odd := np.flatnonzero((low <= high / ratios).all(axis=0) & (low[1] > 0))):
            period, start = "week" if span == WEEK else "day", first + (odd[-1] + 1) * WEEK - span
            yield (
                f"reaches about {own[1, odd[-1]]:,.4g} in the {period} from {_stamp(hourly, start)}, and "
                f"{usual[1, 0]:,.4g} in a usual one. Check that the unit does not change part-way."
            )
            return


def _sun_at_night(hourly: pd.Series, kind: str) -> Iterator[str]:
    if kind != "solar" or not hourly.max() > 0:
        return
    phases = np.exp(2j * np.pi * (hourly.index.hour.to_numpy() + 0.5) / DAY)
    middle = np.angle(np.nansum(hourly.to_numpy() * phases)) * DAY / (2 * np.pi) % DAY
    if not _FIRST_SUNNY_HOUR <= middle <= _LAST_SUNNY_HOUR:
        yield (
            f"is highest at about {int(middle):02}:00 in {hourly.index.tz}. Check the clocks of this file "
            "and of the prices, and name this file's in its header, as in 'time (UTC)'."
        )


def _stamp(hourly: pd.Series, position: int) -> str:
    return f"{hourly.index[position]:%Y-%m-%d %H:%M}"
