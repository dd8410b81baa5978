"""Series other than the price. Each is a rising function of a Gaussian process about its usual shape."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d
from scipy.special import ndtr, ndtri

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.compiled import kernel
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.series import PRICE
from vpp_mpisppy.uncertainty.clear_sky import fit_clear_sky
from vpp_mpisppy.uncertainty.clock import DAY, WEEK, group_means, usual_hours
from vpp_mpisppy.uncertainty.forecast import Forecast, fit_forecast
from vpp_mpisppy.uncertainty.joint import SHARED_NORMALS, Drawn, Pilot, SeriesModel
from vpp_mpisppy.uncertainty.kriging import fit_variogram, krige, observations, ordered_loadings
from vpp_mpisppy.uncertainty.quantile_link import QuantileLink, fit_link
from vpp_mpisppy.uncertainty.slopes import fit_slopes, moved_by
from vpp_mpisppy.uncertainty.timeline import Evidence, Timeline, recency

# In the order of causes. The pool price comes before the last, which follows it.
Kind = Literal["wind", "solar", "load", "fuel", "price"]

# Checked on the tuning data of benchmarks/promises.py.
_HALF_LIFE = 6 * WEEK
_GROWTH = {"wind": 0.2, "solar": 0.2, "load": 0.3, "fuel": 0.5, "price": 1.0}
_OPTIMISM = WEEK / 2  # spreads grow by this over the history's length
# Under this share of the clear sky's daily peak, output says little about the clouds.
_LOW_SUN = 0.25
_KNOTS = np.linspace(-3, 3, 31)
_FAR = 6.0
_CELLS = 1024
_SHARED_HOURS = 4 * DAY  # of the history, for each shared normal


@dataclass(frozen=True, eq=False)
class Scale:
    """A series' history, and the map to its values from the scores on which it is Gaussian."""

    link: QuantileLink
    factor: Floats  # for each planned step: the clear sky's output, or 1
    limits: tuple[float, float]
    usual_scores: Floats  # for each planned step

    def values(self, deviations: Floats) -> Floats:
        """At these deviations of the planned steps' scores from the usual ones."""
        rows = np.ascontiguousarray(deviations).reshape(np.prod(deviations.shape[:-1]), len(self.factor))
        link, (low, high) = self.link, map(float, self.limits)
        values = _interpolate(rows, self.usual_scores, link.values, link.prices, self.factor, low, high)
        return np.asarray(values.reshape(deviations.shape))

    def deviations(self, values: Floats) -> Floats:
        """0 where the factor is."""
        scores = self.link.to_values(values / np.where(self.factor > 0, self.factor, 1.0))
        return (np.clip(scores, _KNOTS[0], _KNOTS[-1]) - self.usual_scores) * (self.factor > 0)


@kernel
def _interpolate(
    deviations: Floats, usual: Floats, knots: Floats, heights: Floats, factor: Floats, low: float, high: float
) -> Floats:
    """Several times faster than `np.interp`, since a table of equal cells stands in for its search."""
    per_score = _CELLS / (knots[-1] - knots[0])
    piece_of, piece = np.empty(_CELLS + 1, np.int64), 0
    for cell in range(_CELLS + 1):
        while piece < len(knots) - 2 and knots[piece + 1] < knots[0] + cell / per_score:
            piece += 1
        piece_of[cell] = piece
    slopes = (heights[1:] - heights[:-1]) / (knots[1:] - knots[:-1])
    values = np.empty_like(deviations)
    for s in range(len(values)):
        for t in range(len(usual)):
            x = min(max(deviations[s, t] + usual[t], knots[0]), knots[-1])
            piece = piece_of[int((x - knots[0]) * per_score)]
            while x > knots[piece + 1]:
                piece += 1
            value = slopes[piece] * (x - knots[piece]) + heights[piece]
            values[s, t] = min(max(value * factor[t], low), high) + 0.0
    return values


@dataclass(frozen=True, eq=False)
class Scored:
    """A series' history on a timeline."""

    kind: Kind
    scale: Scale
    deviations: Floats  # of each hour's score from the usual one
    usual: Floats  # each step's usual value
    facts: dict[str, Any]


