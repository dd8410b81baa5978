"""Which weeks a backtest covers, and the forward price of each."""

import datetime as dt
from dataclasses import replace
from pathlib import Path

from vpp_mpisppy.data_options import DEFAULT_HOURS, Tabular, digest, is_pandas
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.jobs.inputs import hashes, plant_files, plant_name, plant_of
from vpp_mpisppy.options import Problem
from vpp_mpisppy.readers.inputs import read_forwards, read_market
from vpp_mpisppy.readers.market import Market
from vpp_mpisppy.readers.time.start import parse_start

_WEEK = dt.timedelta(days=7)  # Added to a local time, it keeps the time of day.
_FEWEST_HISTORY_WEEKS = 2


def read_weeks(
    problem: Problem, weeks: int | None, forwards: "Tabular | None"
) -> tuple[Market, dict[dt.datetime, float | None], dict[str, str]]:
    """The market, each week's start with its forward price, and the hashes of the inputs."""
    data, plant = problem.data, plant_of(problem)
    market = read_market(data, replace(plant, name=plant_name(problem, plant)))
    files = plant_files(problem, market.files)
    if plant.state_time:
        log.warning("Every week begins in the plant file's state, whatever its state_time says.")
    if data.forecast is not None:
        log.warning(
            "Data.forecast is taken as known at each week's start. If it was made later, or from what came, "
            "the backtest flatters the plans."
        )
    if forwards is None:
        starts = _starts(market, weeks, None)
        if data.forward_price is not None and len(starts) > 1:
            raise InputError(
                "Data.forward_price is for one week. Give each week's own with run_backtest(forwards=...)."
            )
        return market, dict.fromkeys(starts, data.forward_price), files
    if data.forward_price is not None:
        raise InputError(
            "run_backtest(forwards=...) and Data.forward_price each give the forward price. Keep one."
        )
    quoted = {time.timestamp(): price for time, price in read_forwards(forwards, market).items()}
    files |= {"forwards": digest(forwards)} if is_pandas(forwards) else hashes([Path(str(forwards))])
    forward_of = {start: quoted.get(start.timestamp()) for start in _starts(market, weeks, list(quoted))}
    if len(lacking := [start for start, price in forward_of.items() if price is None]) == len(forward_of):
        raise InputError(
            f"run_backtest(forwards=...) has no row for any week's start, such as "
            f"{lacking[0].isoformat()}. Give a Data.start that is one of its times."
        )
    if lacking:
        log.warning(
            f"run_backtest(forwards=...) has no row for {len(lacking)} of the weeks, the first from "
            f"{day_of(lacking[0])}. Those are planned on the model's own mean price."
        )
    return market, forward_of, files


def _starts(market: Market, weeks: int | None, quoted: list[float] | None) -> list[dt.datetime]:
    data = market.data
    last = market.end.timestamp() - 3600 * (data.hours or DEFAULT_HOURS)
    if data.start is not None:
        first = dt.datetime.fromtimestamp(parse_start(data.start, market.zone, data.date_order), market.zone)
    else:
        monday = market.first.replace(hour=0, minute=0) + dt.timedelta(days=-market.first.weekday() % 7)
        options = [dt.datetime.fromtimestamp(instant, market.zone) for instant in sorted(quoted or ())]
        options = options or [monday + week * _WEEK for week in range(data.history_weeks + 2)]
        earliest = market.first + _FEWEST_HISTORY_WEEKS * _WEEK
        possible = [start for start in options if start >= earliest and start.timestamp() <= last]
        possible = possible or [earliest]
        # A short history is shared between fitting and testing.
        wanted = market.first + min(data.history_weeks * _WEEK, (market.end - market.first) * 2 / 3)
        first = next((start for start in possible if start >= wanted), possible[-1])
    if quoted and weeks is None:
        last = min(last, max(*quoted, first.timestamp()))
    starts: list[dt.datetime] = []
    while (start := first + len(starts) * _WEEK).timestamp() <= last:
        starts.append(start)
    if len(starts) < (weeks or 1):
        raise InputError(
            f"{market.prices.source} ends at {market.end:%Y-%m-%d %H:%M}, which leaves {len(starts)} full "
            f"weeks from {day_of(first)}. Give {'fewer run_backtest(weeks=...), ' * bool(starts)}an earlier "
            "Data.start or more prices."
        )
    log.info(f"Weeks tested: {len(starts[:weeks]):,}, from {first:%Y-%m-%d %H:%M}.")
    return starts[:weeks]


def day_of(start: dt.datetime) -> str:
    return f"{start:%Y-%m-%d}"
