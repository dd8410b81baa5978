"""From tables of the past, and what is known of the plan's own hours, to a source of scenarios."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import PRICE, WIND_MW, WIND_SPEED, Horizon
from vpp_mpisppy.uncertainty.blocks import FittedScenarios
from vpp_mpisppy.uncertainty.clock import DAY
from vpp_mpisppy.uncertainty.evidence import Evidence, gather
from vpp_mpisppy.uncertainty.forecast import fit_forecast
from vpp_mpisppy.uncertainty.joint import ForecastAlone, JointScenarios, ModelledSeries, WindSpeeds
from vpp_mpisppy.uncertainty.joint_prices import fit_arima_alone, fit_prices
from vpp_mpisppy.uncertainty.modelled import ModelledScenarios
from vpp_mpisppy.uncertainty.pilot import Pilot
from vpp_mpisppy.uncertainty.series_model import Kind, Scored, fit_process, score
from vpp_mpisppy.uncertainty.slopes import FEWEST_SHARED_HOURS
from vpp_mpisppy.uncertainty.timeline import Timeline
from vpp_mpisppy.uncertainty.wind import WindModel

PriceModelName = Literal["days", "arima"]

_KINDS: dict[str, Kind] = {WIND_MW: "wind", "solar_mw": "solar", "load_mw": "load"}
_ORDER = get_args(Kind)
_FEWEST_HOURS, _HALF_YEAR = 7 * DAY, 180 * DAY
_PILOT = 256


def fit_scenarios(
    history: pd.DataFrame,
    horizon: Horizon,
    *,
    earlier_prices: pd.Series | None = None,
    known: pd.DataFrame | None = None,
    forecast: pd.DataFrame | None = None,
    forecast_error: float | None = None,
    forward_price: float | None = None,
    wind: WindModel | None = None,
    wind_output: Callable[[Floats], Floats] | None = None,
    kinds: Mapping[str, Kind] | None = None,
    slopes: Mapping[str, float] | None = None,
    capacities: Mapping[str, float] | None = None,
    sites: Mapping[str, tuple[float, float]] | None = None,
    price_model: PriceModelName = "days",
    arima: str | None = None,
) -> FittedScenarios:
    """Scenarios of the price and of every other series in these tables, on the clock of `horizon.start`.

    Each table has a column for each series, and times with a zone as its index. NaN is a missing value.

    Args:
        history: `price` and any other series. All of it is used, up to the horizon's start.
        earlier_prices: those before the history, for up to a year and in the horizon's steps.
        known: the values of the first planned hours, which are certain.
        forecast: for any of the planned steps. With a `member` column it is an ensemble.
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
    if price_model not in get_args(PriceModelName):
        raise InputError(f"--price-model is {price_model!r}. Give `days` or `arima`.")
    if forecast_error is not None and not 0 <= forecast_error <= 1:
        raise InputError(f"The forecast's error is {forecast_error}. Give a share from 0 to 1.")
    evidence = gather(history, horizon, known, forecast)
    orders = arima or ("" if price_model == "arima" else None)
    timeline, stated, capacities = evidence.timeline, slopes or {}, capacities or {}
    kinds = _kinds_in_order(evidence, _KINDS | dict(kinds or {}), stated, has_speeds=wind is not None)
    scored = {}
    for name in (name for name in kinds if _hours_of(name, evidence) >= _FEWEST_HOURS):
        if (site := (sites or {}).get(name)) is None and kinds[name] == "solar":
            _check_season(name, evidence)
        past, members = evidence.past[name], evidence.forecasts.get(name)
        scored[name] = score(
            past, kinds[name], timeline, capacity=capacities.get(name), site=site, forecast=members
        )
    pilot, earlier = Pilot(_PILOT), dict[str, Scored]()
    facts: dict[str, dict[str, Any]] = {PRICE: {}}

    def add(name: str, causes: dict[str, Scored]) -> None:
        if name not in scored:
            pilot.parts.append(_forecast_alone(name, kinds[name], capacities.get(name), evidence))
            facts[name] = {"Model": "the forecast as it is, since there is no history to show its errors"}
            return
        pilot.parts.append(
            part := _modelled(name, kinds[name], scored[name], causes, evidence, pilot, forecast_error)
        )
        model = "Gaussian process" + " of the share of the clear sky" * (kinds[name] == "solar")
        facts[name] = {
            "Model": model,
            "History": f"{_hours_of(name, evidence):,} hours",
            **scored[name].facts,
        }
        if moved := [
            f"{'rises' if s > 0 else 'falls'} when {n} rises" for n, (s, _) in part.process.causes.items()
        ]:
            facts[name]["What moves it"] = f"it {' and '.join(moved)}"
        earlier[name] = scored[name]

    drivers = [name for name, kind in kinds.items() if kind != "price"]
    is_plain = not (drivers or PRICE in evidence.forecasts or len(evidence.known[PRICE]))
    alone, fitted = None, {}
    if orders is not None and is_plain and forward_price is None and horizon.step_minutes == 60:
        # Stored runs resume only if these are drawn as they always were.
        alone = ModelledScenarios(fit_arima_alone(evidence, orders), wind, horizon.start)
        facts |= alone.facts
        if kinds:
            pilot.drawn.values.update(alone.draw(Sample(0, _PILOT, sobol=True), range(_PILOT)).series)
    else:
        if wind is not None:
            if WIND_MW in evidence.forecasts:
                raise InputError(f"Both --wind and the forecast's `{WIND_MW}` give the wind. Leave one out.")
            if WIND_MW in scored and wind_output:
                earlier[WIND_MW] = scored[WIND_MW]
            pilot.parts.append(WindSpeeds(_in_steps(wind, timeline), wind_output if earlier else None))
            facts[WIND_SPEED] = wind.summary()
        for name in drivers:
            if wind is None or name != WIND_MW:
                add(name, {other: each for other, each in earlier.items() if kinds[other] == kinds[name]})
        for name in stated.keys() - earlier.keys():
            raise InputError(
                f"--slope {name} needs 7 days of `{name}` in the fitted weeks, to know at which level the "
                "past prices arose. Give them in --history."
            )
        prices, facts[PRICE] = fit_prices(
            evidence,
            {name: each.usual for name, each in earlier.items()},
            kinds,
            stated,
            pilot,
            earlier=earlier_prices,
            arima=orders,
            forecast_error=forecast_error,
            forward_price=forward_price,
        )
        pilot.parts.append(prices)
        fitted = {name: sum(slope) for name, slope in prices.slopes.items()}
    if followers := [name for name in kinds if name not in drivers]:
        pool = score(evidence.past[PRICE], "price", timeline, capacity=None, site=None, forecast=None)
        for name in followers:
            add(name, {PRICE: pool})
    _add_links_and_forecasts(facts, fitted, stated, followers, evidence)
    if alone is not None and not followers:
        return alone
    return JointScenarios(horizon, pilot.parts, facts, fitted, None if wind is None else wind.height_m, alone)


