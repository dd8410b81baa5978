"""From tables of the past, and what is known of the plan's own hours, to a source of scenarios."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError, spelt
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import PRICE, WIND_MW, WIND_SPEED, Horizon
from vpp_mpisppy.uncertainty.blocks import FittedScenarios
from vpp_mpisppy.uncertainty.clock import DAY
from vpp_mpisppy.uncertainty.forecast import picked
from vpp_mpisppy.uncertainty.joint import Drawn, JointScenarios, Pilot, SeriesModel
from vpp_mpisppy.uncertainty.joint_prices import fit_arima_prices, fit_prices
from vpp_mpisppy.uncertainty.modelled import ModelledScenarios
from vpp_mpisppy.uncertainty.series_model import Kind, Scored, fit_series, score
from vpp_mpisppy.uncertainty.slopes import FEWEST_SHARED_HOURS, moved_by
from vpp_mpisppy.uncertainty.timeline import Evidence, gather
from vpp_mpisppy.uncertainty.wind import WindModel

_KINDS: dict[str, Kind] = {WIND_MW: "wind", "solar_mw": "solar", "load_mw": "load"}
_ORDER = get_args(Kind)
_FEWEST_HOURS = 7 * DAY
_PILOT = 256


def fit_scenarios(
    history: pd.DataFrame,
    horizon: Horizon,
    *,
    earlier_prices: pd.Series | None = None,
    known: Mapping[str, Floats] = {},
    forecasts: Mapping[str, Floats] = {},
    forecast_error: float | None = None,
    forward_price: float | None = None,
    wind: WindModel | None = None,
    wind_output: Callable[[Floats], Floats] | None = None,
    kinds: Mapping[str, Any] = {},
    slopes: Mapping[str, float] | None = None,
    capacities: Mapping[str, float] = {},
    sites: Mapping[str, tuple[float, float] | None] = {},
    price_model: str | None = "days",
    arima: str | None = None,
) -> FittedScenarios:
    """Scenarios of the price and of every other series that is given, on the clock of `horizon.start`.

    Args:
        history: columns for `price` and any other series, by times with a zone. NaN is a missing value.
        earlier_prices: those before the history, for up to a year and in the horizon's steps.
        known: the values in the first planned steps, which are certain.
        forecasts: a row for each member and a column for each planned step, NaN where nothing is said.
        forecast_error: a forecast's error as a share of the model's own. By default it grows with the lead.
        forward_price: the scenarios' mean price over the horizon.
        wind: hourly speeds from an ensemble. Scenarios then hold `wind_speed_ms` in place of `wind_mw`.
        wind_output: the plant's MW at those speeds, by which they move the price. It must pickle.
        kinds: of series other than `wind_mw`, `solar_mw` and `load_mw`. The default, "price", follows it.
        slopes: of the price on any series, in place of fitted ones.
        capacities: the most that a series can be.
        sites: the latitude and longitude of a solar series, in degrees north and east.
        arima: orders, which imply that price model.
    """
    evidence = gather(history, horizon, known, forecasts, forecast_error)
    orders = arima or ("" if price_model == "arima" else None)
    timeline, stated = evidence.timeline, slopes or {}
    kinds = _kinds_in_order(evidence, _KINDS | dict(kinds), stated)
    scored = {
        name: score(name, kind, evidence, capacities.get(name), sites.get(name))
        for name, kind in kinds.items()
        if evidence.hours_of(name) >= _FEWEST_HOURS
    }
    pilot = Pilot(_PILOT)

    def add(name: str, causes: dict[str, Scored]) -> None:
        if name in scored:
            pilot.models.append(fit_series(name, scored[name], causes, evidence, pilot))
        else:
            pilot.models.append(_forecast_alone(name, kinds[name], capacities.get(name), evidence))

    followers = [name for name, kind in kinds.items() if kind == "price"]
    is_plain = len(followers) == len(kinds) and PRICE not in evidence.forecasts and not known
    alone, fitted_slopes = None, {}
    if orders is not None and is_plain and forward_price is None and horizon.step_minutes == 60:
        # An ARIMA that nothing moves has its own random numbers, on which stored runs resume.
        arima_prices = fit_arima_prices(evidence.past[PRICE], timeline, timeline.past, orders)
        alone = ModelledScenarios(arima_prices, wind, horizon.start)
        if followers:
            pilot.drawn.values.update(alone.draw(Sample(0, _PILOT, sobol=True), range(_PILOT)).series)
    else:
        drivers: dict[str, Scored] = {}  # the series so far that may move the later ones
        if wind is not None:
            drivers = {WIND_MW: scored[WIND_MW]} if WIND_MW in scored and wind_output else {}
            pilot.models.append(_wind_speeds(wind, wind_output if drivers else None, evidence))
        for name in (name for name in kinds if name not in followers and (wind is None or name != WIND_MW)):
            add(name, {other: each for other, each in drivers.items() if each.kind == kinds[name]})
            drivers |= {name: scored[name]} if name in scored else {}
        if lacking := stated.keys() - drivers.keys():
            raise InputError(
                f"Data.slopes needs 7 days of `{min(lacking)}` in the fitted weeks, to know at which level "
                "the past prices arose. Give them in Data.history."
            )
        prices = fit_prices(evidence, drivers, stated, pilot, earlier_prices, orders, forward_price)
        pilot.models.append(prices)
        fitted_slopes = {name: sum(slope) for name, slope in prices.slopes.items()}
    if followers:
        price = score(PRICE, "price", evidence, None, None)
        for name in followers:
            add(name, {PRICE: price})

    facts = (alone.facts if alone else {PRICE: {}}) | {model.name: model.facts for model in pilot.models}
    _add_links_and_forecasts(facts, fitted_slopes, stated, followers, evidence)
    if alone and not followers:
        return alone
    return JointScenarios(horizon, facts, fitted_slopes, wind.height_m if wind else None, pilot.models, alone)


def _kinds_in_order(
    evidence: Evidence, given: Mapping[str, Kind], stated: Mapping[str, float]
) -> dict[str, Kind]:
    """Within a kind, later series follow earlier ones, so those of which most is known go first."""
    kinds = {name: given.get(name, "price") for name in sorted(evidence.known) if name != PRICE}
    for name, kind in kinds.items():
        if kind not in _ORDER:
            raise InputError(f"The kind of `{name}` is {kind!r}. Give one of {', '.join(_ORDER)}.")
    kinds |= {name: "fuel" for name in stated if kinds.get(name) == "price"}

    def rank(name: str) -> tuple[int, bool, bool]:
        return _ORDER.index(kinds[name]), name not in evidence.forecasts, name not in _KINDS

    return {name: kinds[name] for name in sorted(kinds, key=rank)}


@dataclass(frozen=True, eq=False)
class _WindSpeeds(SeriesModel):
    """An ensemble's speeds, and the output with which they move the other series."""

    model: WindModel
    output: Callable[[Floats], Floats] | None

    def add(self, normals: list[Floats], drawn: Drawn) -> None:
        drawn.values[WIND_SPEED] = speeds = self.model.paths(normals[0])
        if self.output is not None:
            drawn.values[WIND_MW] = self.output(speeds)


