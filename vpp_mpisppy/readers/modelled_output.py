"""Output that a publisher modelled for a system of its own size, brought to the size of the plant's farms."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.plant.assets.profile import Renewable
from vpp_mpisppy.plant.assets.solar import Solar
from vpp_mpisppy.readers.panels import peak_mw, warn_of_other_array
from vpp_mpisppy.readers.series import Series
from vpp_mpisppy.readers.time.spacing import usual_step


def scaled_to_farms(series: Series, farms: Sequence[Renewable]) -> tuple[Series, str]:
    """With a note of what was done. A meter's output is the plant's own, and stays as it is."""
    size_kw, *others = {part.choice.export.peak_kw for part in series.parts}
    if others:
        raise InputError(
            f"{series.source} holds the output of systems of different sizes. Give those of one."
        )
    if not size_kw or not farms:
        return series, "taken as the plant's own"
    warn_of_other_array(series.parts[0].choice.export, [farm for farm in farms if isinstance(farm, Solar)])
    sizes = [peak_mw(farm) if isinstance(farm, Solar) else farm.capacity_mw for farm in farms]
    members = {}
    for name, record in series.members.items():
        share = record.values * 1000 / size_kw
        mw = sum(np.minimum(share * size, farm.capacity_mw) for size, farm in zip(sizes, farms, strict=True))
        starts = series.on_the_grid(record.instants, usual_step(record.instants))  # PVGIS stamps 00:10
        members[name] = replace(record, instants=starts, values=np.asarray(mw))
    return replace(series, members=members), f"scaled from a system of {size_kw:g} kW to {sum(sizes):g} MW"
