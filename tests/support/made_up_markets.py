"""Markets whose laws are known, for the scenario models to find."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr

from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import Horizon

WEEK = 168


def split(start="2024-06-03", before=12 * WEEK, hours=WEEK, step=60, zone="Europe/Madrid"):
    """The times of a history, the horizon after it, and the horizon's times."""
    first = pd.Timestamp(start, tz=zone)
    times = pd.date_range(
        first - pd.Timedelta(hours=before), periods=(before + hours) * 60 // step, freq=f"{step}min"
    )
    return times[times < first], Horizon(hours, step, first.to_pydatetime()), times[times >= first]


def wander(count, memory, seed):
    """A stationary autoregression of variance 1."""
    shocks = np.random.default_rng(seed).standard_normal(count + 500)
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks)[500:]


def usual(times):
    daily = 20 * np.sin(2 * np.pi * (times.hour - 12) / 24) + 30 * (times.hour == 20)
    return np.asarray(100 + daily - 15 * (times.day_of_week == 6))


def market(times, seed=0, wind_slope=0.0):
    """Prices, and a farm of 50 MW."""
    wind = 50 * ndtr(wander(len(times), 0.97, seed + 1000)) ** 2
    price = usual(times) + 8 * wander(len(times), 0.95, seed) + wind_slope * (wind - 50 / 3)
    return pd.DataFrame({"price": price, "wind_mw": wind}, times)


def prices(times, seed=0):
    return market(times, seed)[["price"]]


def sun_height(times, latitude, longitude):
    """Its sine, by Cooper's declination and without the equation of time: not the formulas of the model."""
    utc = times.tz_convert("UTC")
    declination = np.radians(23.45) * np.sin(2 * np.pi * (284 + utc.day_of_year) / 365)
    angle = np.radians(15 * (utc.hour + utc.minute / 60 - 12) + longitude)
    north = np.radians(latitude)
    return np.asarray(
        np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(angle)
    )


def clear_sky(times, latitude, longitude):
    """Hourly means for 10 MW of flat panels."""
    heights = [sun_height(times + pd.Timedelta(minutes=m), latitude, longitude) for m in (10, 30, 50)]
    return 10 * np.mean(np.maximum(heights, 0) ** 1.2, axis=0)


def draw(source, count=512, sobol=True, start=0):
    return source.draw(Sample(start, count, sobol), range(count))
