"""Fit the price's model in joint scenarios, after the series that move it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import log
from vpp_mpisppy.series import PRICE
from vpp_mpisppy.uncertainty.floor import fit_floor, floored
from vpp_mpisppy.uncertainty.forecast import fit_forecast, picked
from vpp_mpisppy.uncertainty.gaussian import PriceModel
from vpp_mpisppy.uncertainty.history_checks import check_length, span_of
from vpp_mpisppy.uncertainty.joint import ModelledPrices, OwnPrices, Pilot
from vpp_mpisppy.uncertainty.kriging import ordered_loadings
from vpp_mpisppy.uncertainty.price_fit import fit_price_model
from vpp_mpisppy.uncertainty.real_days_fit import fit_real_days, with_steps_in_hours
from vpp_mpisppy.uncertainty.series_model import Scored
from vpp_mpisppy.uncertainty.slopes import Slope, fit_slopes
from vpp_mpisppy.uncertainty.spikes import split_spikes
from vpp_mpisppy.uncertainty.timeline import Evidence, Timeline

# The weight of an hour in which a series that moves the price is unknown, so that its effect stays in.
_UNEXPLAINED = 0.1
# A floor that the user's own figures go below is at least this soft.
_SOFT_FLOOR = 0.5
_PILOT_FOR_A_MEAN = 2048
_SIGNS = {"wind": -1, "solar": -1, "load": 1, "fuel": 1}  # of a series' effect on the price


@dataclass(frozen=True, eq=False)
class _ArimaPrices:
    model: PriceModel
    per_hour: int

    @property
    def inputs(self) -> list[int]:
        return [self.model.dimensions]

    def paths(self, normals: list[Floats]) -> Floats:
        return np.repeat(self.model.paths(normals[0]), self.per_hour, axis=1)

    def level_factor(self, normals: list[Floats]) -> float:
        return 1.0


def fit_prices(
    evidence: Evidence,
    drivers: Mapping[str, Scored],
    stated: Mapping[str, float],
    pilot: Pilot,
    earlier: pd.Series | None,
    arima: str | None,
    forecast_error: float | None,
    forward_price: float | None,
) -> tuple[ModelledPrices, dict[str, Any]]:
    """`drivers` may move the price, by `stated` slopes or fitted ones. `arima` is "" for its defaults."""
    timeline, known = evidence.timeline, evidence.known[PRICE]
    prices = evidence.past[PRICE]
    history = _hourly_series(prices, timeline)
    if arima is None:
        check_length(history.dropna())
    split = split_spikes(with_steps_in_hours(prices, timeline) if arima is None else prices, timeline)
    floor = fit_floor(split.ordinary + split.spikes)
    slopes, expected, effect, trust = _fit_effects(split.ordinary, evidence, drivers, stated, pilot)
    first = timeline.past + len(known) // timeline.horizon.steps_per_hour
    own: OwnPrices
    if arima is None:
        if split.warning:
            log.warning(split.warning)
        own = days = fit_real_days(split.ordinary - effect, split.spikes, trust, timeline, first, earlier)
        facts = days.facts | {
            "History": span_of(history),
            "Share of a fall below zero that shows": round(floor, 2),
        }
    else:
        own, facts = _fit_arima(prices - effect, timeline, first, arima)
        floor = float(floor > 0)  # a soft floor is in its own scale

    fuels = frozenset(name for name, each in drivers.items() if each.kind == "fuel")
    per_hour = timeline.horizon.steps_per_hour
    model = ModelledPrices(own, known, slopes, expected, fuels, per_hour, effect[timeline.planned], floor)
    if arima is None and floor < 1:
        model = _recentred(model, pilot)
    if len(known):
        facts["Known hours"] = first - timeline.past
    if PRICE in evidence.forecasts:
        model = _with_forecast(model, evidence, pilot, forecast_error)
    if forward_price is not None:
        model, shift = _with_mean(model, forward_price, Pilot(_PILOT_FOR_A_MEAN, pilot.models))
        facts |= {"Forward price": forward_price, "Shift to the forward price": round(shift, 2)}
    return model, facts


def _fit_effects(
    prices: Floats,
    evidence: Evidence,
    drivers: Mapping[str, Scored],
    stated: Mapping[str, float],
    pilot: Pilot,
) -> tuple[dict[str, Slope], dict[str, Floats], Floats, Floats]:
    """The slopes, the planned means of their series, their effect in each step, and each hour's weight.

    Each kind of series explains what the kinds before it have left.
    """
    timeline, slopes, expected = evidence.timeline, {name: Slope(stated[name]) for name in stated}, {}
    effect, trust = np.zeros(len(prices)), np.ones(timeline.hours)
    for kind, sign in _SIGNS.items():
        usual = {name: each.usual for name, each in drivers.items() if each.kind == kind}
        unusual = {name: evidence.past[name] - usual[name] for name in usual}
        causes = {
            name: timeline.hourly(each)
            for name, each in unusual.items()
            if name not in stated and np.nanstd(each) > 1e-9 * np.abs(usual[name]).max()
        }
        rest = prices - effect - sum(stated[n] * np.nan_to_num(unusual[n]) for n in unusual if n in stated)
        is_wind = kind == "wind"
        slopes |= fit_slopes(
            timeline.hourly(rest), causes, timeline.clock, sign=sign, spells=is_wind, changes=not is_wind
        )
        for name in (name for name in unusual if any(slopes.get(name, ()))):
            expected[name] = pilot.drawn.values[name].mean(axis=0)
            unusual[name][timeline.planned] = expected[name] - usual[name][timeline.planned]
            effect += slopes[name].effect(np.nan_to_num(unusual[name]), timeline.horizon.steps_per_hour)
            trust[np.isnan(timeline.hourly(unusual[name]))] = _UNEXPLAINED
    return slopes, expected, effect, trust


def _hourly_series(prices: Floats, timeline: Timeline) -> pd.Series:
    hourly = timeline.hourly(prices)
    known = np.flatnonzero(~np.isnan(hourly))
    # The last hours before the known ones may be missing.
    return pd.Series(hourly, timeline.times).iloc[known[0] : known[-1] + 1].interpolate()


def fit_arima_alone(evidence: Evidence, orders: str) -> PriceModel:
    timeline = evidence.timeline
    history = _hourly_series(evidence.past[PRICE], timeline)
    return fit_price_model(history, timeline.times[timeline.planned_hours], orders or None)


def _fit_arima(
    prices: Floats, timeline: Timeline, first: int, orders: str
) -> tuple[OwnPrices, dict[str, Any]]:
    future = timeline.times[first : max(timeline.planned_hours[-1], first) + 1]
    model = fit_price_model(_hourly_series(prices, timeline), future, orders or None)
    model = replace(model, loadings=ordered_loadings(model.loadings.T @ model.loadings))
    return _ArimaPrices(model, timeline.horizon.steps_per_hour), dict(model.facts)


def _recentred(model: ModelledPrices, pilot: Pilot) -> ModelledPrices:
    """The history's prices have met the floor once, so meeting it again must not lift their mean."""
    drawn = pilot.drawn
    prices = model.unfloored(pilot.normals(PRICE, model.inputs), drawn)
    lift = (floored(prices, model.floor) - prices).mean(axis=0)
    lift[: len(model.known)] = 0.0
    return replace(model, offset=model.offset - lift)


