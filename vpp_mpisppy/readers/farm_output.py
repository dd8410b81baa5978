"""The output of the plant's farms: from wind speeds, from radiation, or from a system of another size."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.plant.assets.solar import Solar
from vpp_mpisppy.plant.assets.wind import WindFarm
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.readers.series import Series
from vpp_mpisppy.readers.sources.export import Array, Export
from vpp_mpisppy.readers.time.record import usual_step

_USUAL_AIR_C, _WIND_MS, _LOSS_PER_C = 15.0, 1.0, -0.0037
_INVERTER_EFFICIENCY = 0.96
_USUAL_CLEARNESS = 0.65  # the share of the light above the atmosphere that reaches the ground
_USUAL_REFLECTION = 0.03  # where the sun's angle to the panels is not known
_SAME_DEG = 5


def output_from_speeds(farms: Sequence[WindFarm], height_m: float | None, speeds: Floats) -> Floats:
    return sum((farm.output_mw(speeds, height_m) for farm in farms), np.zeros_like(speeds))


def solar_farms(plant: Plant, name: str) -> list[Solar]:
    return [use.panels for use in plant.uses_of(name) if use.panels]


def site_of(farms: Sequence[Solar]) -> tuple[float, float] | None:
    """The latitude and longitude of the last farm that has them."""
    sites = ((farm.latitude, farm.longitude) for farm in reversed(farms))
    return next(((north, east) for north, east in sites if north is not None and east is not None), None)


def output_from_radiation(
    light: Floats, air: Floats, is_tilted: bool, middles: Ints, export: Export, farms: Sequence[Solar]
) -> tuple[Floats, str]:
    """The farms' MW, and a note of the method.

    `light` in W/m² and `air` in °C have a row for each member. `middles` are the instants of the sun.
    """
    from pvlib import inverter, pvsystem, temperature

    light, total, notes = np.maximum(light, 0), np.zeros_like(light), []
    air = np.nan_to_num(air, nan=_USUAL_AIR_C)
    if export.array and not export.array.tracks and export.array.tilt_deg == 0:
        is_tilted = False
    if is_tilted:
        warn_of_other_array(export, farms)
    for farm in farms:
        site, peak_mw = site_of([farm]) or export.site, farm.peak_mw or farm.capacity_mw
        if is_tilted:
            on_panels, absorbed = light, light * _absorbed_share(middles, site, export.array, farm)
        elif site is None:
            raise InputError(
                f"{export.table.source} holds radiation on the ground but names no place. Add latitude and "
                "longitude to [[solar]]."
            )
        else:
            array = _array_of(farm, site, export.array)
            on_panels, absorbed = _on_panels(light, middles, site, array)
            notes.append(f", for tilt_deg {array.tilt_deg:g} and azimuth_deg {array.azimuth_deg:g}")
        cells = temperature.faiman(on_panels, air, _WIND_MS)
        direct = pvsystem.pvwatts_dc(absorbed, cells, peak_mw, _LOSS_PER_C) * (1 - farm.losses)
        alternating = inverter.pvwatts(direct, farm.capacity_mw / _INVERTER_EFFICIENCY, _INVERTER_EFFICIENCY)
        total += np.minimum(alternating, farm.capacity_mw)
    return total, f"turned into power by pvlib{''.join(dict.fromkeys(notes))}"


def warn_of_other_array(export: Export, farms: Sequence[Solar]) -> None:
    """Output, or radiation on sloping panels, cannot be turned to panels that stand otherwise."""
    if (array := export.array) is None:
        return
    for keys in dict.fromkeys(filter(None, (_keys_unlike(array, farm) for farm in farms))):
        log.warning(
            f"{export.table.source} is for {array}, and is used as it is, although the plant has {keys}. "
            "Download it for the plant's panels, or give radiation on the ground."
        )


def _keys_unlike(array: Array, farm: Solar) -> str:
    keys = []
    if farm.tilt_deg is not None and (array.tracks or abs(farm.tilt_deg - array.tilt_deg) > _SAME_DEG):
        keys.append(f"tilt_deg = {farm.tilt_deg:g}")
    if farm.azimuth_deg is not None:
        apart = abs((farm.azimuth_deg - array.azimuth_deg + 180) % 360 - 180)
        if array.tracks or (apart > _SAME_DEG and array.tilt_deg > 0):
            keys.append(f"azimuth_deg = {farm.azimuth_deg:g}")
    return " and ".join(keys)


def _array_of(farm: Solar, site: tuple[float, float], stated: Array | None) -> Array:
    """What the farm leaves open is as in the source, or else as is usual at that latitude."""
    usual = stated or Array(min(round(0.75 * abs(site[0])), 35))
    facing = usual.azimuth_deg if stated and stated.tilt_deg else 180 * (site[0] >= 0)
    return Array(
        usual.tilt_deg if farm.tilt_deg is None else farm.tilt_deg,
        facing if farm.azimuth_deg is None else farm.azimuth_deg,
    )


def _absorbed_share(
    middles: Ints, site: tuple[float, float] | None, stated: Array | None, farm: Solar
) -> Floats | float:
    """Radiation on the panels does not tell how much of it is direct, so a usual sky stands in."""
    if site is None or (stated and stated.tracks):
        return 1 - _USUAL_REFLECTION
    on_panels, absorbed = _on_panels(None, middles, site, stated or _array_of(farm, site, None))
    return absorbed / on_panels


def _on_panels(
    flat: Floats | None, middles: Ints, site: tuple[float, float], array: Array
) -> tuple[Floats, Floats]:
    """The light that meets the panels, and the part that they do not reflect. With no `flat`, of a usual sky.

    By Erbs's split into direct and diffuse light, Hay and Davies's sky, and Martin and Ruiz's reflection.
    """
    import pandas as pd
    from pvlib import iam, irradiance, solarposition

    times = pd.to_datetime(middles, unit="s", utc=True)
    sun = solarposition.get_solarposition(times, *site)
    zenith, bearing, day = sun["zenith"].to_numpy(), sun["azimuth"].to_numpy(), times.day_of_year.to_numpy()
    above = irradiance.get_extra_radiation(day)
    if flat is None:
        flat = np.maximum(_USUAL_CLEARNESS * above * np.cos(np.radians(zenith)), 1)
    split = irradiance.erbs(flat, zenith, day)
    angles = array.tilt_deg, array.azimuth_deg, zenith, bearing
    parts = irradiance.get_total_irradiance(
        *angles, split["dni"], flat, split["dhi"], dni_extra=above, model="haydavies"
    )
    diffuse = iam.martin_ruiz_diffuse(array.tilt_deg)
    sky, ground = (diffuse["sky"], diffuse["ground"]) if isinstance(diffuse, dict) else diffuse
    direct = parts["poa_direct"] * iam.martin_ruiz(irradiance.aoi(*angles))
    return parts["poa_global"], direct + parts["poa_sky_diffuse"] * sky + parts["poa_ground_diffuse"] * ground


def scaled_to_farms(series: Series, plant: Plant, name: str) -> tuple[Series, str]:
    """With a note of what was done. A meter's output is the plant's own, and stays as it is."""
    size_kw, *others = {extract.choice.export.peak_kw for extract in series.extracts}
    if others:
        raise InputError(
            f"{series.source} holds the output of systems of different sizes. Give those of one."
        )
    if not size_kw:
        return series, "taken as the plant's own"
    warn_of_other_array(series.extracts[0].choice.export, solar_farms(plant, name))
    sizes, members = [use.farm_mw for use in plant.uses_of(name) if use.farm_mw], {}
    for member, record in series.members.items():
        share = record.values * 1000 / size_kw
        mw = sum(np.minimum(share * rated, limit) for rated, limit in sizes)
        starts = series.on_the_grid(record.instants, usual_step(record.instants))  # PVGIS stamps 00:10
        members[member] = replace(record, instants=starts, values=np.asarray(mw))
    total = sum(rated for rated, _ in sizes)
    return replace(series, members=members), f"scaled from a system of {size_kw:g} kW to {total:g} MW"
