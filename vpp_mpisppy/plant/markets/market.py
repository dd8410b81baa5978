"""A market trades what the assets give: it adds decisions and a revenue, and no physical flow."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import pyomo.environ as pyo

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.asset import Asset
from vpp_mpisppy.plant.site import Site
from vpp_mpisppy.series import Horizon


class Market:
    """One that has decisions is also an `Asset`, so that it has a table in the plant file and a `build`.

    The `supply` of that block is its position: what it buys, and hands on to the pool.
    """

    physical: ClassVar[bool] = False

    def backers(self, assets: Sequence[Asset]) -> list[int]:
        """The places of the assets that `connect` ties to it, which must then be dispatched together."""
        return []

    def connect(self, site: Site, block: Any, decisions: Sequence[Any]) -> Any:
        """Add to its block what ties it to the assets. Returns the revenue that depends on them."""
        return 0.0

    @property
    def has_relative_prices(self) -> bool:
        return False

    def anchored(self, mean_price: Floats, horizon: Horizon) -> Self:
        """With absolute prices, given the pool's mean price in each step."""
        return self

    def infeasibility_hint(self, assets: dict[str, Asset]) -> str:
        """How it may leave no plan feasible, and the cure. `assets` are by label."""
        return ""

    def next_plant_note(self, hours_left: int) -> str:
        """What the operator should check of it in next_plant.toml."""
        return ""


def markets_among(assets: Sequence[Asset]) -> dict[int, Market]:
    return {place: asset for place, asset in enumerate(assets) if isinstance(asset, Market)}


def connect_markets(model: Any, site: Site, grid: Market | None) -> Any:
    """Tie the blocks together. Returns the markets' revenue, less the pool's and that of their own blocks."""
    site.balance_carriers(model)
    revenue = sum(
        market.connect(site, site.blocks[place], site.parts[place].decisions)
        for place, market in markets_among(site.assets).items()
    )
    site.hold_reserves()
    if grid is None:
        return revenue
    model.grid = pyo.Block()
    return revenue + grid.connect(site, model.grid, ())  # It comes last, since it keeps room for reserve.
