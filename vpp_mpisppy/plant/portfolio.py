"""A plant is any number of assets, and perhaps a grid connection."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from importlib import metadata
from itertools import groupby
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import tomli_w

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.plant.asset import Asset
from vpp_mpisppy.plant.assets.battery import Battery
from vpp_mpisppy.plant.assets.hydro import Hydro
from vpp_mpisppy.plant.assets.load import Load
from vpp_mpisppy.plant.assets.solar import Solar
from vpp_mpisppy.plant.assets.thermal.unit import Thermal
from vpp_mpisppy.plant.assets.wind import WindFarm
from vpp_mpisppy.plant.markets.forward import Contract
from vpp_mpisppy.plant.markets.grid import Grid
from vpp_mpisppy.plant.markets.market import Market, markets_among
from vpp_mpisppy.plant.markets.reserve import Reserve
from vpp_mpisppy.plant.protocols import ExplainsSeries, ReadsSeries, SeriesUse, limits_of, providers, provides
from vpp_mpisppy.results.plan import Place, title_of
from vpp_mpisppy.series import Horizon, ScenarioData

_A = TypeVar("_A", bound=Asset)
FORMAT = 1
TOP_KEYS = ("format", "name", "state_time", "grid")
ENTRY_POINTS = "vpp_mpisppy.assets"
# Stored plans list their values in this order, so a new kind goes last.
KINDS: dict[str, type[Asset]] = {
    cls.kind: cls for cls in (Thermal, WindFarm, Hydro, Battery, Contract, Solar, Load, Reserve)
}


class Entry(NamedTuple):
    """An asset and its number among those of its kind, from 1."""

    number: int
    asset: Asset

    @property
    def place(self) -> Place:
        return self.asset.kind, self.number

    @property
    def title(self) -> str:
        return title_of(self.place, self.asset.name)


@dataclass(frozen=True, init=False)
class Plant:
    """Its assets are kept by kind, and within a kind in the order given."""

    assets: tuple[Asset, ...]
    grid: Grid | None
    name: str
    state_time: dt.datetime | None = None  # that its initial state is for; local if it has no offset

    def __init__(
        self,
        assets: Iterable[Asset] = (),
        *,
        grid: Grid | None = None,
        name: str = "",
        state_time: str | dt.date | None = None,
    ) -> None:
        if isinstance(assets, Asset | str | Mapping) or not isinstance(assets, Iterable):
            raise InputError(f"Plant: assets is {assets!r:.60}. Give a list, such as [Battery(...)].")
        for asset in (listed := list(assets)):
            if not isinstance(asset, Asset):
                cure = "Give it as `grid=`." if isinstance(asset, Grid) else "Give one such as Battery(...)."
                raise InputError(f"Plant: {asset!r:.60} is no asset. {cure}")
            if asset.kind in TOP_KEYS or not asset.kind.isidentifier():
                raise InputError(f"Plant: no asset can be of the kind {asset.kind!r}. Set another `kind`.")
        if not isinstance(grid, Grid | None):
            raise InputError(f"Plant: grid is {grid!r:.60}. Give a Grid(...), or None.")
        if not isinstance(name, str) or len(name) > 200:
            raise InputError(f"name is {name!r:.60}. Make it a text in quotes, of at most 200 characters.")
        order = [*KINDS, *sorted({asset.kind for asset in listed} - KINDS.keys())]
        listed.sort(key=lambda asset: order.index(asset.kind))
        vars(self).update(assets=tuple(listed), grid=grid, name=name, state_time=_time_of(state_time))
        for place, asset in self.labelled.items():
            if isinstance(asset, Market):
                try:
                    asset.backers(listed)
                except InputError as error:
                    raise InputError(f"{place}: {error}") from None

    @property
    def entries(self) -> list[Entry]:
        kinds = groupby(self.assets, lambda asset: asset.kind)
        return [Entry(*numbered) for _, assets in kinds for numbered in enumerate(assets, 1)]

    @property
    def labelled(self) -> dict[str, Asset]:
        """Each asset under the words by which a message names it."""
        assets: dict[str, Asset] = {}
        for number, asset in self.entries:
            named = label(asset.kind, number, asset.name)
            assets[f"{named} (number {number})" if named in assets else named] = asset
        return assets

    @property
    def markets(self) -> list[Market]:
        """Besides the pool."""
        return [*markets_among(self.assets).values(), *filter(None, [self.grid])]

    def of_kind(self, kind: str) -> list[Any]:
        return [asset for asset in self.assets if asset.kind == kind]

    def of_type(self, kind: type[_A]) -> list[_A]:
        """With the assets of its subclasses, which have kinds of their own."""
        return [asset for asset in self.assets if isinstance(asset, kind)]

    def needs(self) -> list[str]:
        """The series besides the price that its assets read."""
        named = ([names] if isinstance(names := asset.needs(), str) else names for asset in self.assets)
        return sorted({name for names in named for name in names} - {"price"})

    def series_kinds(self) -> dict[str, str]:
        """How each of those is modelled from history."""
        kinds = [
            (name, asset.series_kind(name) if provides(asset, ReadsSeries) else "price")
            for asset in self.assets
            for name in self.needs()
            if name in asset.needs()
        ]
        return dict(kinds) | {name: kind for name, kind in kinds if kind != "price"}  # the default gives way

    def capacities(self) -> dict[str, float]:
        """The most that each series of wind or sun can be."""
        farms = {name: [use for use in self.uses_of(name) if use.farm_mw] for name in self.needs()}
        return {
            name: (sum if uses[0].is_shared else max)(use.farm_mw[1] for use in uses if use.farm_mw)
            for name, uses in farms.items()
            if uses
        }

    def uses_of(self, name: str) -> list[SeriesUse]:
        return [asset.series_use(name) for asset in providers(self.assets, ExplainsSeries).values()]

    @property
    def has_relative_prices(self) -> bool:
        return any(market.has_relative_prices for market in self.markets)

    def anchored(self, mean_price: Floats, horizon: Horizon) -> "Plant":
        """The plant whose markets have absolute prices, given the mean price of each step."""
        assets = (a.anchored(mean_price, horizon) if isinstance(a, Market) else a for a in self.assets)
        return replace(self, assets=tuple(assets))

    def infeasibility_hint(self) -> str:
        labelled = self.labelled
        hints = dict.fromkeys(market.infeasibility_hint(labelled) for market in self.markets)
        return " ".join(filter(None, hints))

    def own_data(self, data: ScenarioData) -> list[ScenarioData]:
        """What each asset sees of these scenarios."""
        # One array type only, so that no kernel is ever compiled a second time.
        data = data.with_series(price=np.require(data.price, np.float64, ["C", "W"]))
        return [a.own_data(data, self.assets) if provides(a, ReadsSeries) else data for a in self.assets]

    def check_horizon(self, horizon: Horizon, origin: str) -> None:
        """Refuse, before any solve, a plant that cannot run for this long."""
        place = ""
        try:
            for place, asset in self.labelled.items():  # noqa: B007
                limits_of(asset).check_horizon(horizon)
            if self.grid is not None:
                place = "[grid]"
                self.grid.check(self.labelled, horizon)
        except (ValueError, InputError) as error:
            raise InputError(f"{origin}: {place}: {error}") from None

    def tables(self) -> dict[str, Any]:
        """The plant file, with defaults filled in."""
        kinds = dict.fromkeys([*KINDS, *(asset.kind for asset in self.assets)])
        assets = {kind: [asset.model_dump(mode="json") for asset in self.of_kind(kind)] for kind in kinds}
        return {**self._heading(), **assets, "grid": self.grid and self.grid.model_dump()}

    def _heading(self) -> dict[str, Any]:
        dated = {"state_time": self.state_time.isoformat()} if self.state_time else {}
        return {"format": FORMAT, "name": self.name, **dated}

    def to_toml(self) -> str:
        """The text of its plant file, with the keys that were given."""
        text = tomli_w.dumps(self._heading())
        tables = [(f"[[{asset.kind}]]", asset) for asset in self.assets]
        for heading, table in [*tables, *([("[grid]", self.grid)] if self.grid else [])]:
            keys = table.model_dump(mode="json", exclude_unset=True, exclude_none=True)
            text += f"\n{heading}\n" + tomli_w.dumps(keys)
        return text


def recorded_assets(tables: Mapping[str, Any]) -> dict[Place, Any]:
    """From `Plant.tables`, unchecked, for a report. An asset of a kind that is not ours has only its name."""
    return {
        (kind, number): KINDS[kind].model_construct(**keys)
        if kind in KINDS
        else SimpleNamespace(name=keys["name"])
        for kind, listed in tables.items()
        if isinstance(listed, list)
        for number, keys in enumerate(listed, 1)
    }


def _time_of(given: Any) -> dt.datetime | None:
    if given is None:
        return None
    try:
        text = str(given).strip()
        return dt.datetime.fromisoformat(text if text[4:5] == "-" else "")
    except ValueError:
        raise InputError(
            f'state_time is {given!r:.60}. Make it a time such as "2025-03-05T00:00+01:00", or remove it.'
        ) from None


def label(kind: str, number: int, name: Any) -> str:
    return f"[[{kind}]] {name!r:.60}" if name else f"[[{kind}]] number {number}"


def installed_kind(kind: str) -> type[Asset] | None:
    """The class that a plant file names by this table, which another package may have brought."""
    if kind in KINDS:
        return KINDS[kind]
    for point in metadata.entry_points(group=ENTRY_POINTS, name=kind):
        try:
            found = point.load()
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"[[{kind}]] is {point.value}, which fails: {error}. Mend its package."
            ) from None
        if not (isinstance(found, type) and issubclass(found, Asset) and found.kind == kind):
            raise InputError(
                f"[[{kind}]] is {point.value}. Make that a subclass of Asset with kind = {kind!r}."
            )
        return found
    return None
