"""A group holds the assets that must be dispatched together, and a kernel dispatches some kinds of group."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.asset import Asset
from vpp_mpisppy.plant.markets.grid import Grid
from vpp_mpisppy.plant.markets.market import markets_among
from vpp_mpisppy.plant.markets.pool import Revenue
from vpp_mpisppy.plant.protocols import Recourse
from vpp_mpisppy.plant.site import places_by_carrier
from vpp_mpisppy.series import ScenarioData


@dataclass(frozen=True, eq=False)
class Group:
    places: tuple[int, ...]  # in the plant
    assets: tuple[Asset, ...]
    grid: Grid | None = None  # if they are behind it

    def revenue(self, price: Floats) -> Revenue:
        return self.grid.revenue(price) if self.grid else Revenue(price)


def groups_of(assets: Sequence[Asset], grid: Grid | None) -> list[Group]:
    """Assets are tied by a carrier that they share, by a market that they back, and by the grid."""
    behind_grid = set(grid.backers(assets) if grid else ())
    ties = [{place, *market.backers(assets)} for place, market in markets_among(assets).items()]
    tied: list[set[int]] = []
    for tie in [behind_grid, *(tie for tie in ties if len(tie) > 1), *places_by_carrier(assets).values()]:
        touched = [group for group in tied if not group.isdisjoint(tie)]
        tied = [group for group in tied if group not in touched] + [set(tie).union(*touched)]
    alone = [{place} for place in range(len(assets)) if not any(place in group for group in tied)]
    return [
        Group(
            tuple(places), tuple(assets[place] for place in places), grid if behind_grid & {*places} else None
        )
        for places in map(sorted, filter(None, tied + alone))
    ]


class Kernel(Recourse):
    """A group's exact recourse, without linear programs. Its `supply` has a layer for each asset."""

    @classmethod
    @abstractmethod
    def accepts(cls, group: Group) -> bool: ...

    @abstractmethod
    def __init__(self, group: Group, own: Sequence[ScenarioData]) -> None:
        """`own` is what each of its assets sees of the scenarios."""
