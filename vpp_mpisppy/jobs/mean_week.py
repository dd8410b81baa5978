"""The model's own mean week, for all that plans or dispatches on the mean."""

from dataclasses import replace

import numpy as np

from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.readers.week import Week
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import PRICE
from vpp_mpisppy.uncertainty.given import ListedScenarios

_FOR_OTHER_SERIES = Sample(2**62, 1024, sobol=True)


def mean_week(week: Week, plant: Plant) -> tuple[ListedScenarios, Sample]:
    """Scenarios to be averaged, and the sample that is all of them. No seed changes them.

    Their price is the one that relative contracts are anchored on. Another sample's error in the mean would
    look like a gain from trading those.
    """
    sample = _FOR_OTHER_SERIES if plant.needs() else Sample(0, 1)
    data = week.source.draw(sample, range(sample.size)) if week.listed is None else week.listed
    data = data.with_series(price=np.broadcast_to(week.mean_price, data.price.shape))
    mean = data.mean()
    # One scenario stands for all, except where an asset sees a series through a curve, as turbines do wind.
    pairs = zip(plant.own_data(data), plant.own_data(mean), strict=True)
    if all(np.allclose(each.mean()[name], one[name]) for each, one in pairs for name in one.series):
        data = replace(mean, series={**mean.series, PRICE: week.mean_price[None]})
    return ListedScenarios(**vars(data)), Sample(0, len(data))
