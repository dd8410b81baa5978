"""Reserve: MW that a battery or a unit keeps free, and is paid for. Activation is not modelled."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
import pyomo.environ as pyo
from pydantic import Field, model_validator

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.plant.asset import Asset
from vpp_mpisppy.plant.display import Display, HasDisplay, Labels
from vpp_mpisppy.plant.kernels.wind_and_store import IsReserve, ReserveBlocks
from vpp_mpisppy.plant.markets.market import Market
from vpp_mpisppy.plant.parts import Parts, Scenario
from vpp_mpisppy.plant.protocols import (
    Decision,
    ExplainsSeries,
    HasPlanRows,
    HasState,
    Held,
    HelpsTheMaster,
    HoldsReserve,
    SeriesUse,
    Successors,
    providers,
)
from vpp_mpisppy.plant.site import Site
from vpp_mpisppy.results.plan import PlanRow
from vpp_mpisppy.series import Horizon, ScenarioData
from vpp_mpisppy.text.blocks import TextTable
from vpp_mpisppy.text.numbers import amount, megawatts, name_of
from vpp_mpisppy.validation import Amount, Amounts, Hours, Name, Numbers, SeriesName, exceeds

BlockHours = Annotated[Hours, Field(ge=1)]
_DIRECTIONS = {"up": "upward", "down": "downward", "both": "symmetric"}


class Reserve(Market, Asset, HelpsTheMaster, HasState, HasPlanRows, IsReserve, HasDisplay, ExplainsSeries):
    """Its decisions are the MW sold in each block."""

    asset: Name
    direction: Literal["up", "down", "both"]
    block_h: BlockHours
    max_mw: Amount
    prices: Numbers = ()
    series: SeriesName | None = None
    hold_h: Amount = 1.0
    sold_mw: Amounts = ()  # in the first blocks, which are then no longer to be decided
    first_block_h: BlockHours | None = None  # what is left, by the clock, of a block that has begun

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.prices and self.series:
            raise ValueError("prices and series each give its price. Keep one.")
        if not (self.prices or self.series):
            raise ValueError("prices is missing. Add a price for each block, or the name of a `series`.")
        if exceeds(most := max(self.sold_mw, default=0.0), self.max_mw):
            raise ValueError(f"sold_mw reaches {most:.14g}, above max_mw ({self.max_mw:.14g}). Raise max_mw.")
        if self.first_block_h is not None:
            self.require_order("first_block_h", "block_h")
        return self

    def needs(self) -> Sequence[str]:
        return (self.series,) if self.series else ()

    def series_use(self, name: str) -> SeriesUse:
        return SeriesUse(reserve_block_h=self.block_h if name == self.series else None)

    def block_of(self, hours: Any) -> Any:
        """The place of the block that holds each of these hours of the clock. Both count from 0."""
        return (hours + self.block_h - (self.first_block_h or self.block_h)) // self.block_h

    def blocks(self, horizon: Horizon) -> Ints:
        """The block of each step."""
        return np.repeat(self._hourly_blocks(horizon)[:-1], horizon.steps_per_hour)

    def _hourly_blocks(self, horizon: Horizon) -> Ints:
        """The block of each hour, and of the one after the horizon. Longer blocks follow the local clock."""
        if self.block_h == 1:
            return np.arange(horizon.hours + 1)
        return np.unique(self.block_of(horizon.clock_hours()), return_inverse=True)[1]

    def _first_hours(self, horizon: Horizon) -> Ints:
        return np.flatnonzero(np.diff(self._hourly_blocks(horizon)[:-1], prepend=-1))

    def _price_places(self, horizon: Horizon) -> Ints:
        """Where each of those hours finds its price. A list that repeats daily keeps to the clock."""
        daily = 24 % (len(self.prices) * self.block_h) == 0
        places = self.block_of(horizon.clock_hours()) if daily else self._hourly_blocks(horizon)
        return places % len(self.prices)

    def _block_prices(self, horizon: Horizon) -> Floats:
        return np.array(self.prices)[self._price_places(horizon)[self._first_hours(horizon)]]

    @property
    def claims(self) -> tuple[float, float, float, float]:
        """What one MW adds to each field of `Held`."""
        up, down = float(self.direction != "down"), float(self.direction != "up")
        return up, down, up * self.hold_h, down * self.hold_h

    def income_per_mw(self, data: ScenarioData) -> Floats:
        """One row a scenario and one column a block."""
        blocks = self.blocks(data.horizon)
        if self.series:
            firsts = np.flatnonzero(np.diff(blocks, prepend=-1))
            return data.horizon.step_h * np.add.reduceat(np.asarray(data[self.series], float), firsts, axis=1)
        hours = data.horizon.step_h * np.bincount(blocks)
        return np.tile(hours * self._block_prices(data.horizon), (len(data), 1))

    def build(self, block: Any, scenario: Scenario) -> Parts:
        horizon, blocks = scenario.horizon, self.blocks(scenario.horizon).tolist()
        block.mw = pyo.Var(range(1, blocks[-1] + 2), bounds=(0, self.max_mw), initialize=0)
        for variable, sold in zip(block.mw.values(), self.sold_mw, strict=False):
            variable.bounds, variable.value = (sold, sold), sold
        mw, nothing = [block.mw[index + 1] for index in blocks], [0.0] * horizon.steps
        if self.series:
            return Parts(nothing, decisions=block.mw, priced={self.series: mw})
        prices = self._block_prices(horizon).tolist()
        rate = sum(prices[index] * block.mw[index + 1] for index in blocks)
        return Parts(nothing, horizon.step_h * rate, block.mw)

    def backers(self, assets: Sequence[Asset]) -> list[int]:
        able = {place: assets[place].name for place in providers(assets, HoldsReserve) if assets[place].name}
        named = [place for place, name in able.items() if name == self.asset]
        if len(named) > 1:
            raise InputError(f"asset is {self.asset!r}, and {len(named)} have that name. Rename all but one.")
        if not named:
            names = ", ".join(map(repr, able.values()))
            raise InputError(
                f"asset is {self.asset!r}, but no battery or thermal unit has that name. "
                + (f"Name one of {names:.200}." if names else "Give one that `name`.")
            )
        return named

    def connect(self, site: Site, block: Any, decisions: Sequence[Any]) -> Any:
        site.ask_to_hold(self.backers(site.assets)[0], self.held(decisions, site.horizon))
        return 0.0

    def held(self, mw: Any, horizon: Horizon) -> Held:
        """`mw` are those of its blocks: variables, or numbers."""
        blocks = self.blocks(horizon).tolist()
        return Held(*([claim * mw[block] if claim else 0.0 for block in blocks] for claim in self.claims))

    def as_reserve(self, data: ScenarioData) -> ReserveBlocks:
        return ReserveBlocks(self.blocks(data.horizon), self.claims, self.income_per_mw(data))

    def infeasibility_hint(self, assets: dict[str, Asset]) -> str:
        hint = "The reserve in sold_mw may be more than can be held. Lower it, or change the initial state."
        return hint if self.sold_mw else ""

    def next_plant_note(self, hours_left: int) -> str:
        return "The plan's reserves count as sold. Shorten sold_mw to the blocks that really are."

    def default_decisions(self, horizon: Horizon) -> Floats:
        count = len(self._first_hours(horizon))
        return np.append(self.sold_mw, np.zeros(count))[:count]

    def plan_rows(self, decisions: Floats, horizon: Horizon) -> list[Decision]:
        firsts = self._first_hours(horizon).tolist()
        prices = self._block_prices(horizon).tolist() if self.prices else [None] * len(firsts)
        return [
            Decision(f"mw[{number}]", mw, f"reserve_{self.direction}_mw", first + 1, price)
            for number, (mw, first, price) in enumerate(
                zip(decisions.tolist(), firsts, prices, strict=True), 1
            )
        ]

    def plan_display(self) -> type[Display["Reserve"]]:
        return _Blocks

    def after(self, hours: int, decisions: Floats, supply: Floats, horizon: Horizon) -> Successors:
        """What the plan holds in the blocks that are left is sold."""
        gone, clock = int(self._hourly_blocks(horizon)[hours]), int(horizon.clock_hours()[hours])
        left = (self.first_block_h or self.block_h) + self.block_of(clock) * self.block_h - clock
        rest = np.clip(decisions[gone:], 0.0, self.max_mw) if hours < horizon.hours else np.empty(0)
        sold = (*rest.tolist(), *self.sold_mw[gone + len(rest) :])
        keys: dict[str, Any] = {}
        if self.prices:
            keys["prices"] = np.roll(self.prices, -self._price_places(horizon)[hours]).tolist()
        reserve = self.changed(sold_mw=sold, first_block_h=left if left < self.block_h else None, **keys)
        return [(reserve, np.array(reserve.sold_mw[: len(rest)]))]


def reserves_by_holder(assets: Sequence[Asset]) -> dict[int, dict[int, Reserve]]:
    """For the place of each asset that holds reserve, its reserves by their places."""
    holders: dict[int, dict[int, Reserve]] = {}
    for place, reserve in enumerate(assets):
        if isinstance(reserve, Reserve):
            holders.setdefault(reserve.backers(assets)[0], {})[place] = reserve
    return holders


class _Blocks(Display[Reserve]):
    most_rows = 42  # a week's blocks, at four hours each

    def decided(self) -> list[str]:
        """Of the blocks that are still on offer."""
        lines = []
        for reserve, _, rows in self.plans:
            offered = rows[len(reserve.sold_mw) :]
            if sale := _sale(reserve, offered, len(offered)):
                lines.append(f"Sell {sale}{' still on offer' if len(offered) < len(rows) else ''}.")
            elif offered:
                lines.append(f"Sell no {'further ' if any(reserve.sold_mw) else ''}{_in_words(reserve)}.")
        return lines

    def standing(self) -> list[str]:
        sales = (_sale(reserve, rows[: len(reserve.sold_mw)], len(rows)) for reserve, _, rows in self.plans)
        return [f"Already sold: {listed}."] if (listed := "; ".join(filter(None, sales))) else []

    def tables(self, labels: Labels) -> Iterator[TextTable]:
        for reserve, title, rows in self.plans:
            cells = []
            for block, row in enumerate(rows):
                start = labels.hour_name((row.hour or 1) - 1)
                if block < len(reserve.sold_mw):
                    start += " (already sold)" if row.value else " (closed)"
                money = (
                    "" if value is None else amount(value, 3) for value in (row.income, row.trading_cost)
                )
                cells.append((start, *money, megawatts(row.value)))
            yield TextTable(
                ("Block from", "Income", "Trading cost", "MW sold"),
                cells,
                f"{title}: {reserve.direction}, on {reserve.asset}",
                meters=[round(row.value / (reserve.max_mw or 1.0), 3) for row in rows],
            )


def _sale(reserve: Reserve, rows: Sequence[PlanRow], among: int) -> str:
    """Empty if these blocks hold nothing."""
    if not (held := [row.value for row in rows if megawatts(row.value) != "0"]):
        return ""
    sizes = " to ".join(dict.fromkeys(map(megawatts, (min(held), max(held)))))
    blocks = "every block" if len(held) == among else f"{len(held)} of the {among} blocks"
    return f"{sizes} MW of {_in_words(reserve)}, in {blocks}"


def _in_words(reserve: Reserve) -> str:
    return f"{_DIRECTIONS[reserve.direction]} reserve on {name_of(reserve.asset)}"
