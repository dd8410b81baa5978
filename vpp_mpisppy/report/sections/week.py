"""Prices, the other series and dispatch, step by step."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from vpp_mpisppy.plant.display import DispatchLabel, HasDisplay
from vpp_mpisppy.report import wording
from vpp_mpisppy.report.charts import axes
from vpp_mpisppy.report.charts.chart import Chart, hourly
from vpp_mpisppy.report.plan_words import assets_of
from vpp_mpisppy.results.commands import ModelResult, PlanResult
from vpp_mpisppy.results.entries import Valued
from vpp_mpisppy.results.week import Bands, Fan, PlannedWeek
from vpp_mpisppy.text.blocks import Block, Figure
from vpp_mpisppy.text.numbers import amount, count, percent

_LEAST_HISTORY_HOURS, _MOST_STAIRS = 24, 48
_TITLES = {"solar_mw": "Solar power available", "load_mw": "Load"}


def weather(results: ModelResult) -> Iterator[Block]:
    if not ((bands := results.fans) and (week := results.week)):
        return
    yield _price(week, bands, wording.price_unit(results))
    if bands.wind_mw:
        yield _power(week, bands, "Wind power available", bands.wind_mw, "green", "MW").figure()
    for name, fan in (bands.series or {}).items():
        yield _power(week, bands, _TITLES.get(name, name), fan, "sky", "MW" * name.endswith("_mw")).figure()


def _price(week: PlannedWeek, bands: Bands, unit: str) -> Figure:
    per_hour = week.steps_per_hour
    shown = max(week.hours, _LEAST_HISTORY_HOURS) * per_hour
    history, fan = week.recent_prices[-shown:], bands.price
    times, past = week.times and week.recent_times[-shown:] + week.times, len(history) // per_hour
    x = axes.timeline(times and times[::per_hour], past + week.hours)
    chart = Chart("Pool price", x, axes.linear([*history, *fan[0], *fan[-1]], unit))
    if history:
        chart.line(*hourly(history, 0, per_hour, steps=len(fan[0]) <= _MOST_STAIRS), "ink thin", "Observed")
        chart.upright(past, "grey dashed", "The plan begins")
    _add_fan(chart, bands.quantiles, fan, "blue", per_hour, past)
    return chart.figure(
        f"The bands hold that share of the scenarios in each {'hour' if per_hour == 1 else 'step'}. "
        "One scenario may cross them all."
        + (f" Prices are known for the first {count(week.known_hours, 'hour')}." if week.known_hours else "")
    )


def _power(
    week: PlannedWeek, bands: Bands, title: str, fan: Fan, colour: str, unit: str, also: Sequence[float] = ()
) -> Chart:
    y = axes.linear([0, *fan[0], *fan[-1], *also], unit)
    chart = Chart(title, axes.timeline(week.hour_times, week.hours), y, 120)
    _add_fan(chart, bands.quantiles, fan, colour, week.steps_per_hour)
    return chart


def _add_fan(
    chart: Chart, levels: Sequence[float], fan: Fan, colour: str, per_hour: int, first: int = 0
) -> None:
    """`fan` has a row of steps for each quantile level. The levels pair off about the median."""
    lines = [hourly(row, first, per_hour, steps=len(row) <= _MOST_STAIRS) for row in fan]
    xs, middle = lines[0][0], len(levels) // 2
    for low, shade in zip(range(middle), ("faint", "light"), strict=True):
        name = f"Middle {percent(levels[-1 - low] - levels[low])}"
        chart.band(xs, lines[low][1], lines[-1 - low][1], f"{colour} {shade}", name)
    chart.line(xs, lines[middle][1], colour, "Median")


def dispatch(results: PlanResult) -> Iterator[Block]:
    week, bands, plant = results.week, results.fans, results.plant
    if not (week and plant and bands and bands.dispatch and bands.injection_mw):
        return
    left_out = isinstance(results, Valued) and results.infeasible_share > 0
    yield (
        "Dispatch is not decided yet: it follows the prices and wind that come. The bands show how it varies "
        "over the scenarios, each dispatched with its prices and wind known throughout."
        + " Scenarios in which the plan is infeasible are left out."
        * left_out
    )
    assets, numbers = assets_of(results), Counter[str]()
    for asset in bands.dispatch:
        numbers[asset.kind] += 1
        terms = assets[asset.kind, numbers[asset.kind]]
        label = terms.dispatch_label() if isinstance(terms, HasDisplay) else None
        kind, colour, unit = label or DispatchLabel(asset.kind)
        yield _power(week, bands, wording.with_kind(asset.name, kind), asset.mw, colour, unit).figure()
    yield _injection(week, bands, bands.injection_mw, plant["grid"] or {})


def _injection(week: PlannedWeek, bands: Bands, fan: Fan, grid: Mapping[str, float | None]) -> Figure:
    limits = {}
    for side, sign in (("export", 1), ("import", -1)):
        if (limit := grid.get(f"{side}_limit_mw")) is not None:
            limits[f"{side.capitalize()} limit, {amount(limit)} MW"] = sign * limit
    chart = _power(week, bands, "Net injection", fan, "ink", "MW; below 0 it imports", list(limits.values()))
    for (name, limit), dashes in zip(limits.items(), ("dashed", "dotted"), strict=False):
        chart.level(limit, f"orange {dashes}", name)
    return chart.figure(
        "All the assets together, at the grid connection. Contracts are financial and add nothing."
    )