def _kinds_in_order(
    evidence: Evidence, given: Mapping[str, Kind], stated: Mapping[str, float], *, has_speeds: bool
) -> dict[str, Kind]:
    """Within a kind, later series follow earlier ones, so those of which most is known go first."""
    kinds = {name: given.get(name, "price") for name in evidence.known if name != PRICE}
    for name, kind in kinds.items():
        if kind not in _ORDER:
            raise InputError(f"The kind of `{name}` is {kind!r}. Give one of {', '.join(_ORDER)}.")
    kinds |= {name: "fuel" for name in stated if kinds.get(name) == "price"}

    def rank(name: str) -> tuple[int, bool, bool, bool, str]:
        is_speeds = has_speeds and name == WIND_MW
        return (
            _ORDER.index(kinds[name]),
            not is_speeds,
            name not in evidence.forecasts,
            name not in _KINDS,
            name,
        )

    return {name: kinds[name] for name in sorted(kinds, key=rank)}


def _hours_of(name: str, evidence: Evidence) -> int:
    past = evidence.past.get(name)
    return 0 if past is None else int(np.count_nonzero(~np.isnan(evidence.timeline.hourly(past))))


def _check_season(name: str, evidence: Evidence) -> None:
    """A few weeks of output do not show the latitude well enough to tell another season's sun."""
    if (hours := _hours_of(name, evidence)) < _HALF_YEAR:
        timeline = evidence.timeline
        gap = timeline.past - 1 - np.flatnonzero(~np.isnan(timeline.hourly(evidence.past[name])))[-1]
        if gap > hours:
            raise InputError(
                f"`{name}` has {hours / DAY:.0f} days of history, which end {gap / DAY:.0f} days before the "
                "plan: too few to tell the sun of that season. Give later output in --history, or half a "
                "year of it."
            )


