"""Whether a plan's contracts are a hedge, or a bet on the mean price."""

from collections.abc import Callable

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import log
from vpp_mpisppy.plant.batch import PlantRecourse
from vpp_mpisppy.plant.markets.forward import Contract
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.plant.protocols import HasKernel, providers
from vpp_mpisppy.risk import RiskMeasure
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.text.numbers import amount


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
    total = np.sum(gains, axis=0)
    surprises, chances = total - total.mean(), np.full(len(data), 1 / len(data))
    return bet if bet > risk.value(profits, chances) - risk.value(profits - surprises, chances) else 0.0


def are_anchored(plant: Plant) -> bool:
    """Whether its contracts take their prices from our own mean, so that they cannot be a bet against it."""
    shaped = [one for one in plant.of_kind(Contract.kind) if one.hours != "base" and one.block_mw]
    return plant.has_relative_prices and all(one.relative for one in shaped)


def warn_of_bet(
    hook: PlantRecourse, data: Data, mean_price: Floats, bet_on: Callable[[str | None], float]
) -> None:
    """`mean_price` is our own, from a fit. `bet_on` is `bet_on_the_mean` for some hours, or all."""
    contracts, horizon = hook.plant.of_kind(Contract.kind), hook.source.horizon
    if contracts and data.forward_price is None and (bet := bet_on(None)):
        log.warning(
            f"The plan's position rests mainly on our mean price, {amount(mean_price.mean(), 4)}, "
            f"differing from the contracts' prices: it expects {amount(bet, 3)} from that. The market "
            "usually knows better than a price history. Give its price with Data.forward_price."
        )
        return
    for hours, delivers in {one.hours: one.delivers(horizon) > 0 for one in contracts}.items():
        uncertain = delivers[data.known_hours * horizon.steps_per_hour :]
        if uncertain.any() and not uncertain.all() and (bet := bet_on(hours)):
            log.warning(
                f"The plan's {hours} position rests mainly on our mean price for those hours, "
                f"{amount(mean_price[delivers].mean(), 4)}, differing from the contracts' prices: it "
                f"expects {amount(bet, 3)} from that. Data.forward_price sets only the mean of all hours. "
                "Give the market's price of each hour with Data.forecast, or lower block_mw."
            )
