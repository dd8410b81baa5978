"""A plant is any number of each kind of asset, and perhaps a grid connection."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_origin

import numpy as np
from pydantic import Field

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.asset import Asset, Table, Weather
from vpp_mpisppy.plant.battery import Battery
from vpp_mpisppy.plant.contract import Contract
from vpp_mpisppy.plant.grid import Grid
from vpp_mpisppy.plant.hydro import Hydro
from vpp_mpisppy.plant.thermal.unit import Thermal
from vpp_mpisppy.plant.wind import WindFarm
from vpp_mpisppy.uncertainty.source import Draw


class Plant(Table):
    format: Literal[1] = 1
    name: Annotated[str, Field(strict=True, max_length=200)] = ""
    thermal: tuple[Thermal, ...] = ()
    wind: tuple[WindFarm, ...] = ()
    hydro: tuple[Hydro, ...] = ()
    battery: tuple[Battery, ...] = ()
    contract: tuple[Contract, ...] = ()
    grid: Grid | None = None

    def numbered(self) -> Iterator[tuple[str, int, Asset]]:
        """Each asset with its kind and its number within that kind, from 1."""
        for kind in KINDS:
            for number, asset in enumerate(getattr(self, kind), 1):
                yield kind, number, asset

    @property
    def assets(self) -> list[Asset]:
        return [asset for _, _, asset in self.numbered()]

    @property
    def labelled(self) -> dict[str, Asset]:
        """Each asset under the words by which a message names it."""
        assets: dict[str, Asset] = {}
        for kind, number, asset in self.numbered():
            named = label(kind, number, asset.name)
            assets[f"{named} (number {number})" if named in assets else named] = asset
        return assets

    def split(self, xhat: Floats, hours: int) -> list[Floats]:
        """Each asset's decisions."""
        ends = np.cumsum([len(asset.default_decisions(hours)) for asset in self.assets], dtype=int)
        return np.split(xhat, ends)[: len(ends)]

    def weather(self, draw: Draw) -> Weather:
        def wind_mw(farm: WindFarm) -> Floats:
            if draw.wind_speed is not None:
                return farm.output_mw(draw.wind_speed, draw.wind_height_m)
            assert draw.wind_mw is not None, "a plant with a farm is never given scenarios without wind"
            capacity = sum(each.capacity_mw for each in self.wind)
            return draw.wind_mw * (farm.capacity_mw / capacity if capacity else 1 / len(self.wind))

        # One array type only, so that no kernel is ever compiled a second time.
        return Weather(np.require(draw.price, np.float64, ["C", "W"]), wind_mw)


KINDS = tuple(name for name, field in Plant.model_fields.items() if get_origin(field.annotation) is tuple)


def label(kind: str, number: int, name: Any) -> str:
    return f"[[{kind}]] {name!r:.60}" if name else f"[[{kind}]] number {number}"