def _with_forecast(
    model: ModelledPrices, evidence: Evidence, pilot: Pilot, error: float | None
) -> ModelledPrices:
    """The forecast already holds the effect of the expected output, so only surprises add to it."""
    members, drawn = evidence.forecasts[PRICE], pilot.drawn
    floor = max(model.floor, _SOFT_FLOOR) if np.nanmin(members) < 0 else model.floor
    paths = model.own_paths(pilot.normals(PRICE, model.inputs))
    expected = {}
    for name, mean in model.expected.items():
        own = evidence.forecasts.get(name, ())
        expected[name] = np.where(np.isnan(own), mean, own) if len(own) == len(members) else mean
    added = np.broadcast_to(model.effect(expected), members.shape)
    reach = 2 * float((paths + model.effect(drawn.values))[:, len(model.known) :].std()) + 1e-6
    forecast = fit_forecast(
        members,
        paths,
        evidence.timeline.horizon,
        error,
        outcome=lambda prices: floored(prices, floor),
        bounds=(min(np.nanmin(members) / _SOFT_FLOOR, 0) - reach, max(np.nanmax(members), 0) + reach),
        beside=(added, model.effect(drawn.values) - picked(added, drawn.for_member)),
    )
    return replace(model, floor=floor, forecast=forecast)


def _with_mean(model: ModelledPrices, forward: float, pilot: Pilot) -> tuple[ModelledPrices, float]:
    """The unknown steps are shifted alike, under the floor, until the horizon's mean is the forward price."""
    steps, known = len(model.offset), len(model.known)
    if known == steps:
        log.warning("Every planned price is known, so Data.forward_price changes none.")
        return model, 0.0
    wanted = (forward * steps - model.known.sum()) / (steps - known)
    floor = max(model.floor, _SOFT_FLOOR) if wanted <= 0 else model.floor
    drawn = pilot.drawn
    prices = model.unfloored(pilot.normals(PRICE, model.inputs), drawn)[:, known:]
    low, high = min(wanted / _SOFT_FLOOR, 0) - prices.max() - 1, max(wanted, 0) - prices.min() + 1
    shift = brentq(lambda shift: floored(prices + shift, floor).mean() - wanted, low, high, xtol=1e-9)
    return replace(model, floor=floor, offset=model.offset + shift), float(shift)
