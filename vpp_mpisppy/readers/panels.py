"""From radiation to the output of the plant's solar farms, by pvlib's models."""

from collections.abc import Sequence

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.plant.assets.solar import Solar
from vpp_mpisppy.readers.sources.export import Export

_USUAL_AIR_C, _WIND_MS, _LOSS_PER_C = 15.0, 1.0, -0.0037


def peak_mw(farm: Solar) -> float:
    return farm.peak_mw or farm.capacity_mw


def output_from_radiation(
    light: Floats, air: Floats, is_tilted: bool, middles: Ints, export: Export, farms: Sequence[Solar]
) -> tuple[Floats, str]:
    """The farms' MW, and a note of the method.

    `light` in W/m² and `air` in °C have a row for each member. `middles` are the instants of the sun.
    """
    from pvlib import pvsystem, temperature

    light, total, arrays = np.maximum(light, 0), np.zeros_like(light), []
    air = np.nan_to_num(air, nan=_USUAL_AIR_C)
    for farm in farms:
        on_panels = light
        if not is_tilted:
            on_panels, array = _on_panels(light, middles, export, farm)
            arrays.append(f", {array}")
        cells = temperature.faiman(on_panels, air, _WIND_MS)
        direct_current = pvsystem.pvwatts_dc(on_panels, cells, peak_mw(farm), _LOSS_PER_C)
        total += np.clip(direct_current * (1 - farm.losses), 0, farm.capacity_mw)
    return total, f"turned into power by pvlib{''.join(dict.fromkeys(arrays))}"


def _on_panels(flat: Floats, middles: Ints, export: Export, farm: Solar) -> tuple[Floats, str]:
    """Erbs's split into direct and diffuse light, and Hay and Davies's sky."""
    import pandas as pd
    from pvlib import irradiance, solarposition

    site = export.site if farm.latitude is None or farm.longitude is None else (farm.latitude, farm.longitude)
    if site is None:
        raise InputError(
            f"{export.table.source} holds radiation on the ground but names no place. Add latitude and "
            "longitude to [[solar]]."
        )
    tilt = min(round(0.75 * abs(site[0])), 35) if farm.tilt_deg is None else farm.tilt_deg
    azimuth = 180 * (site[0] >= 0) if farm.azimuth_deg is None else farm.azimuth_deg
    times = pd.to_datetime(middles, unit="s", utc=True)
    sun = solarposition.get_solarposition(times, *site)
    zenith, bearing, day = sun["zenith"].to_numpy(), sun["azimuth"].to_numpy(), times.day_of_year.to_numpy()
    split = irradiance.erbs(flat, zenith, day)
    parts = irradiance.get_total_irradiance(
        tilt, azimuth, zenith, bearing, split["dni"], flat, split["dhi"],
        dni_extra=irradiance.get_extra_radiation(day), model="haydavies",
    )  # fmt: skip
    return parts["poa_global"], f"for tilt_deg {tilt:g} and azimuth_deg {azimuth:g}"
