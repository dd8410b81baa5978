"""What a plan means for the operator: the schedule of the known hours, and doubts about its contracts."""

from typing import Any

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import log
from vpp_mpisppy.jobs.run import ModelRun
from vpp_mpisppy.plant.batch import PlantRecourse
from vpp_mpisppy.plant.operation import operate
from vpp_mpisppy.plant.position import bet_on_the_mean
from vpp_mpisppy.report.numbers import amount
from vpp_mpisppy.samples import Sample


def daily_routine(run: ModelRun, hook: PlantRecourse, xhat: Floats, sample: Sample) -> dict[str, Any]:
    """The fields of a `PlanResult` that --known-hours adds."""
    horizon, hours = hook.source.horizon, run.problem.data.known_hours
    if not hours:
        return {}
    if (day := operate(hook, xhat, sample, hours, run.settings.solver_name)) is None:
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
    when = (
        f"at {times[len(day.price)].isoformat()}"
        if times and hours < horizon.hours
        else f"after {hours} hours"
    )
    comment = f"# The plant {when}, if schedule.csv is followed. Correct it where things went otherwise.\n"
    if hook.plant.of_kind("contract"):
        left = horizon.hours - hours
        ending = f"They end in {left} hours, so plan with --hours {left}" if left else "They have ended"
        comment += f"# The plan's contracts count as signed. {ending}, or replace them.\n"
    if hook.plant.of_kind("reserve"):
        comment += "# The plan's reserves count as sold. Shorten sold_mw to the blocks that really are.\n"
    return {"known": schedule, "next_plant": comment + day.plant.to_toml()}


def warn_of_bet(run: ModelRun, hook: PlantRecourse, xhat: Floats, sample: Sample) -> None:
    """Only a fitted mean is ours. A forward price or a list of scenarios is the user's own view."""
    data, week = run.problem.data, run.loaded.week
    assert week is not None
    if data.prices is None or data.forward_price is not None or data.known_hours >= hook.source.horizon.hours:
        return
    if week.anchors_contracts:
        return
    few = Sample(sample.start, min(sample.size, 1024 if run.model.is_fast else 64), sample.sobol)
    if hook.plant.of_kind("contract") and (
        bet := bet_on_the_mean(hook, xhat, run.risk, few, run.settings.solver_name)
    ):
        log.warning(
            f"The plan's position rests mainly on our mean price, {amount(week.mean_price.mean(), 4)}, "
            f"differing from the contracts' prices: it expects {amount(bet, 3)} from that. The market "
            "usually knows better than a price history. Give its price with --forward-price."
        )