@dataclass(frozen=True, eq=False)
class ModelledSeries(SeriesModel):
    """Its scores deviate from the usual by `mean + normals @ loadings`, plus a share of its causes' own."""

    scale: Scale
    mean: Floats
    loadings: Floats
    causes: dict[str, tuple[float, Scale]]
    # The series' past changes, as a unit vector. Its first normal, which sets its total, is the shared ones
    # weighted so. Two series are then correlated as their changes were, and neither knows of the other.
    changes: Floats | None
    known: Floats  # the first steps
    forecast: Forecast | None = None

    def add(self, normals: list[Floats], drawn: Drawn) -> None:
        deviations = self.deviations(normals[0], drawn)
        if self.forecast is not None:
            deviations = self.forecast.applied(deviations, drawn.for_member)
        drawn.values[self.name] = values = self.scale.values(deviations)
        values[:, : len(self.known)] = self.known

    def deviations(self, normals: Floats, drawn: Drawn) -> Floats:
        if self.changes is not None:
            normals[:, 0] = drawn.shared @ self.changes
        paths = normals @ self.loadings
        paths += self.mean
        for name, (share, scale) in self.causes.items():
            paths += share * scale.deviations(drawn.values[name])
        return paths


def score(
    name: str, kind: Kind, evidence: Evidence, capacity: float | None, site: tuple[float, float] | None
) -> Scored:
    """The scale is made to reach every value of the series' forecast."""
    timeline, steps = evidence.timeline, evidence.past[name]
    forecast = None if name == PRICE else evidence.forecasts.get(name)
    hourly, factor = timeline.hourly(steps), np.ones(len(steps))
    model = "Gaussian process of the share of the clear sky" if kind == "solar" else "Gaussian process"
    facts = {"Model": model, "History": f"{evidence.hours_of(name):,} hours"}
    never_negative = kind in ("wind", "solar") or np.nanmin(hourly) >= 0
    limits = (0.0 if never_negative else -np.inf, np.inf if capacity is None else capacity)
    hourly = np.clip(hourly, *limits)
    if kind == "solar":
        if site is None:
            _check_season(name, hourly, timeline)
        factor, latitude = fit_clear_sky(hourly, timeline, site)
        facts["Latitude" if site else "Latitude whose sun fits the output best"] = f"{latitude:.0f}°"
        hourly = _clear_sky_index(hourly, timeline.hourly(factor))
    weights = recency(hourly, _HALF_LIFE)
    if kind in ("wind", "solar"):
        link, scores = _normal_scores(hourly)
        slot = timeline.clock % DAY
        usual = group_means(slot, scores, weights, DAY)[slot] if kind == "wind" else np.zeros(len(slot))
        typical = group_means(slot if kind == "wind" else 0 * slot, hourly, weights, DAY)[slot]
        usual_steps, typical = timeline.repeated(usual), timeline.repeated(typical)
    else:
        link = _linear(hourly) if kind == "load" else fit_link(hourly[weights > 0])
        scores = np.where(weights > 0, link.to_values(np.nan_to_num(hourly)), np.nan)
        in_steps = np.clip(np.nan_to_num(steps), *limits)
        usual_steps, typical = (
            _usual_steps(each, timeline, weights) for each in (link.to_values(in_steps), in_steps)
        )
        usual = timeline.hourly(usual_steps)
    planned = factor[timeline.planned]
    if forecast is not None:
        if kind == "solar":
            planned = np.fmax(planned, forecast.max(axis=0) / (link.to_prices(np.array(2.0)) or 1.0))
        link = _reaching(link, forecast[:, planned > 0] / planned[planned > 0])
        if np.nanmin(forecast) < 0 and kind not in ("wind", "solar"):
            limits = (-np.inf, limits[1])
    scale = Scale(link, planned, limits, usual_steps[timeline.planned])
    return Scored(kind, scale, scores - usual, typical * factor, facts)


def fit_series(
    name: str, own: Scored, causes: dict[str, Scored], evidence: Evidence, pilot: Pilot
) -> ModelledSeries:
    timeline = evidence.timeline
    kind, rest, weights = own.kind, own.deviations, recency(own.deviations, _HALF_LIFE)
    past = {cause: each.deviations for cause, each in causes.items()}
    slopes = fit_slopes(rest, past, timeline.clock, sign=int(kind != "price"), changes=kind == "fuel")
    shares = {cause: slope.hourly for cause, slope in slopes.items() if slope.hourly}
    rest = rest - sum(share * np.nan_to_num(past[cause]) for cause, share in shares.items())
    variogram = fit_variogram(rest, weights, _GROWTH[kind])
    hours = timeline.hours_from(timeline.past)
    mean, covariance = krige(variogram, *observations(rest), np.array([hours, hours + 1]))
    lit = timeline.hourly(own.scale.factor) > 0
    margin = 1 + _OPTIMISM / np.count_nonzero(~np.isnan(rest))
    loadings = margin * ordered_loadings(covariance * np.outer(lit, lit))
    model = ModelledSeries(
        name,
        kind,
        [len(loadings)],
        own.facts | moved_by(shares),
        own.scale,
        mean=timeline.repeated(mean),
        loadings=np.ascontiguousarray(timeline.repeated(loadings)),
        causes={cause: (share, causes[cause].scale) for cause, share in shares.items()},
        changes=_changes(rest[: timeline.past]) if kind == "price" and len(loadings) else None,
        known=np.clip(evidence.known[name], *own.scale.limits),
    )
    return _with_forecast(model, evidence, pilot) if name in evidence.forecasts else model


