"""Whether a plan's contracts are a hedge, or a bet on the mean price."""

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.batch import PlantRecourse
from vpp_mpisppy.plant.markets.forward import Contract
from vpp_mpisppy.plant.protocols import HasKernel, providers
from vpp_mpisppy.risk import RiskMeasure
from vpp_mpisppy.samples import Sample


def bet_on_the_mean(
    hook: PlantRecourse,
    xhat: Floats,
    risk: RiskMeasure,
    sample: Sample,
    solver_name: str,
    hours: str | None = None,
) -> float:
    """What the net position is expected to earn, if that is more than it gains by cutting risk; else 0.

    With `hours`, only the contracts for those hours count.
    """
    data, plant = hook.source.draw(sample, range(sample.size)), hook.plant
    sales, gains = [], []
    kernels, decisions = providers(plant.assets, HasKernel), hook.first_stage.split(xhat)
    for place, (asset, own) in enumerate(zip(plant.assets, decisions, strict=True)):
        if isinstance(asset, Contract) and place in kernels and hours in (None, asset.hours):
            recourse, (buy, sell) = kernels[place].recourse(data), asset.blocks(own)
            sales.append((sell.sum() - buy.sum()) * asset.delivers(data.horizon).mean())
            gains.append(recourse.profits(own) - recourse.profits(np.zeros_like(own)))
    if abs(net := sum(sales)) < 1e-6:
        return 0.0
    # Buying on one contract and selling on another earns the same whatever the mean, so it does not count.
    side = np.sign(sales) == np.sign(net)
    bet = float(np.mean(gains, axis=1)[side].sum() * net / np.array(sales)[side].sum())
    profits = hook.recourse(data, plant.own_data(data), solver_name).profits(hook.lift(xhat))
    if bet <= 0 or not np.isfinite(profits).all():
        return 0.0
    surprises, chances = (
        np.sum(gains, axis=0) - np.sum(gains, axis=0).mean(),
        np.full(len(data), 1 / len(data)),
    )
    return bet if bet > risk.value(profits, chances) - risk.value(profits - surprises, chances) else 0.0
