"""Assets' blocks in one Pyomo model, and all that ties them together: carriers, reserve and markets."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.plant.asset import Asset
from vpp_mpisppy.plant.parts import Parts, Scenario
from vpp_mpisppy.plant.protocols import (
    HasCarriers,
    Held,
    HelpsTheMaster,
    HoldsReserve,
    ReadsSeries,
    providers,
    provides,
)
from vpp_mpisppy.series import Horizon, ScenarioData


def build_asset(
    asset: Asset, block: Any, data: ScenarioData, *, tight: bool, priced: bool = True
) -> tuple[Parts, bool]:
    """Also whether the block depends on the scenario, beyond the asset's `bounds` and `Parts.priced`.

    With `priced`, what the latter earns in this scenario is part of the profit.
    """
    scenario = Scenario(data)
    if tight and provides(asset, HelpsTheMaster):
        parts = _checked(asset, asset.build_tight(block, scenario), data.horizon)
    else:
        parts = _checked(asset, asset.build(block, scenario), data.horizon)
        parts = replace(parts, auxiliaries=()) if tight else parts
    if parts.bounded:
        if not provides(asset, ReadsSeries):
            raise InputError(f"{type(asset).__name__}.build gives `Parts.bounded`, so give it `bounds`.")
        lower, upper = (side[0].tolist() for side in asset.bounds(data))
        for variable, *bounds in zip(parts.bounded, lower, upper, strict=True):
            variable.bounds = tuple(bounds)
    for name, sold in parts.priced.items():
        prices = Scenario(data)[name]
        if priced:
            rate = sum(price * amount for price, amount in zip(prices, sold, strict=True))
            parts = replace(parts, profit=parts.profit + data.horizon.step_h * rate, priced={})
    return parts, bool(scenario.read)


def _checked(asset: object, parts: Any, horizon: Horizon) -> Parts:
    method = f"{type(asset).__name__}.build"
    if not isinstance(parts, Parts):
        raise InputError(f"{method} returns {parts!r:.60}. End it with `return Parts(supply=...)`.")
    in_steps = {"a supply": parts.supply}
    in_steps |= {f"amounts priced at {name!r}": sold for name, sold in parts.priced.items()}
    in_steps |= {f"a flow of {carrier!r}": flow for carrier, flow in parts.flows.items()}
    for what, values in in_steps.items():
        if len(values) != horizon.steps:
            raise InputError(
                f"{method} gives {what} of {len(values)} values for {horizon.steps} steps. Give one for each."
            )
    if not all(getattr(variable, "ctype", None) is pyo.Var for variable in parts.decisions):
        raise InputError(f"{method} gives decisions that are no variables. List only Vars of its block.")
    if parts.flows.keys() != set(asset.other_carriers() if provides(asset, HasCarriers) else ()):
        raise InputError(f"{method} gives flows of {list(parts.flows)}. Name just those in `other_carriers`.")
    return parts


def places_by_carrier(assets: Sequence[Asset]) -> dict[str, list[int]]:
    """For each carrier other than power, the assets that give or take it."""
    places: dict[str, list[int]] = {}
    for place, asset in providers(assets, HasCarriers).items():
        for carrier in asset.other_carriers():
            places.setdefault(carrier, []).append(place)
    return places


@dataclass
class Site:
    """What a market sees of the assets. `blocks` and `parts` are in the order of `assets`."""

    assets: Sequence[Asset]
    blocks: Sequence[Any]
    parts: Sequence[Parts]
    horizon: Horizon
    stand_ins: Collection[int] = ()  # places whose blocks hold only the variables of their `Parts`
    _reserves: dict[int, list[Held]] = field(default_factory=dict, init=False)  # by the holder's place

    @cached_property
    def injection(self) -> list[Any]:
        """The MW that pass through the grid connection in each step."""
        physical = [parts for asset, parts in zip(self.assets, self.parts, strict=True) if asset.physical]
        return [sum(parts.supply[t] for parts in physical) for t in range(self.horizon.steps)]

    @property
    def held(self) -> Held:
        """All reserve that has been asked for."""
        return Held.total([held for own in self._reserves.values() for held in own], self.horizon)

    def ask_to_hold(self, holder: int, held: Held) -> None:
        self._reserves.setdefault(holder, []).append(held)

    def hold_reserves(self) -> None:
        """Once every market has asked, since an asset holds the sum of its reserves."""
        for place, reserves in self._reserves.items():
            asset, block = self.assets[place], self.blocks[place]
            holder = f"{type(asset).__name__} holds reserve"
            if place in self.stand_ins:
                raise InputError(
                    f"{holder}, so its `build` may read no series. Use `Parts.priced` or `Parts.bounded`."
                )
            assert provides(asset, HoldsReserve)
            try:
                asset.hold(block, self.parts[place], Held.total(reserves, self.horizon), self.horizon)
            except AttributeError as error:
                if error.obj is not block:
                    raise
                raise InputError(
                    f"{holder}, but its block has no `{error.name}`, which `hold` needs. Call "
                    "`super().build` in its `build`, or give it a `hold` of its own."
                ) from None

    def balance_carriers(self, model: Any) -> None:
        """No market takes a carrier other than power, so its flows must cancel."""
        if places := places_by_carrier(self.assets):
            model.carriers = pyo.Block()
            rows = model.carriers.balance = pyo.ConstraintList()
            for carrier, own in places.items():
                for flows in zip(*(self.parts[place].flows[carrier] for place in own), strict=True):
                    add_range(rows, 0.0, sum(flows), 0.0)


def add_limit(rows: Any, amount: Any, most: Any) -> None:
    """Add `amount <= most` to a ConstraintList, unless `amount` is a number, as where no reserve is held."""
    if pyo.is_potentially_variable(amount):
        rows.add(amount <= most)


def add_range(rows: Any, low: float, amount: Any, high: float) -> None:
    """Add `low <= amount <= high` to a ConstraintList, even if `amount` is a number that breaks it."""
    if np.isinf([low, high]).all():
        return
    if pyo.is_potentially_variable(amount):
        rows.add((low, amount, high))
    elif not low <= pyo.value(amount) <= high:
        block = rows.parent_block()
        if block.component("zero") is None:  # Pyomo takes no row without a variable.
            block.zero = pyo.Var(bounds=(0, 0))
        rows.add((low, amount + block.zero, high))