def _with_forecast(model: ModelledSeries, evidence: Evidence, pilot: Pilot) -> ModelledSeries:
    scale, members = model.scale, np.clip(evidence.forecasts[model.name], *model.scale.limits)
    members[:, scale.factor == 0] = np.nan
    covered = ~np.isnan(members[0])
    outcome = replace(scale, factor=scale.factor[covered], usual_scores=scale.usual_scores[covered]).values
    # Beyond these deviations, no step's value moves any further.
    bounds = scale.link.values[0] - scale.usual_scores.max(), scale.link.values[-1] - scale.usual_scores.min()
    paths = model.deviations(pilot.normals(model.name, model.inputs)[0], pilot.drawn)
    return replace(model, forecast=fit_forecast(members, paths, evidence, outcome, bounds))


def _check_season(name: str, hourly: Floats, timeline: Timeline) -> None:
    """A few weeks of output do not show the latitude well enough to tell another season's sun."""
    known = np.flatnonzero(~np.isnan(hourly))
    if len(known) < min(gap := timeline.past - 1 - known[-1], 180 * DAY):
        raise InputError(
            f"`{name}` has {len(known) / DAY:.0f} days of history, which end {gap / DAY:.0f} days before "
            "the plan: too few to tell the sun of that season. Give later output in Data.history, or half a "
            "year of it."
        )


def _usual_steps(steps: Floats, timeline: Timeline, weights: Floats) -> Floats:
    """The weekly shape of each quarter or half of the hour, so that a meter's own pattern is kept."""
    parts = steps.reshape(timeline.hours, -1).T
    return np.column_stack([usual_hours(part, timeline.clock, weights) for part in parts]).ravel()


def _changes(hourly: Floats) -> Floats | None:
    """From each of the last spans to the next. None if there are none."""
    span = (len(hourly) - 1 - np.arange(len(hourly))) // _SHARED_HOURS
    means = pd.Series(hourly).groupby(span).mean().reindex(range(SHARED_NORMALS + 1))
    changes = np.nan_to_num(np.diff(means))
    return changes / np.linalg.norm(changes) if changes.any() else None


def _clear_sky_index(output: Floats, clear: Floats) -> Floats:
    index = np.full(len(output), np.nan)
    np.divide(output, clear, out=index, where=clear > _LOW_SUN * maximum_filter1d(clear, DAY + 1))
    return output * 0 if np.isnan(index).all() else index


def _normal_scores(values: Floats) -> tuple[QuantileLink, Floats]:
    """Scores of unit variance, and the link that gives standard normals the values' own distribution."""
    known = np.sort(values[~np.isnan(values)])
    ranks = (np.searchsorted(known, values, "left") + np.searchsorted(known, values, "right")) / 2
    scores = np.where(np.isnan(values), np.nan, ndtri(ranks / len(known)))
    # Ties, as at no output and at full output, leave the scores narrower than a standard normal.
    scores = (scores - np.nanmean(scores)) / (np.nanstd(scores) or 1.0)
    knots = np.quantile(known, ndtr(_KNOTS))
    slopes = knots[[5, -1]] - knots[[0, -6]]
    ends = knots[[0, -1]] + np.array([-1, 1]) * (_FAR - _KNOTS[-1]) * slopes
    return QuantileLink(np.r_[-_FAR, _KNOTS, _FAR], np.r_[ends[0], knots, ends[1]]), scores


def _linear(values: Floats) -> QuantileLink:
    scores = np.array([-4 * _FAR, 4 * _FAR])
    return QuantileLink(scores, np.nanmean(values) + np.nanstd(values) * scores)


def _reaching(link: QuantileLink, values: Floats) -> QuantileLink:
    """The link, continued at its mean slope until it holds these values with room for their errors."""
    values = values[~np.isnan(values)]
    if not values.size:
        return link
    slope = np.ptp(link.prices) / np.ptp(link.values) or np.abs(values).max() / _FAR or 1.0
    below = max(link.prices[0] - values.min(), 0) / slope + _FAR
    above = max(values.max() - link.prices[-1], 0) / slope + _FAR
    return QuantileLink(
        np.r_[link.values[0] - below, link.values, link.values[-1] + above],
        np.r_[link.prices[0] - below * slope, link.prices, link.prices[-1] + above * slope],
    )
