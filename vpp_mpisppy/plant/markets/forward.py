"""Forward contracts: blocks bought or sold for base, peak or off-peak hours (equations A.3)."""

from collections.abc import Iterator
from typing import Any, Literal, Self

import numpy as np
import pyomo.environ as pyo
from pydantic import model_validator

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.plant.asset import Asset
from vpp_mpisppy.plant.display import Display, HasDisplay, Labels
from vpp_mpisppy.plant.markets.market import Market
from vpp_mpisppy.plant.parts import Parts, Scenario
from vpp_mpisppy.plant.protocols import (
    Decision,
    HasKernel,
    HasPlanRows,
    HasState,
    HelpsTheMaster,
    KnowsItsLimits,
    Recourse,
    Successors,
)
from vpp_mpisppy.series import Horizon, ScenarioData
from vpp_mpisppy.text.blocks import TextTable
from vpp_mpisppy.text.numbers import amount, megawatts
from vpp_mpisppy.validation import Amount, Number, Numbers, Switch

_HOURS = {"base": "every hour", "peak": "peak hours", "offpeak": "off-peak hours"}
_MOST_SIGNED_NAMED = 4


class Contract(Market, Asset, HasKernel, HelpsTheMaster, HasState, HasPlanRows, KnowsItsLimits, HasDisplay):
    """Its decisions are the MW of each buy block, the MW of each sell block, and whether it sells."""

    block_mw: Amount = 0.0
    buy_prices: Numbers = ()
    sell_prices: Numbers = ()
    hours: Literal["base", "peak", "offpeak"] = "base"
    relative: Switch = False
    signed_mw: Number = 0.0
    signed_price: Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.signed_mw and self.signed_price is None:
            raise ValueError("signed_price is missing. Add the price at which signed_mw was agreed.")
        if self.signed_price is not None and "signed_mw" not in self.model_fields_set:
            raise ValueError("signed_mw is missing. Add the MW sold at signed_price, negative if bought.")
        offer = {"block_mw", "buy_prices", "sell_prices"}
        if self.signed_price is None or offer & self.model_fields_set:
            for key in sorted(offer - self.model_fields_set):
                raise ValueError(f"{key} is missing. Add `{key} = ...`.")
        return self

    def delivers(self, horizon: Horizon) -> Floats:
        """1 in each of its steps, and 0 in the others."""
        if self.hours == "base":
            return np.ones(horizon.steps)
        if (times := horizon.times()) is None:
            raise InputError(
                f'hours is "{self.hours}", but the scenarios have no dates. '
                "Give Data.start, or leave hours out."
            )
        peak = np.array([time.weekday() < 5 and 8 <= time.hour < 20 for time in times])
        return (peak == (self.hours == "peak")).astype(float)

    def check_horizon(self, horizon: Horizon) -> None:
        self.delivers(horizon)

    @property
    def has_relative_prices(self) -> bool:
        return self.relative

    def anchored(self, mean_price: Floats, horizon: Horizon) -> Self:
        if not self.relative:
            return self
        own = mean_price[self.delivers(horizon) > 0]
        mean = round(float((own if len(own) else mean_price).mean()), 9)
        buy, sell = (
            [round(mean + offset, 9) for offset in side] for side in (self.buy_prices, self.sell_prices)
        )
        return self.changed(relative=False, buy_prices=buy, sell_prices=sell)

    def after(self, hours: int, decisions: Floats, supply: Floats, horizon: Horizon) -> Successors:
        """What the plan took is signed, and the other blocks are no longer on offer."""
        closed = self.changed(block_mw=0, buy_prices=(), sell_prices=())
        buy, sell = self.blocks(decisions)
        if abs(mw := float(sell.sum() - buy.sum())) < 1e-6:
            return [(closed, np.zeros(1))]
        taken = closed.changed(
            signed_mw=mw, signed_price=(sell @ self.sell_prices - buy @ self.buy_prices) / mw
        )
        return [(contract, np.zeros(1)) for contract in [closed] * bool(self.signed_mw) + [taken]]

    def next_plant_note(self, hours_left: int) -> str:
        if not hours_left:
            return "The plan's contracts count as signed. They have ended, or replace them."
        return (
            f"The plan's contracts count as signed. They end in {hours_left} hours, so plan with "
            f"Data(hours={hours_left}), or replace them."
        )

    def build(self, block: Any, scenario: Scenario) -> Parts:
        delivers = self.delivers(scenario.horizon).tolist()
        hours = scenario.horizon.step_h * sum(delivers)
        bounds = (0, self.block_mw if hours else 0)
        block.buy = pyo.Var(range(1, len(self.buy_prices) + 1), bounds=bounds, initialize=0)
        block.sell = pyo.Var(range(1, len(self.sell_prices) + 1), bounds=bounds, initialize=0)
        block.selling = pyo.Var(domain=pyo.Binary, initialize=0)
        buy, sell = list(block.buy.values()), list(block.sell.values())
        block.buy_side = pyo.Constraint(expr=sum(buy) <= self.block_mw * len(buy) * (1 - block.selling))
        block.sell_side = pyo.Constraint(expr=sum(sell) <= self.block_mw * len(sell) * block.selling)
        paid = sum(price * mw for price, mw in zip(self.buy_prices, buy, strict=True))
        earned = sum(price * mw for price, mw in zip(self.sell_prices, sell, strict=True))
        bought = sum(buy) - sum(sell) - self.signed_mw
        return Parts(
            [bought if step else 0.0 for step in delivers],
            hours * (earned - paid + self.signed_mw * (self.signed_price or 0.0)),
            [*buy, *sell, block.selling],
        )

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

    def plan_display(self) -> type[Display["Contract"]]:
        return _Positions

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
        self.delivers = contract.delivers(data.horizon)
        hours = data.horizon.step_h * self.delivers.sum()
        own = data.price if self.delivers.all() else data.price * self.delivers
        self.price_sums = data.horizon.step_h * own.sum(axis=1)
        buys, sells = len(contract.buy_prices), len(contract.sell_prices)
        self.to_pool = np.array([1.0] * buys + [-1.0] * sells + [0.0])
        self.payments = -hours * self.to_pool * [*contract.buy_prices, *contract.sell_prices, 0.0]
        self.signed_mw = contract.signed_mw
        self.signed = self.signed_mw * (hours * (contract.signed_price or 0.0) - self.price_sums)

    def profits(self, x: Floats) -> Floats:
        return self.price_sums * (self.to_pool @ x) + self.payments @ x + self.signed

    def supply(self, x: Floats) -> Floats:
        return np.tile((self.to_pool @ x - self.signed_mw) * self.delivers, (len(self.price_sums), 1))

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        cuts = np.zeros((len(weights), 1 + len(x)))
        cuts[:, 0] = weights @ self.signed
        cuts[:, 1:] = (weights @ self.price_sums)[:, None] * self.to_pool
        cuts[:, 1:] += weights.sum(axis=1)[:, None] * self.payments
        return cuts