def _in_steps(wind: WindModel, timeline: Timeline) -> WindModel:
    if wind.hours != timeline.horizon.hours:
        raise ValueError(f"the horizon has {timeline.horizon.hours} hours and the wind model {wind.hours}")
    return replace(wind, mean=timeline.interpolated(wind.mean), loadings=timeline.interpolated(wind.loadings))


def _modelled(
    name: str,
    kind: Kind,
    own: Scored,
    causes: dict[str, Scored],
    evidence: Evidence,
    pilot: Pilot,
    error: float | None,
) -> ModelledSeries:
    process = fit_process(own, kind, causes, evidence.timeline)
    part = ModelledSeries(name, kind, own.scale, process, np.clip(evidence.known[name], *own.scale.limits))
    if name not in evidence.forecasts:
        return part
    scale, members = own.scale, np.clip(evidence.forecasts[name], *own.scale.limits)
    members[:, scale.factor == 0] = np.nan
    covered = ~np.isnan(members[0])
    forecast = fit_forecast(
        members,
        process.paths(pilot.normals(name, part.inputs)[0], pilot.drawn.shared, pilot.drawn.values),
        evidence.timeline.horizon,
        error,
        outcome=replace(scale, factor=scale.factor[covered], usual_scores=scale.usual_scores[covered]).values,
        bounds=scale.reach,
    )
    return replace(part, forecast=forecast)


def _forecast_alone(name: str, kind: Kind, capacity: float | None, evidence: Evidence) -> ForecastAlone:
    known = evidence.known[name]
    members = evidence.forecasts.get(name, np.full((1, evidence.timeline.horizon.steps), np.nan)).copy()
    members[:, : len(known)] = known
    if np.isnan(members).any():
        raise InputError(
            f"`{name}` has {_hours_of(name, evidence):,} hours of history before the plan, and its model "
            "needs 7 days. Give a longer --history, or a --forecast of it for every planned hour."
        )
    return ForecastAlone(name, np.clip(members, 0 if kind in ("wind", "solar") else -np.inf, capacity))


def _add_links_and_forecasts(
    facts: dict[str, dict[str, Any]],
    slopes: dict[str, float],
    stated: Mapping[str, float],
    followers: list[str],
    evidence: Evidence,
) -> None:
    moved = [
        f"{'rises' if slope > 0 else 'falls'} when {name} rises" for name, slope in slopes.items() if slope
    ]
    if len(facts) > 1:
        facts[PRICE]["What moves it"] = f"it {' and '.join(moved)}" if moved else "none of the other series"
    for name, own in facts.items():
        series = WIND_MW if name == WIND_SPEED else name
        if name in followers:
            own["Link to the price"] = "it may follow the price, and moves no other series"
        elif slope := slopes.get(series):
            basis = "as --slope says" if series in stated else "as in the history"
            own["Link to the price"] = f"{slope:+.3g} per MWh for each unit more of {series}, {basis}"
        elif series in slopes:
            doubt = f"none beyond chance in the history. If you know of one, give --slope {series}=NUMBER"
            own["Link to the price"] = "none, as --slope says" if series in stated else doubt
        elif name != PRICE:
            own["Link to the price"] = (
                f"not fitted, so the two are independent: it needs {FEWEST_SHARED_HOURS // DAY} days of "
                "history with prices, in which the series varies"
            )
        if (members := evidence.forecasts.get(name)) is not None:
            hours = np.count_nonzero(~np.isnan(members[0])) * evidence.timeline.horizon.step_h
            own["Forecast"] = f"{hours:g} hours" + (f", {len(members)} members" if len(members) > 1 else "")
