"""What a plan means for the operator: the schedule of the known hours, and doubts about its contracts."""

import datetime as dt
from dataclasses import replace
from typing import Any

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import log
from vpp_mpisppy.jobs.mean_week import mean_week
from vpp_mpisppy.jobs.setup import Setup
from vpp_mpisppy.plant.bands import bands_view
from vpp_mpisppy.plant.batch import PlantRecourse
from vpp_mpisppy.plant.markets.forward import Contract
from vpp_mpisppy.plant.operation import operate
from vpp_mpisppy.plant.position import bet_on_the_mean
from vpp_mpisppy.plant.reserve_cost import reserve_view, with_reserve_columns
from vpp_mpisppy.report.numbers import amount
from vpp_mpisppy.samples import Sample, WholeList


def plant_fields(setup: Setup, xhat: Floats, sample: Sample) -> dict[str, Any]:
    """The fields of a `PlanResult` that only a plant has."""
    listed = setup.loaded.drawn_from if isinstance(sample, WholeList) else None
    hook = listed.model.hook if listed else setup.loaded.recourse
    assert isinstance(hook, PlantRecourse)
    fans = bands_view(hook, xhat, sample, setup.settings.solver_name)
    warn_of_bet(setup, hook, xhat, sample)
    routine = {}
    if setup.problem.data.known_hours and setup.loaded.week:
        source, averaged = mean_week(setup.loaded.week, hook.plant)
        routine = daily_routine(setup, PlantRecourse(hook.plant, source), xhat, averaged)
    reserve = reserve_view(hook, xhat, sample, setup.settings.solver_name)
    rows = with_reserve_columns(hook.first_stage.rows(xhat), reserve)
    return {"plan_rows": rows, "fans": fans, "reserve": reserve} | routine


def daily_routine(setup: Setup, hook: PlantRecourse, xhat: Floats, sample: Sample) -> dict[str, Any]:
    """The fields of a `PlanResult` that --known-hours adds."""
    horizon, hours = hook.source.horizon, setup.problem.data.known_hours
    if not hours:
        return {}
    if (day := operate(hook, xhat, sample, hours, setup.settings.solver_name)) is None:
        log.warning("The plan has no feasible dispatch for the mean forecast, so there is no schedule.")
        return {}
    times = horizon.times()
    own = [
        (entry, mw) for entry, mw in zip(hook.plant.entries, day.supply, strict=True) if entry.asset.physical
    ]
    schedule = {
        "times": [time.isoformat() for time in times[: len(day.price)]] if times else None,
        "price": day.price.round(9),
        "dispatch": [{"kind": entry.asset.kind, "name": entry.title, "mw": mw.round(6)} for entry, mw in own],
        "injection_mw": sum((mw for _, mw in own), 0.0 * day.price).round(6),
    }
    if day.plant is None:
        log.warning("An asset has no `after` to say what state it reaches, so there is no next_plant.toml.")
        return {"known": schedule}
    reached = None
    if start := horizon.start or hook.plant.state_time:
        zone = start.tzinfo
        reached = (start.astimezone(dt.UTC) if zone else start) + dt.timedelta(hours=hours)
        reached = reached.astimezone(zone) if zone else reached
    when = f"at {reached.isoformat()}" if reached else f"after {hours} hours"
    comment = f"# The plant {when}, if schedule.csv is followed. Correct it where things went otherwise.\n"
    if hook.plant.of_kind("contract"):
        left = horizon.hours - hours
        ending = f"They end in {left} hours, so plan with --hours {left}" if left else "They have ended"
        comment += f"# The plan's contracts count as signed. {ending}, or replace them.\n"
    if hook.plant.of_kind("reserve"):
        comment += "# The plan's reserves count as sold. Shorten sold_mw to the blocks that really are.\n"
    return {"known": schedule, "next_plant": comment + replace(day.plant, state_time=reached).to_toml()}


def warn_of_bet(setup: Setup, hook: PlantRecourse, xhat: Floats, sample: Sample) -> None:
    """Only a fitted mean is ours. A list of scenarios is the user's own view, as is a forward price.

    The latter sets the mean of all hours, and leaves that of the peak hours to us.
    """
    data, week, horizon = setup.problem.data, setup.loaded.week, hook.source.horizon
    assert week is not None
    if data.prices is None or data.known_hours >= horizon.hours or week.anchors_contracts:
        return
    contracts: list[Contract] = hook.plant.of_kind("contract")
    few = Sample(sample.start, min(sample.size, 1024 if setup.model.is_fast else 64), sample.sobol)
    judged = hook, xhat, setup.risk, few, setup.settings.solver_name
    if contracts and data.forward_price is None and (bet := bet_on_the_mean(*judged)):
        log.warning(
            f"The plan's position rests mainly on our mean price, {amount(week.mean_price.mean(), 4)}, "
            f"differing from the contracts' prices: it expects {amount(bet, 3)} from that. The market "
            "usually knows better than a price history. Give its price with --forward-price."
        )
        return
    for hours, delivers in {one.hours: one.delivers(horizon) > 0 for one in contracts}.items():
        uncertain = delivers[data.known_hours * horizon.steps_per_hour :]
        if uncertain.any() and not uncertain.all() and (bet := bet_on_the_mean(*judged, hours)):
            log.warning(
                f"The plan's {hours} position rests mainly on our mean price for those hours, "
                f"{amount(week.mean_price[delivers].mean(), 4)}, differing from the contracts' prices: it "
                f"expects {amount(bet, 3)} from that. --forward-price sets only the mean of all hours. Give "
                "the market's price of each hour with --forecast, or lower block_mw."
            )
