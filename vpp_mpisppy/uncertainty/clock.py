"""Prices follow the local clock, so they are modelled on a grid on which every day has 24 hours."""

import numpy as np
import pandas as pd

from vpp_mpisppy.arrays import Floats, Ints

DAY = 24
WEEK = 168


def clock_hours(times: pd.DatetimeIndex) -> Ints:
    """What the local clock shows, in hours since a Monday's midnight."""
    shown = times.tz_localize(None).to_numpy().astype("datetime64[h]")
    return np.asarray((shown - np.datetime64("1970-01-05T00")).astype(np.int64))


def on_clock_grid(history: pd.Series) -> tuple[Ints, Floats]:
    """Every clock hour and its price. A skipped hour is interpolated and a repeated one averaged."""
    shown, position = np.unique(clock_hours(history.index), return_inverse=True)
    means = np.bincount(position, history.to_numpy(float)) / np.bincount(position)
    hours = np.arange(shown[0], shown[-1] + 1)
    return hours, np.interp(hours, shown, means)


def grid_neighbours(times: pd.DatetimeIndex) -> Ints:
    """Two rows of clock hours, whose mean stands for each time. They differ only for a repeated hour."""
    shown = clock_hours(times)
    repeated = shown == clock_hours(times - pd.Timedelta(hours=1))
    return np.array([shown, shown + repeated])
