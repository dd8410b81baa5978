"""A plant's plan and week as users see them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import log
from vpp_mpisppy.model import Model
from vpp_mpisppy.plant.asset import Weather
from vpp_mpisppy.plant.batch import PlantRecourse, may_need_lps
from vpp_mpisppy.plant.contract import Contract
from vpp_mpisppy.plant.portfolio import Plant, label
from vpp_mpisppy.plant.thermal.unit import Thermal
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.uncertainty.given import ListedScenarios

if TYPE_CHECKING:
    from vpp_mpisppy.readers.week import Week

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_HISTORY_HOURS_SHOWN = 336
_LEAST_OVERLAP_MWH = 5e-4
_MOST_LISTED, _MOST_SAMPLED, _MOST_WITH_LPS = 10_000, 1024, 256  # scenarios behind the bands


def plan_view(plant: Plant, xhat: Floats, hours: int) -> dict[str, Any]:
    on, contracts = [], []
    for asset, own in zip(plant.assets, plant.split(xhat, hours), strict=True):
        if isinstance(asset, Thermal):
            on.append(own[:hours].round().astype(int).tolist())
        elif isinstance(asset, Contract):
            buy, sell = asset.blocks(own)
            contracts.append({"buy_mw": buy.tolist(), "sell_mw": sell.tolist()})
    totals = {side: float(sum(sum(c[side]) for c in contracts)) for side in ("buy_mw", "sell_mw")}
    return {"on": on, **totals, "contracts": contracts}


def with_implied(plant: Plant, xhat: Floats, hours: int) -> Floats:
    """Fill what is NaN and follows from the rest: starts, stops and the sides of contracts."""
    whole = [np.empty(0)]
    for asset, own in zip(plant.assets, plant.split(xhat, hours), strict=True):
        if isinstance(asset, Thermal):
            whole.append(asset.decisions(own[:hours]))
        elif isinstance(asset, Contract):
            whole.append(asset.decisions(*asset.blocks(own)))
        else:
            whole.append(own)
    return np.where(np.isnan(xhat), np.concatenate(whole), xhat)


def week_view(week: "Week") -> dict[str, Any]:
    return {
        "hours": week.source.hours,
        "times": week.times,
        "currency": week.currency,
        "price_fit": week.price_fit,
        "wind_fit": week.wind_fit,
        "history_hours": len(week.history_times),
        "recent_times": week.history_times[-_HISTORY_HOURS_SHOWN:],
        "recent_prices": week.history_prices[-_HISTORY_HOURS_SHOWN:],
    }


def total_wind_mw(plant: Plant, weather: Weather) -> Floats:
    return sum((weather.wind_mw(farm) for farm in plant.wind), np.zeros_like(weather.price))


def fans(plant: Plant, weather: Weather, weights: Floats | None) -> dict[str, Any]:
    return {
        "quantiles": QUANTILES,
        "price": _fan(weather.price, weights),
        "wind_mw": _fan(total_wind_mw(plant, weather), weights) if plant.wind else None,
    }


def bands_view(model: Model, xhat: Floats, sample: Sample) -> dict[str, Any]:
    """Hourly quantiles of price and wind, and of each physical asset's MW under the plan."""
    hook = model.hook
    assert isinstance(hook, PlantRecourse)
    # A list of scenarios may be in any order, so its first rows do not stand for the whole.
    if isinstance(hook.source, ListedScenarios):
        rows = range(0, sample.size, -(-sample.size // _MOST_LISTED))
    else:
        rows = range(min(sample.size, _MOST_WITH_LPS if may_need_lps(hook.plant) else _MOST_SAMPLED))
    plant, draw = hook.plant, hook.source.draw(sample, rows)
    scenarios = hook.load(sample, rows, model.solver_name)
    supplies = scenarios.supply(model.lift(xhat))
    physical = [
        (entry, mw) for entry, mw in zip(plant.numbered(), supplies, strict=True) if entry[2].physical
    ]
    injection = sum((mw for _, mw in physical), np.zeros((len(rows), hook.hours)))
    weights = scenarios.weights * np.isfinite(injection).all(axis=1)
    for (kind, number, asset), mw in physical if weights.any() else ():
        overlap = np.average(asset.overlap_mwh(mw[weights > 0]), weights=weights[weights > 0])
        if overlap >= _LEAST_OVERLAP_MWH:
            log.info(
                f"{label(kind, number, asset.name)} charges and discharges {overlap:,.3f} MWh within the "
                "same hours, on average over the scenarios, to lose energy where that pays. If it cannot "
                "switch within an hour, it earns less than shown."
            )
    return fans(plant, plant.weather(draw), draw.probability) | {
        "dispatch": [
            {"kind": kind, "name": asset.name or f"{kind} {number}", "mw": _fan(mw, weights)}
            for (kind, number, asset), mw in physical
        ],
        "injection_mw": _fan(injection, weights),
    }


def _fan(paths: Floats, weights: Floats | None) -> Floats | None:
    weights = np.ones(len(paths)) if weights is None else weights
    if not (kept := weights > 0).any():
        return None
    return (
        np.quantile(paths[kept], QUANTILES, axis=0, weights=weights[kept], method="inverted_cdf").round(2)
        + 0.0
    )
