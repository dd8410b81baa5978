"""What a plan means for a plant's operator: its table, its dispatch, and the schedule of the known hours."""

import datetime as dt
from dataclasses import replace
from functools import partial

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import log, spelt
from vpp_mpisppy.jobs.mean_week import mean_week
from vpp_mpisppy.jobs.setup import Setup
from vpp_mpisppy.plant.bands import plan_bands
from vpp_mpisppy.plant.batch import PlantRecourse
from vpp_mpisppy.plant.markets.forward_bet import bet_on_the_mean, warn_of_bet
from vpp_mpisppy.plant.markets.reserve_cost import reserve_worth
from vpp_mpisppy.plant.operation import KnownHours, operate
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.results.plan import as_plan_rows
from vpp_mpisppy.results.week import AssetSchedule, Operation, Schedule
from vpp_mpisppy.samples import Sample, WholeList
from vpp_mpisppy.series import Horizon


def operation_of(setup: Setup, xhat: Floats, sample: Sample) -> Operation:
    listed = setup.drawn_from if isinstance(sample, WholeList) else None
    hook = listed.hook if listed else setup.recourse
    week, data = setup.week, setup.problem.data
    assert isinstance(hook, PlantRecourse) and week is not None
    plant, horizon, solver_name = hook.plant, hook.source.horizon, setup.settings.solver_name
    fans = plan_bands(hook, xhat, sample, solver_name)

    # Only a fitted mean is ours. A list of scenarios is the user's own view.
    if data.prices is not None and data.known_hours < horizon.hours and not week.anchors_contracts:
        few = Sample(sample.start, min(sample.size, 1024 if setup.model.is_fast else 64), sample.sobol)
        warn_of_bet(
            hook, data, week.mean_price, partial(bet_on_the_mean, hook, xhat, setup.risk, few, solver_name)
        )

    schedule = next_plant = None
    if hours := data.known_hours:
        source, averaged = mean_week(week, plant)
        if day := operate(PlantRecourse(plant, source), xhat, averaged, hours, solver_name):
            schedule, next_plant = _schedule(plant, day, horizon), _next_plant(plant, day, hours, horizon)
        else:
            log.warning("The plan has no feasible dispatch for the mean forecast, so there is no schedule.")

    reserve, plan = reserve_worth(hook, xhat, hook.first_stage.table(xhat), sample, solver_name)
    markets_first = sorted(plant.entries, key=lambda entry: entry.asset.physical)
    rows = as_plan_rows(
        (row for e in markets_first for row in plan[e.place]), with_reserve=reserve is not None
    )
    return Operation(fans=fans, plan_rows=rows, reserve=reserve, known=schedule, next_plant=next_plant)


def _schedule(plant: Plant, day: KnownHours, horizon: Horizon) -> Schedule:
    times = horizon.times()
    own = [(entry, mw) for entry, mw in zip(plant.entries, day.supply, strict=True) if entry.asset.physical]
    return Schedule(
        times=[time.isoformat() for time in times[: len(day.price)]] if times else None,
        price=day.price.round(9).tolist(),
        dispatch=[AssetSchedule(kind=e.asset.kind, name=e.title, mw=mw.round(6).tolist()) for e, mw in own],
        injection_mw=sum((mw for _, mw in own), 0.0 * day.price).round(6).tolist(),
    )


def _next_plant(plant: Plant, day: KnownHours, hours: int, horizon: Horizon) -> str | None:
    if day.plant is None:
        log.warning("An asset has no `after` to say what state it reaches, so there is no next_plant.toml.")
        return None
    reached = None
    if start := horizon.start or plant.state_time:
        zone = start.tzinfo
        reached = (start.astimezone(dt.UTC) if zone else start) + dt.timedelta(hours=hours)
        reached = reached.astimezone(zone) if zone else reached
    when = f"at {reached.isoformat()}" if reached else f"after {hours} hours"
    notes = [f"The plant {when}, if schedule.csv is followed. Correct it where things went otherwise."]
    notes += dict.fromkeys(market.next_plant_note(horizon.hours - hours) for market in plant.markets)
    return (
        "".join(f"# {spelt(note)}\n" for note in notes if note)
        + replace(day.plant, state_time=reached).to_toml()
    )
