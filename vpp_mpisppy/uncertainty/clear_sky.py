"""What a solar plant would give under a clear sky, estimated from its output and the sun's path."""

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.uncertainty.clock import DAY, WEEK
from vpp_mpisppy.uncertainty.timeline import HOUR_S, Timeline, recency

_LATITUDES = np.arange(-60.0, 66.0, 3.0)
# Towards the equator, in degrees. NaN stands for panels that track the sun from east to west.
_TILTS = np.array([0.0, 15.0, 30.0, 45.0, np.nan])
_QUARTERS = (np.arange(4) + 0.5) * HOUR_S / 4
_PROFILE_HALF_LIFE = 2 * WEEK


def fit_clear_sky(
    hourly: Floats, timeline: Timeline, site: tuple[float, float] | None
) -> tuple[Floats, float]:
    """The clear-sky output in each step of the timeline, and the latitude that it rests on.

    `site` is a latitude and a longitude, in degrees north and east.
    """
    per_hour, known = timeline.horizon.steps_per_hour, ~np.isnan(hourly)
    output = np.nan_to_num(hourly)
    longitude = _longitude(output, timeline.seconds) if site is None else site[1]
    latitudes = _LATITUDES if site is None else np.array([site[0]])

    # Each week's highest output at each time of day is close to that of a clear day in its middle.
    end = np.flatnonzero(known)[-1] + 1
    weeks = np.arange(end - min(end // WEEK, 52) * WEEK, end).reshape(-1, 7, DAY)
    seen = known[weeks].sum(axis=1) >= min(4, known[weeks].sum(axis=1).max())
    highest, times = output[weeks].max(axis=1)[seen], timeline.seconds[weeks[:, 3]][seen]
    # Solar thermal plants give some in the dark. Nights that a file leaves out count as 0.
    night = float(np.quantile(output[weeks].max(axis=1)[seen.any(axis=1)], 0.15))
    candidates = _irradiance(
        times[:, None] + _QUARTERS, latitudes[:, None, None, None], longitude, _TILTS[:, None, None]
    ).mean(axis=-1)
    fitted = np.sum(candidates * (highest - night), axis=-1)
    scales = fitted / np.maximum(np.sum(candidates**2, axis=-1), 1e-12)
    best = np.unravel_index(np.argmax(scales * fitted), scales.shape)
    latitude = float(latitudes[best[0]])
    sun = _irradiance(timeline.seconds[:, None] + _QUARTERS, latitude, longitude, _TILTS[best[1]])
    clear = night + max(scales[best], 0.0) * sun.reshape(-1, 4 // per_hour).mean(axis=1)
    return _with_own_profile(clear, hourly, timeline), latitude


def _with_own_profile(clear: Floats, hourly: Floats, timeline: Timeline) -> Floats:
    """Corrects each time of day for what geometry misses, such as shade, morning fog and inverter limits."""
    slot, sky = np.arange(timeline.hours) % DAY, timeline.hourly(clear)
    weights, output = recency(hourly, _PROFILE_HALF_LIFE), np.nan_to_num(hourly)
    given, possible = (np.bincount(slot, weights * each) for each in (output, sky))
    if not possible.any() or not given.any():
        return np.zeros_like(clear)
    prior = 0.01 * possible.max()
    profile = (given * possible.sum() / given.sum() + prior) / (possible + prior)
    # A time of day that was always dark stays so, until the sun stands higher than it did then.
    unused = np.zeros(DAY)
    dark = (weights > 0) & (given[slot] == 0)
    np.maximum.at(unused, slot[dark], clear.reshape(len(slot), -1).max(axis=1)[dark])
    return np.asarray(
        np.maximum(clear - timeline.repeated(unused[slot]), 0) * timeline.repeated(profile[slot])
    )


def _longitude(output: Floats, seconds: Floats) -> float:
    """Where the sun is highest at the centre of the day's output."""
    angle = _sun(seconds + HOUR_S / 2, 0.0)[1]
    return float(-np.degrees(np.angle(np.sum(output * np.exp(1j * angle)))))


def _sun(seconds: Floats, longitude: float) -> tuple[Floats, Floats]:
    """The declination and the hour angle in radians, from the sun's mean motion and its orbit's ellipse."""
    days = seconds / (DAY * HOUR_S) - 10957.5  # since noon on 1 January 2000
    mean, anomaly = np.radians(280.46 + 0.9856474 * days), np.radians(357.53 + 0.9856003 * days)
    ecliptic, obliquity = mean + np.radians(1.915) * np.sin(anomaly), np.radians(23.44)
    ascension = np.arctan2(np.cos(obliquity) * np.sin(ecliptic), np.cos(ecliptic))
    angle = 2 * np.pi * days + np.radians(longitude) + mean - ascension
    return np.arcsin(np.sin(obliquity) * np.sin(ecliptic)), angle


def _irradiance(seconds: Floats, latitude: Floats | float, longitude: float, tilt: Floats | float) -> Floats:
    """Direct light on the panels, dimmed by the air that it crosses, and a little diffuse light."""
    declination, angle = _sun(seconds, longitude)
    north, meridian = np.sin(declination), np.cos(declination) * np.cos(angle)

    def facing(degrees: Floats | float) -> Floats:
        """The cosine of the sun's angle to a plane that would lie flat at this latitude."""
        return np.asarray(np.sin(np.radians(degrees)) * north + np.cos(np.radians(degrees)) * meridian)

    height = np.maximum(facing(latitude), 0.0)
    fixed = np.maximum(facing(latitude - np.sign(latitude) * np.nan_to_num(tilt)), 0.0)
    tracking = np.hypot(height, np.cos(declination) * np.sin(angle))
    direct = 0.7 ** (np.maximum(height, 1e-3) ** -0.678) * (height > 0)
    return np.asarray(direct * np.where(np.isnan(tilt), tracking, fixed) + 0.1 * height)
