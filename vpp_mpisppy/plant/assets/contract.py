"""Forward contracts: blocks bought or sold for the whole horizon (equations A.3)."""

from typing import Any, ClassVar

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.asset import Asset, Decision, Parts, Recourse, Scenario
from vpp_mpisppy.plant.table import Amount, Numbers
from vpp_mpisppy.series import Horizon, ScenarioData


class Contract(Asset):
    """Its decisions are the MW of each buy block, the MW of each sell block, and whether it sells."""

    physical: ClassVar[bool] = False
    block_mw: Amount
    buy_prices: Numbers
    sell_prices: Numbers

    def build(self, block: Any, scenario: Scenario) -> Parts:
        horizon = scenario.horizon
        block.buy = pyo.Var(range(1, len(self.buy_prices) + 1), bounds=(0, self.block_mw), initialize=0)
        block.sell = pyo.Var(range(1, len(self.sell_prices) + 1), bounds=(0, self.block_mw), initialize=0)
        block.selling = pyo.Var(domain=pyo.Binary, initialize=0)
        buy, sell = list(block.buy.values()), list(block.sell.values())
        block.buy_side = pyo.Constraint(expr=sum(buy) <= self.block_mw * len(buy) * (1 - block.selling))
        block.sell_side = pyo.Constraint(expr=sum(sell) <= self.block_mw * len(sell) * block.selling)
        paid = sum(price * mw for price, mw in zip(self.buy_prices, buy, strict=True))
        earned = sum(price * mw for price, mw in zip(self.sell_prices, sell, strict=True))
        supply = [sum(buy) - sum(sell)] * horizon.steps
        return Parts(supply, horizon.hours * (earned - paid), [*buy, *sell, block.selling])

    def build_tight(self, block: Any, scenario: Scenario) -> Parts:
        """Where buying and selling at once never pays, the rule against it needs no binary."""
        parts = self.build(block, scenario)
        if min(self.buy_prices, default=np.inf) >= max(self.sell_prices, default=-np.inf):
            block.selling.domain = pyo.UnitInterval
        return parts

    def recourse(self, data: ScenarioData) -> Recourse:
        return _Settlement(self, data)

    def plan_rows(self, decisions: Floats, horizon: Horizon) -> list[Decision]:
        sides = zip(("buy", "sell"), self.blocks(decisions), (self.buy_prices, self.sell_prices), strict=True)
        return [
            Decision(f"{side}[{block}]", mw, f"{side}_mw", price=price)
            for side, blocks, prices in sides
            for block, (mw, price) in enumerate(zip(blocks.tolist(), prices, strict=True), 1)
        ]

    def completed(self, decisions: Floats) -> Floats:
        return self.decisions(*self.blocks(decisions))

    def default_decisions(self, horizon: Horizon) -> Floats:
        return np.zeros(len(self.buy_prices) + len(self.sell_prices) + 1)

    def blocks(self, decisions: Floats) -> tuple[Floats, Floats]:
        """The MW bought and sold in each block."""
        return decisions[: len(self.buy_prices)], decisions[len(self.buy_prices) : -1]

    def decisions(self, buy: Floats, sell: Floats) -> Floats:
        return np.concatenate([buy, sell, [float(sell.sum() > buy.sum())]])

    def tidy(self, decisions: Floats) -> Floats:
        buy, sell = self.blocks(decisions)
        bought = round(float(buy.sum() - sell.sum()), 9)
        return self.decisions(
            self._fill(np.array(self.buy_prices), bought), self._fill(-np.array(self.sell_prices), -bought)
        )

    def _fill(self, costs: Floats, total_mw: float) -> Floats:
        rank = np.argsort(np.argsort(costs, kind="stable"))
        filled = np.clip(np.round(total_mw - rank * self.block_mw, 9), 0.0, self.block_mw)
        return filled.astype(np.float64) + 0.0


class _Settlement(Recourse):
    def __init__(self, contract: Contract, data: ScenarioData) -> None:
        self.shape = data.price.shape
        self.price_sums = data.horizon.step_h * data.price.sum(axis=1)
        buys, sells = len(contract.buy_prices), len(contract.sell_prices)
        self.to_pool = np.array([1.0] * buys + [-1.0] * sells + [0.0])
        self.payments = (
            -data.horizon.hours * self.to_pool * [*contract.buy_prices, *contract.sell_prices, 0.0]
        )

    def profits(self, x: Floats) -> Floats:
        return self.price_sums * (self.to_pool @ x) + self.payments @ x

    def supply(self, x: Floats) -> Floats:
        return np.full(self.shape, self.to_pool @ x)

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        cuts = np.zeros((len(weights), 1 + len(x)))
        cuts[:, 1:] = (weights @ self.price_sums)[:, None] * self.to_pool
        cuts[:, 1:] += weights.sum(axis=1)[:, None] * self.payments
        return cuts
