"""The price in joint scenarios: its own paths, plus the effect of the series that move it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import log
from vpp_mpisppy.series import PRICE
from vpp_mpisppy.uncertainty.floor import fit_floor, floored
from vpp_mpisppy.uncertainty.forecast import Forecast, fit_forecast, picked
from vpp_mpisppy.uncertainty.gaussian import GaussianModel
from vpp_mpisppy.uncertainty.history_checks import check_length, span_of
from vpp_mpisppy.uncertainty.joint import POOL, Drawn, Pilot, SeriesModel
from vpp_mpisppy.uncertainty.kriging import ordered_loadings
from vpp_mpisppy.uncertainty.price_fit import fit_price_model
from vpp_mpisppy.uncertainty.real_days import RealDays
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
    model: GaussianModel
    per_hour: int

    def paths(self, normals: list[Floats]) -> Floats:
        return np.repeat(self.model.paths(normals[0]), self.per_hour, axis=1)

    def level_factor(self, normals: list[Floats]) -> float:
        return 1.0


@dataclass(frozen=True, eq=False)
class ModelledPrices(SeriesModel):
    own: RealDays | _ArimaPrices  # after the known steps, and apart from what the other series do to them
    known: Floats
    slopes: dict[str, Slope]
    expected: dict[str, Floats]  # the mean of each series that has a slope
    fuels: frozenset[str]
    per_hour: int
    offset: Floats  # what is added in each step, where these are as expected
    floor: float
    forecast: Forecast | None = None

    def add(self, normals: list[Floats], drawn: Drawn) -> None:
        prices = floored(self.unfloored(normals, drawn), self.floor)
        prices[:, : len(self.known)] = self.known
        drawn.values[PRICE] = prices

    def unfloored(self, normals: list[Floats], drawn: Drawn) -> Floats:
        prices = self.own_paths(normals)
        if self.forecast is not None:
            prices = self.forecast.applied(prices, drawn.for_member)
        prices += self.effect(drawn.values, self.own.level_factor(normals))
        return prices

    def own_paths(self, normals: list[Floats]) -> Floats:
        """0 in the known steps."""
        paths = self.own.paths(normals)
        if len(self.known):
            paths = np.hstack([np.zeros((len(paths), len(self.known))), paths])[:, : len(self.offset)]
        return paths

    def effect(self, values: Mapping[str, Floats], level: Floats | float = 1.0) -> Floats:
        """Weather and load move the price along the merit order, which is steeper at a higher level."""
        effects = (
            self.slopes[n].effect(values[n] - mean, self.per_hour) * (1.0 if n in self.fuels else level)
            for n, mean in self.expected.items()
        )
        return sum(effects, self.offset)


def fit_prices(
    evidence: Evidence,
    drivers: Mapping[str, Scored],
    stated: Mapping[str, float],
    pilot: Pilot,
    earlier: pd.Series | None,
    arima: str | None,
    forward_price: float | None,
) -> ModelledPrices:
    """`drivers` may move the price, by `stated` slopes or fitted ones. `arima` is "" for its defaults."""
    timeline, known, prices = evidence.timeline, evidence.known[PRICE], evidence.past[PRICE]
    history, per_hour = _hourly_series(prices, timeline), timeline.horizon.steps_per_hour
    if arima is None:
        check_length(history)
        prices = with_steps_in_hours(prices, timeline)
    ordinary, spikes = split_spikes(prices, timeline, warn=arima is None)
    floor = fit_floor(ordinary + spikes)
    slopes, expected, effect, trust = _fit_effects(ordinary, evidence, drivers, stated, pilot)
    first = timeline.past + len(known) // per_hour
    own: RealDays | _ArimaPrices
    if arima is None:
        own = fit_real_days(ordinary - effect, spikes, trust, timeline, first, earlier)
        inputs = own.inputs
        facts = own.facts | {
            "History": span_of(history),
            "Share of a fall below zero that shows": round(floor, 2),
        }
    else:
        fitted = fit_arima_prices(prices - effect, timeline, first, arima)
        fitted = replace(fitted, loadings=ordered_loadings(fitted.loadings.T @ fitted.loadings))
        own, inputs, facts = _ArimaPrices(fitted, per_hour), [fitted.dimensions], fitted.facts
        floor = float(floor > 0)  # a soft floor is in its own scale
    if len(known):
        facts["Known hours"] = first - timeline.past

    fuels = frozenset(name for name, each in drivers.items() if each.kind == "fuel")
    offset = effect[timeline.planned]
    model = ModelledPrices(
        PRICE, POOL, inputs, facts, own, known, slopes, expected, fuels, per_hour, offset, floor
    )
    if arima is None and floor < 1:
        model = _recentred(model, pilot)
    if PRICE in evidence.forecasts:
        model = _with_forecast(model, evidence, pilot)
    if forward_price is not None:
        model, shift = _with_mean(model, forward_price, Pilot(_PILOT_FOR_A_MEAN, pilot.models))
        model.facts.update({"Forward price": forward_price, "Shift to the forward price": round(shift, 2)})
    return model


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


def fit_arima_prices(prices: Floats, timeline: Timeline, first: int, orders: str) -> GaussianModel:
    """The model of the planned hours from `first` on."""
    future = timeline.times[timeline.hours_from(first)]
    return fit_price_model(_hourly_series(prices, timeline), future, orders or None)


def _recentred(model: ModelledPrices, pilot: Pilot) -> ModelledPrices:
    """The history's prices have met the floor once, so meeting it again must not lift their mean."""
    drawn = pilot.drawn
    prices = model.unfloored(pilot.normals(PRICE, model.inputs), drawn)
    lift = (floored(prices, model.floor) - prices).mean(axis=0)
    lift[: len(model.known)] = 0.0
    return replace(model, offset=model.offset - lift)


def _with_forecast(model: ModelledPrices, evidence: Evidence, pilot: Pilot) -> ModelledPrices:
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
        evidence,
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
