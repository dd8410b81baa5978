"""Prices, wind and dispatch, hour by hour."""

from collections.abc import Iterator, Sequence

from vpp_mpisppy.report import wording
from vpp_mpisppy.report.blocks import Block, Figure
from vpp_mpisppy.report.charts import axes
from vpp_mpisppy.report.charts.chart import Chart
from vpp_mpisppy.report.charts.kinds import add_fan, hourly
from vpp_mpisppy.report.numbers import amount
from vpp_mpisppy.report.result import Result

Fan = Sequence[Sequence[float]]

_LEAST_HISTORY_HOURS = 24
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
        yield _power(results, name, fan, "sky", "MW" * name.endswith("_mw")).figure()


def _price(results: Result) -> Figure:
    week, bands = results["week"], results["bands"]
    shown = max(week["hours"], _LEAST_HISTORY_HOURS)
    history, fan = week["recent_prices"][-shown:], bands["price"]
    x = axes.timeline(
        week["times"] and week["recent_times"][-shown:] + week["times"], len(history) + week["hours"]
    )
    chart = Chart("Pool price", x, axes.linear([*history, *fan[0], *fan[-1]], wording.price_unit(results)))
    if history:
        chart.line(*hourly(history, steps=week["hours"] <= 48), "ink thin", "Observed")
        chart.upright(len(history), "grey dashed", "The plan begins")
    add_fan(chart, bands["quantiles"], fan, "blue", len(history))
    return chart.figure(
        "The bands hold that share of the scenarios in each hour. One scenario may cross them all."
    )


def _power(
    results: Result, title: str, fan: Fan, colour: str, unit: str, also: Sequence[float] = ()
) -> Chart:
    week = results["week"]
    y = axes.linear([0, *fan[0], *fan[-1], *also], unit)
    chart = Chart(title, axes.timeline(week["times"], week["hours"]), y, 120)
    add_fan(chart, results["bands"]["quantiles"], fan, colour)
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
