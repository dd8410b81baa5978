"""The quantiles of a plant's series and dispatch in each step."""

from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import log
from vpp_mpisppy.plant.batch import PlantRecourse, may_need_lps
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.plant.protocols import MayWasteEnergy, provides
from vpp_mpisppy.results.week import AssetFan, Bands
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import PRICE, WIND_MW, ScenarioData
from vpp_mpisppy.uncertainty.given import ListedScenarios

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_LEAST_OVERLAP_MWH = 5e-4
_MOST_LISTED, _MOST_SAMPLED, _MOST_WITH_LPS = 10_000, 1024, 256  # scenarios behind the bands


def plant_series(plant: Plant, data: ScenarioData) -> dict[str, Floats]:
    """The price and all that the assets need. A series that they share out is the sum of their shares."""
    series, own = {PRICE: data.price}, plant.own_data(data)
    for name in plant.needs():
        seen = [its[name] for asset, its in zip(plant.assets, own, strict=True) if name in asset.needs()]
        series[name] = data[name] if name in data.series else np.sum(seen, axis=0)
    return series


def fans(plant: Plant, data: ScenarioData, **dispatch: Any) -> Bands:
    series = {name: _fan(paths, data.probability) for name, paths in plant_series(plant, data).items()}
    price, wind_mw = series.pop(PRICE), series.pop(WIND_MW, None)
    further: dict[str, Any] = ({"series": series} if series else {}) | dispatch
    return Bands(quantiles=QUANTILES, price=price, wind_mw=wind_mw, **further)


def shown_scenarios(hook: PlantRecourse, sample: Sample) -> ScenarioData:
    # A list of scenarios may be in any order, so its first rows do not stand for all.
    if isinstance(hook.source, ListedScenarios):
        rows = range(0, sample.size, -(-sample.size // _MOST_LISTED))
    else:
        rows = range(min(sample.size, _MOST_WITH_LPS if may_need_lps(hook.plant) else _MOST_SAMPLED))
    return hook.source.draw(sample, rows)


def plan_bands(hook: PlantRecourse, xhat: Floats, sample: Sample, solver_name: str) -> Bands:
    """The fans, and those of each physical asset's MW under the plan."""
    plant, data = hook.plant, shown_scenarios(hook, sample)
    recourse = hook.recourse(data, plant.own_data(data), solver_name)
    supplies = zip(plant.entries, recourse.supply(hook.lift(xhat)), strict=True)
    physical = [(entry, mw) for entry, mw in supplies if entry.asset.physical]
    injection = sum((mw for _, mw in physical), np.zeros_like(data.price))
    weights = recourse.weights * np.isfinite(injection).all(axis=1)
    for entry, mw in physical if (kept := weights > 0).any() else ():
        if not provides(store := entry.asset, MayWasteEnergy):
            continue
        overlap = np.average(store.overlap_mwh(mw[kept], data.horizon), weights=weights[kept])
        if overlap >= _LEAST_OVERLAP_MWH:
            log.info(
                f"{entry.title} charges and discharges {overlap:,.3f} MWh within the same steps, on average "
                "over the scenarios, to lose energy where that pays. If it cannot switch within a step, it "
                "earns less than shown."
            )
    dispatch = [
        AssetFan(kind=entry.asset.kind, name=entry.title, mw=_fan(mw, weights)) for entry, mw in physical
    ]
    return fans(plant, data, dispatch=dispatch, injection_mw=_fan(injection, weights))


def _fan(paths: Floats, weights: Floats | None) -> Any:
    """None if no scenario counts."""
    weights = np.ones(len(paths)) if weights is None else weights
    if not (kept := weights > 0).any():
        return None
    return (
        np.quantile(paths[kept], QUANTILES, axis=0, weights=weights[kept], method="inverted_cdf").round(2)
        + 0.0
    )
