"""Prices, the other series and dispatch, step by step."""

from collections.abc import Iterator, Sequence

from vpp_mpisppy.report import wording
from vpp_mpisppy.report.blocks import Block, Figure
from vpp_mpisppy.report.charts import axes
from vpp_mpisppy.report.charts.chart import Chart
from vpp_mpisppy.report.charts.kinds import MOST_STAIRS, add_fan, hourly
from vpp_mpisppy.report.hours import hour_times, steps_per_hour
from vpp_mpisppy.report.numbers import amount, count
from vpp_mpisppy.report.result import Result

Fan = Sequence[Sequence[float]]

_LEAST_HISTORY_HOURS = 24
_TITLES = {"solar_mw": "Solar power available", "load_mw": "Load"}
_KINDS = {
    "thermal": ("thermal unit", "amber", "MW"),
    "wind": ("wind farm", "green", "MW"),
    "hydro": ("pumped hydro", "blue", "MW; below 0 it pumps"),
    "battery": ("battery", "purple", "MW; below 0 it charges"),
}


def weather(results: Result) -> Iterator[Block]:
    if not (bands := results.get("bands")):
        return
    yield _price(results)
    if bands["wind_mw"]:
        yield _power(results, "Wind power available", bands["wind_mw"], "green", "MW").figure()
    for name, fan in bands.get("series", {}).items():
        yield _power(results, _TITLES.get(name, name), fan, "sky", "MW" * name.endswith("_mw")).figure()
    if results["week"].get("price_link") is False:
        yield (
            "No history of output links it to the price here, so the two are independent. Real prices fall "
            "when output is high, so wind and sun are likely to earn less than shown."
        )


def _price(results: Result) -> Figure:
    week, bands = results["week"], results["bands"]
    per_hour = steps_per_hour(week)
    shown = max(week["hours"], _LEAST_HISTORY_HOURS) * per_hour
    history, fan = week["recent_prices"][-shown:], bands["price"]
    times, past = week["times"] and week["recent_times"][-shown:] + week["times"], len(history) // per_hour
    x = axes.timeline(times and times[::per_hour], past + week["hours"])
    chart = Chart("Pool price", x, axes.linear([*history, *fan[0], *fan[-1]], wording.price_unit(results)))
    if history:
        chart.line(*hourly(history, 0, per_hour, steps=len(fan[0]) <= MOST_STAIRS), "ink thin", "Observed")
        chart.upright(past, "grey dashed", "The plan begins")
    add_fan(chart, bands["quantiles"], fan, "blue", per_hour, past)
    known = week.get("known_hours")
    return chart.figure(
        f"The bands hold that share of the scenarios in each {'hour' if per_hour == 1 else 'step'}. "
        "One scenario may cross them all."
        + (f" Prices are known for the first {count(known, 'hour')}." if known else "")
    )


def _power(
    results: Result, title: str, fan: Fan, colour: str, unit: str, also: Sequence[float] = ()
) -> Chart:
    week = results["week"]
    y = axes.linear([0, *fan[0], *fan[-1], *also], unit)
    chart = Chart(title, axes.timeline(hour_times(week), week["hours"]), y, 120)
    add_fan(chart, results["bands"]["quantiles"], fan, colour, steps_per_hour(week))
    return chart


def dispatch(results: Result) -> Iterator[Block]:
    bands = results.get("bands") or {}
    if not bands.get("dispatch") or not bands["injection_mw"]:
        return
    yield (
        "Dispatch is not decided yet: it follows the prices and wind that come. The bands show how it varies "
        "over the scenarios, each dispatched with its prices and wind known throughout."
        + " Scenarios in which the plan is infeasible are left out."
        * bool(results.get("infeasible_share"))
    )
    curtailable = iter(farm["curtailable"] for farm in results["plant"]["wind"])
    for asset in bands["dispatch"]:
        kind, colour, unit = _KINDS.get(asset["kind"], (asset["kind"], "sky", "MW"))
        if asset["kind"] == "wind" and next(curtailable):
            unit = "MW, after curtailment"
        yield _power(results, wording.with_kind(asset["name"], kind), asset["mw"], colour, unit).figure()
    yield _injection(results)


def _injection(results: Result) -> Figure:
    grid, limits = results["plant"]["grid"] or {}, {}
    for side, sign in (("export", 1), ("import", -1)):
        if (limit := grid.get(f"{side}_limit_mw")) is not None:
            limits[f"{side.capitalize()} limit, {amount(limit)} MW"] = sign * limit
    fan = results["bands"]["injection_mw"]
    chart = _power(results, "Net injection", fan, "ink", "MW; below 0 it imports", list(limits.values()))
    for (name, limit), dashes in zip(limits.items(), ("dashed", "dotted"), strict=False):
        chart.level(limit, f"orange {dashes}", name)
    return chart.figure(
        "All the assets together, at the grid connection. Contracts are financial and add nothing."
    )
