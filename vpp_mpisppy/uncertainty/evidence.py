"""The past, the known hours and the forecasts, laid on one timeline. The readers have checked them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.series import PRICE, Horizon
from vpp_mpisppy.uncertainty.timeline import HOUR_S, Timeline

MEMBER = "member"


@dataclass(frozen=True, eq=False)
class Evidence:
    timeline: Timeline
    past: dict[str, Floats]  # on the timeline's steps: the history, then the known steps
    known: dict[str, Floats]  # each series' first planned steps, perhaps none
    forecasts: dict[str, Floats]  # one row a member, one column a planned step; NaN where not given or known

    def hours_of(self, name: str) -> int:
        return int(np.count_nonzero(~np.isnan(self.timeline.hourly(self.past[name]))))


def gather(
    history: pd.DataFrame, horizon: Horizon, known: pd.DataFrame | None, forecast: pd.DataFrame | None
) -> Evidence:
    """Nothing that `history` holds from the horizon's start on is looked at."""
    history = history[history.index < horizon.start]
    timeline = Timeline(horizon, int(np.ceil((horizon.start - history.index.min()).total_seconds() / HOUR_S)))
    tables = (
        []
        if forecast is None
        else [forecast]
        if MEMBER not in forecast
        else [t for _, t in forecast.groupby(MEMBER)]
    )
    columns = (name for table in (history, known, forecast) if table is not None for name in table)
    evidence = Evidence(timeline, {}, {}, {})
    for name in dict.fromkeys([PRICE, *(name for name in columns if name != MEMBER)]):
        evidence.past[name] = past = timeline.place(history.get(name))
        past[timeline.planned] = planned = timeline.place(None if known is None else known.get(name))[
            timeline.planned
        ]
        evidence.known[name] = planned[~np.isnan(planned)]
        members = np.reshape(
            [timeline.place(table.get(name))[timeline.planned] for table in tables], (-1, horizon.steps)
        )
        members[:, ~np.isnan(planned)] = np.nan
        if (given := ~np.isnan(members).all(axis=1)).any():  # one series may have fewer members than another
            evidence.forecasts[name] = members[given]
    return evidence