class _Positions(Display[Contract]):
    def decided(self) -> list[str]:
        lines = list(filter(None, map(self._position, _HOURS)))
        contracts = [plan.asset for plan in self.plans]
        if lines or not any(contract.buy_prices or contract.sell_prices for contract in contracts):
            return lines
        return ["Sign no further contract." if any(c.signed_mw for c in contracts) else "Sign no contract."]

    def standing(self) -> list[str]:
        signed = [
            f"a {'sale' if contract.signed_mw > 0 else 'purchase'} of {megawatts(abs(contract.signed_mw))} "
            f"MW at {amount(contract.signed_price, 6)}, in {_HOURS[contract.hours]}"
            for contract, _, _ in self.plans
            if contract.signed_mw
        ]
        if more := len(signed[_MOST_SIGNED_NAMED:]):
            signed[_MOST_SIGNED_NAMED:] = [f"and {more:,} more"]
        return [f"Already signed: {'; '.join(signed)}."] if signed else []

    def figures(self) -> list[tuple[str, str]]:
        return [("Net sale, MW", megawatts(self._total("sell_mw") - self._total("buy_mw")))]

    def tables(self, labels: Labels) -> Iterator[TextTable]:
        rows, meters = [], []
        for plan in self.plans:
            contract, size = plan.asset, plan.asset.block_mw
            name = plan.title if contract.hours == "base" else f"{plan.title} ({contract.hours})"
            if signed := contract.signed_mw:
                side = "already sold" if signed > 0 else "already bought"
                rows.append((name, side, amount(contract.signed_price, 6), megawatts(abs(signed))))
                meters.append(1.0)
            for side, prices in (("sell", contract.sell_prices), ("buy", contract.buy_prices)):
                for block, (price, mw) in enumerate(zip(prices, plan.values(f"{side}_mw"), strict=True), 1):
                    rows.append(
                        (name, f"{side} {block}", amount(price, 6), f"{megawatts(mw)} of {megawatts(size)}")
                    )
                    meters.append(round(mw / size, 3) if size else 0.0)
        header = ("Contract", "Block", f"Price, {labels.price_unit}", "MW taken")
        yield TextTable(header, rows, "Contract blocks", labels=2, meters=meters)

    def _total(self, side: str, hours: str | None = None) -> float:
        return sum(sum(plan.values(side)) for plan in self.plans if hours in (None, plan.asset.hours))

    def _position(self, hours: str) -> str:
        sale, purchase = self._total("sell_mw", hours), self._total("buy_mw", hours)
        sold, bought, net = map(megawatts, (sale, purchase, abs(sale - purchase)))
        if sold == bought == "0":
            return ""
        if "0" in (sold, bought):
            return f"{'Sell' if bought == '0' else 'Buy'} {net} MW by contract, in {_HOURS[hours]}."
        side = "sale" if sale >= purchase else "purchase"
        return f"Sell {sold} MW and buy {bought} MW by contract: a net {side} of {net} MW in {_HOURS[hours]}."
