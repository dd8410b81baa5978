"""All that the readers ask of a plant: which series it reads, and what its assets say about each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.assets.solar import Solar
from vpp_mpisppy.plant.assets.wind import WindFarm
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.readers.quantities import FUEL_PRICE, OTHER, POWER, RESERVE_PRICE, Quantity

_SIZE_KEYS = ("capacity_mw", "max_power_mw", "power_mw")


@dataclass(frozen=True, kw_only=True)
class Need:
    """One series that a plant reads besides the price."""

    kind: str  # how it is modelled
    quantity: Quantity
    capacity_mw: float | None  # the most that it can be, where it is the output of farms
    farm_sizes: Sequence[tuple[float, float]]  # for each such farm, the MW that it is rated at and limited to
    panels: Sequence[Solar]  # those of the farms that turn radiation into output
    turbines: Sequence[WindFarm]  # and those that turn wind speeds into output
    block_hours: Sequence[int]  # of each reserve that is paid this price
    plant_mw: float  # all the plant's assets together, by which a load's size is judged
    import_limit_mw: float | None

    @property
    def site(self) -> tuple[float, float] | None:
        """The latitude and longitude of the last solar farm that has them."""
        sites = ((farm.latitude, farm.longitude) for farm in reversed(self.panels))
        return next(((north, east) for north, east in sites if north is not None and east is not None), None)

    def wind_output(self, height_m: float | None, speeds: Floats) -> Floats:
        return sum((farm.output_mw(speeds, height_m) for farm in self.turbines), np.zeros_like(speeds))


def needs_of(plant: Plant) -> dict[str, Need]:
    return {name: _need(plant, name, kind) for name, kind in plant.series_kinds().items()}


def _need(plant: Plant, name: str, kind: str) -> Need:
    uses = plant.uses_of(name)
    if block_hours := [use.reserve_block_h for use in uses if use.reserve_block_h]:
        quantity = RESERVE_PRICE
    elif any(use.is_fuel_per_mwh for use in uses):
        quantity = FUEL_PRICE
    else:
        quantity = OTHER if kind in ("fuel", "price") else POWER
    return Need(
        kind=kind,
        quantity=quantity,
        capacity_mw=plant.capacities().get(name),
        farm_sizes=[use.farm_mw for use in uses if use.farm_mw],
        panels=[use.panels for use in uses if use.panels],
        turbines=[use.turbines for use in uses if use.turbines],
        block_hours=block_hours,
        plant_mw=sum(getattr(asset, key, 0) or 0 for asset in plant.assets for key in _SIZE_KEYS),
        import_limit_mw=plant.grid.import_limit_mw if plant.grid else None,
    )
