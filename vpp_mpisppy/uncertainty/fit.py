"""From tables of the past, and what is known of the plan's own hours, to a source of scenarios."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.series import PRICE, WIND_MW, WIND_SPEED, Horizon
from vpp_mpisppy.uncertainty.blocks import FittedScenarios
from vpp_mpisppy.uncertainty.clock import DAY
from vpp_mpisppy.uncertainty.evidence import Evidence, gather
from vpp_mpisppy.uncertainty.forecast import fit_forecast
from vpp_mpisppy.uncertainty.joint import ForecastAlone, JointScenarios, ModelledSeries, WindSpeeds
from vpp_mpisppy.uncertainty.joint_prices import fit_arima_alone, fit_prices
from vpp_mpisppy.uncertainty.merit_order import FEWEST_SHARED_HOURS
from vpp_mpisppy.uncertainty.modelled import ModelledScenarios
from vpp_mpisppy.uncertainty.pilot import Pilot
from vpp_mpisppy.uncertainty.series_model import Kind, Scored, fit_process, score
from vpp_mpisppy.uncertainty.timeline import Timeline
from vpp_mpisppy.uncertainty.wind import WindModel

PriceModelName = Literal["days", "arima"]

_KINDS: dict[str, Kind] = {WIND_MW: "wind", "solar_mw": "solar", "load_mw": "load"}
_SIGNS = {"wind": -1, "solar": -1, "load": 1, "price": 0}  # of a series' effect on the price
_FEWEST_HOURS, _HALF_YEAR = 7 * DAY, 180 * DAY
_PILOT, _PILOT_FOR_A_MEAN = 256, 2048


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
        kinds: of series other than `wind_mw`, `solar_mw` and `load_mw`. The default is "price".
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
    informed = len(evidence.known) > 1 or evidence.forecasts or len(evidence.known[PRICE])
    if orders is not None and not informed and forward_price is None and horizon.step_minutes == 60:
        # Stored runs resume only if these are drawn as they always were.
        alone = ModelledScenarios(fit_arima_alone(evidence, orders), wind, horizon.start)
        _add_links_and_forecasts(alone.facts, {}, evidence)
        return alone
    timeline, kinds, capacities = evidence.timeline, _KINDS | dict(kinds or {}), capacities or {}
    # Later series follow earlier ones, so those of which most is known go first.
    names = sorted(
        (name for name in evidence.known if name != PRICE),
        key=lambda name: (wind is None or name != WIND_MW, name not in evidence.forecasts, name),
    )
    kinds = {name: _checked_kind(name, kinds.get(name, "price")) for name in names}
    for name in names:
        if kinds[name] == "solar" and name not in (sites or {}):
            _check_season(name, evidence)
    scored = {
        name: score(
            evidence.past[name],
            kinds[name],
            timeline,
            capacity=capacities.get(name),
            site=(sites or {}).get(name),
            forecast=evidence.forecasts.get(name),
        )
        for name in names
        if _hours_of(name, evidence) >= _FEWEST_HOURS
    }
    pilot = Pilot(_PILOT if forward_price is None else _PILOT_FOR_A_MEAN)
    facts: dict[str, dict[str, Any]] = {PRICE: {}}
    earlier: dict[str, Scored] = {}
    if wind is not None:
        if WIND_MW in evidence.forecasts:
            raise InputError(f"Both --wind and the forecast's `{WIND_MW}` give the wind. Leave one out.")
        names = [name for name in names if name != WIND_MW]
        if (own := scored.pop(WIND_MW, None)) and wind_output:
            earlier[WIND_MW] = own
        scale = earlier[WIND_MW].scale if earlier and scored else None
        pilot.parts.append(WindSpeeds(_in_steps(wind, timeline), wind_output if earlier else None, scale))
        facts[WIND_SPEED] = wind.summary()
    for name in names:
        if name in scored:
            pilot.parts.append(
                _modelled(name, kinds[name], scored[name], earlier, evidence, pilot, forecast_error)
            )
            earlier[name] = scored[name]
            facts[name] = {
                "Model": "Gaussian process"
                + (" of the share of the clear sky" if kinds[name] == "solar" else ""),
                "History": f"{_hours_of(name, evidence):,} hours",
                **scored[name].facts,
            }
        else:
            pilot.parts.append(_forecast_alone(name, kinds[name], capacities.get(name), evidence))
            facts[name] = {"Model": "the forecast as it is, since there is no history to show its errors"}
    prices, facts[PRICE] = fit_prices(
        evidence,
        {name: each.usual for name, each in earlier.items()},
        {name: _SIGNS[kinds[name]] for name in earlier},
        pilot,
        earlier=earlier_prices,
        arima=orders,
        forecast_error=forecast_error,
        forward_price=forward_price,
    )
    _add_links_and_forecasts(facts, prices.slopes, evidence)
    height_m = None if wind is None else wind.height_m
    return JointScenarios(horizon, (*pilot.parts, prices), facts, prices.slopes, height_m)


def _checked_kind(name: str, kind: Kind) -> Kind:
    if kind not in _SIGNS:
        raise InputError(f"The kind of `{name}` is {kind!r}. Give one of {', '.join(_SIGNS)}.")
    return kind


def _hours_of(name: str, evidence: Evidence) -> int:
    past = evidence.past.get(name)
    return 0 if past is None else int(np.count_nonzero(~np.isnan(evidence.timeline.hourly(past))))


def _check_season(name: str, evidence: Evidence) -> None:
    """A few weeks of output do not show the latitude well enough to tell another season's sun."""
    hours = _hours_of(name, evidence)
    if _FEWEST_HOURS <= hours < _HALF_YEAR:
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
    earlier: dict[str, Scored],
    evidence: Evidence,
    pilot: Pilot,
    error: float | None,
) -> ModelledSeries:
    process = fit_process(own, kind, earlier, evidence.timeline)
    part = ModelledSeries(name, own.scale, process, np.clip(evidence.known[name], *own.scale.limits))
    if name not in evidence.forecasts:
        return part
    scale, members = own.scale, np.clip(evidence.forecasts[name], *own.scale.limits)
    members[:, scale.factor == 0] = np.nan
    covered = ~np.isnan(members[0])
    forecast = fit_forecast(
        members,
        process.paths(pilot.normals(part.inputs)[0], pilot.drawn.deviations),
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
    facts: dict[str, dict[str, Any]], slopes: dict[str, float], evidence: Evidence
) -> None:
    for name, own in facts.items():
        slope = slopes.get(WIND_MW if name == WIND_SPEED else name)
        if slope is not None:
            own["Link to the price"] = f"{slope:+.3g} per MWh for each unit more" if slope else "none found"
        elif name != PRICE:
            own["Link to the price"] = (
                f"not fitted, so the two are independent: it needs {FEWEST_SHARED_HOURS // DAY} days of "
                "history with prices, in which the series varies"
            )
        if (members := evidence.forecasts.get(name)) is not None:
            hours = np.count_nonzero(~np.isnan(members[0])) * evidence.timeline.horizon.step_h
            own["Forecast"] = f"{hours:g} hours" + (f", {len(members)} members" if len(members) > 1 else "")
