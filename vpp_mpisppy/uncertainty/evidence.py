"""The user's tables, checked and laid on one timeline."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.series import PRICE, Horizon
from vpp_mpisppy.uncertainty.clock import DAY
from vpp_mpisppy.uncertainty.timeline import HOUR_S, Timeline, seconds_of

MEMBER = "member"


@dataclass(frozen=True, eq=False)
class Evidence:
    timeline: Timeline
    past: dict[str, Floats]  # on the timeline's steps: the history, then the known steps
    known: dict[str, Floats]  # each series' first planned steps, perhaps none
    forecasts: dict[str, Floats]  # one row a member, one column a planned step; NaN where not given or known


def gather(
    history: pd.DataFrame, horizon: Horizon, known: pd.DataFrame | None, forecast: pd.DataFrame | None
) -> Evidence:
    """Nothing that `history` holds from the horizon's start on is looked at."""
    if horizon.start is None or horizon.start.tzinfo is None:
        raise InputError("Scenarios can be fitted only for a horizon whose start has a date and a time zone.")
    start, end = horizon.start.timestamp(), horizon.start.timestamp() + horizon.hours * HOUR_S
    history = _between(history, "history", -np.inf, start)
    if PRICE not in history or history[PRICE].isna().all():
        raise InputError(
            f"The history has no `{PRICE}` before {horizon.start:%Y-%m-%d %H:%M}. Give earlier prices, or a "
            "later --start."
        )
    timeline = Timeline(horizon, int(np.ceil((start - seconds_of(history.index).min()) / HOUR_S)))
    past = {
        str(name): timeline.place(column, 1 if name == PRICE else _spacing(column))
        for name, column in history.items()
    }
    for values in past.values():
        values[timeline.planned.start :] = np.nan
    certain: dict[str, Floats] = {}
    if known is not None:
        for name, column in _between(known, "known hours", start, end).items():
            certain[name] = _first_steps(timeline.place(column)[timeline.planned], name, timeline)
            past.setdefault(name, np.full(len(past[PRICE]), np.nan))
            past[name][timeline.planned][: len(certain[name])] = certain[name]
    forecasts = {} if forecast is None else _members(_between(forecast, "forecast", start, end), timeline)
    certain = {name: certain.get(name, np.empty(0)) for name in [*past, *forecasts]}
    for name, members in forecasts.items():
        members[:, : len(certain[name])] = np.nan
    forecasts = {name: members for name, members in forecasts.items() if not np.isnan(members).all()}
    return Evidence(timeline, past, certain, forecasts)


def _between(table: pd.DataFrame, what: str, start: float, end: float) -> pd.DataFrame:
    if not isinstance(table.index, pd.DatetimeIndex) or table.index.tz is None or table.index.hasnans:
        raise InputError(f"The {what} must be indexed by times with a time zone: use `tz_localize`.")
    seconds = seconds_of(table.index)
    table = table[(start <= seconds) & (seconds < end)]
    for name, column in table.drop(columns=MEMBER, errors="ignore").items():
        if not pd.api.types.is_numeric_dtype(column):
            raise InputError(
                f"`{name}` in the {what} is not a column of numbers. Convert it, or leave it out."
            )
        if (infinite := np.isinf(column.to_numpy(float))).any():
            time = table.index[infinite][0]
            raise InputError(f"`{name}` in the {what} is infinite at {time:%Y-%m-%d %H:%M}. Correct it.")
    return table


def _spacing(column: pd.Series) -> int:
    """The hours from row to row, for a series such as a daily fuel price."""
    gaps = np.diff(np.unique(seconds_of(column.index)[column.notna().to_numpy()]))
    return int(np.clip(np.median(gaps) // HOUR_S, 1, DAY)) if len(gaps) else 1


def _first_steps(values: Floats, name: str, timeline: Timeline) -> Floats:
    count = np.count_nonzero(~np.isnan(values))
    if np.isnan(values[:count]).any():
        hour = timeline.past + np.isnan(values).argmax() // timeline.horizon.steps_per_hour
        raise InputError(
            f"The known hours have no `{name}` at {timeline.times[hour]:%Y-%m-%d %H:%M}, but have one later. "
            "Fill it in, or give fewer --known-hours."
        )
    return values[:count]


def _members(forecast: pd.DataFrame, timeline: Timeline) -> dict[str, Floats]:
    if forecast.empty:
        raise InputError("The forecast has no row in the planned hours. Check its dates and --start.")
    tables = [table for _, table in forecast.groupby(MEMBER)] if MEMBER in forecast else [forecast]
    forecasts = {}
    for name in forecast.columns.drop(MEMBER, errors="ignore"):
        members = np.array([timeline.place(table[name])[timeline.planned] for table in tables])
        members = members[
            : np.flatnonzero(~np.isnan(members).all(axis=1)).max(initial=0) + 1
        ]  # it may have fewer
        missing = np.isnan(members)
        if (uneven := missing.any(axis=0) & ~missing.all(axis=0)).any():
            hour = timeline.past + uneven.argmax() // timeline.horizon.steps_per_hour
            raise InputError(
                f"Only some members of the forecast have `{name}` at {timeline.times[hour]:%Y-%m-%d %H:%M}. "
                "Give it for all members or for none."
            )
        forecasts[str(name)] = members
    # In order of one series' total, evenly spread points pick evenly spread members.
    varying = [name for name, members in forecasts.items() if (np.ptp(members, axis=0) > 0).any()]
    order = np.argsort(np.nansum(forecasts[varying[0]], axis=1), kind="stable") if varying else None
    return {name: members[order] if name in varying else members[:1] for name, members in forecasts.items()}