def _wind_speeds(
    wind: WindModel, output: Callable[[Floats], Floats] | None, evidence: Evidence
) -> SeriesModel:
    if WIND_MW in evidence.forecasts:
        raise InputError(f"Both Data.wind and the forecast's `{WIND_MW}` give the wind. Leave one out.")
    in_steps = evidence.timeline.interpolated
    model = replace(wind, mean=in_steps(wind.mean), loadings=in_steps(wind.loadings))
    return _WindSpeeds(WIND_SPEED, "wind", [model.dimensions], dict(wind.facts), model, output)


@dataclass(frozen=True, eq=False)
class _ForecastAlone(SeriesModel):
    """A series with no history has no errors to draw: each scenario is one member of its forecast."""

    members: Floats

    def add(self, normals: list[Floats], drawn: Drawn) -> None:
        drawn.values[self.name] = picked(self.members, drawn.for_member)


def _forecast_alone(name: str, kind: Kind, capacity: float | None, evidence: Evidence) -> SeriesModel:
    known = evidence.known[name]
    members = evidence.forecasts.get(name, np.full((1, evidence.timeline.horizon.steps), np.nan)).copy()
    members[:, : len(known)] = known
    if np.isnan(members).any():
        raise InputError(
            f"`{name}` has {evidence.hours_of(name):,} hours of history before the plan, and its model "
            "needs 7 days. Give a longer Data.history, or a Data.forecast of it for every planned hour."
        )
    facts = {"Model": "the forecast as it is, since there is no history to show its errors"}
    least = 0 if kind in ("wind", "solar") else -np.inf
    return _ForecastAlone(name, kind, [], facts, np.clip(members, least, capacity))


def _add_links_and_forecasts(
    facts: dict[str, dict[str, Any]],
    slopes: dict[str, float],
    stated: Mapping[str, float],
    followers: list[str],
    evidence: Evidence,
) -> None:
    facts[PRICE] |= moved_by(slopes)
    for name, own in facts.items():
        series = WIND_MW if name == WIND_SPEED else name
        if name != PRICE:
            link = _link_to_the_price(series, slopes.get(series), series in stated, name in followers)
            own["Link to the price"] = spelt(link)
        if (members := evidence.forecasts.get(name)) is not None:
            hours = np.count_nonzero(~np.isnan(members[0])) * evidence.timeline.horizon.step_h
            own["Forecast"] = f"{hours:g} hours" + (f", {len(members)} members" if len(members) > 1 else "")


def _link_to_the_price(name: str, slope: float | None, is_stated: bool, follows: bool) -> str:
    if follows:
        return "it may follow the price, and moves no other series"
    if slope is None:
        return (
            f"not fitted, so the two are independent: it needs {FEWEST_SHARED_HOURS // DAY} days of history "
            "with prices, in which the series varies"
        )
    if slope:
        basis = "as Data.slopes says" if is_stated else "as in the history"
        return f"{slope:+.3g} per MWh for each unit more of {name}, {basis}"
    if is_stated:
        return "none, as Data.slopes says"
    return f"none beyond chance in the history. If you know of one, give Data(slopes={{{name!r}: NUMBER}})"
