"""Writes history.csv: a made-up year of a market and a site, to try the commands with no download."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr

times = pd.date_range("2025-01-06", periods=52 * 168, freq="h", tz="Europe/Berlin")
hour, season = times.hour.to_numpy() + 0.5, np.cos(2 * np.pi * (times.day_of_year.to_numpy() + 10) / 365)
working, random = times.day_of_week < 5, np.random.default_rng(2025)


def drift(hours):
    """Standard normal values that remember about this many hours."""
    kept = np.exp(-1 / hours)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=len(times) + 5000))[5000:]


def peak(at, width):
    return np.exp(-(((hour - at) / width) ** 2))


wind = ndtr(1.1 * drift(30) - 0.5 + 0.25 * season) ** 1.3
latitude, declination = np.radians(50), np.radians(-23.4 * season)
turn = np.cos(np.radians(15 * (times.tz_convert("UTC").hour.to_numpy() + 0.5 - 11.3)))
height = np.maximum(np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * turn, 0)
sun = height * (0.25 + 0.75 * ndtr(drift(24) + 0.2))
demand = (peak(8, 2.5) + 1.3 * peak(19, 3) + 0.6 * peak(13, 4)) * np.where(working, 1, 0.5)
gas = 35 * np.exp(0.12 * drift(800) + 0.05 * season)
price = (
    2.1 * gas + 38 * demand * np.exp(0.25 * drift(120)) - 45 * wind - 65 * sun + 8 * drift(48) + 4 * drift(3)
)
reserve = 12 * np.exp(0.35 * drift(150) + 0.15 * drift(6) + 0.6 * sun)

table = {
    "time": [time.isoformat(timespec="minutes") for time in times],
    "price": np.where(price < 0, price / 5, price),
    "wind_mw": 30 * wind,
    "solar_mw": 20 * sun,
    "load_mw": 4 + 1.6 * demand + 0.3 * season + 0.25 * drift(12),
    "gas": gas[np.arange(len(times)) // 24 * 24],
    "reserve_price": reserve[np.arange(len(times)) // 4 * 4],
}
pd.DataFrame(table).round(1).to_csv(Path(__file__).with_name("history.csv"), index=False)
