"""Fits the series' models, and writes scenarios and every series as it was understood."""

import numpy as np

from vpp_mpisppy.checks import checks_arguments
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.jobs.inputs import plant_description, plant_files, read_plant_and_week, scenario_model
from vpp_mpisppy.jobs.loading.loaded import FAST_NUM_SCENS
from vpp_mpisppy.jobs.run import Run
from vpp_mpisppy.jobs.setup import first_sample
from vpp_mpisppy.options import Output, Problem, Settings
from vpp_mpisppy.plant.bands import fans, plant_series
from vpp_mpisppy.results.commands import SampleResult
from vpp_mpisppy.results.entries import MeanPrice
from vpp_mpisppy.results.week import PlannedWeek
from vpp_mpisppy.samples import Stream

_MOST_ROWS = 5_000_000


@checks_arguments
def run_sample(
    problem: Problem = Problem(), settings: Settings = Settings(), output: Output | None = None
) -> SampleResult:
    """The scenarios are those that `run_solve` would solve with the same settings."""
    with Run(SampleResult, problem, settings, output) as run:
        if not problem.is_plant:
            raise InputError(
                "`sample` draws prices and wind for a plant. Leave out Problem.module_name and Problem.smps."
            )
        problem, is_unnamed = run.as_begun(problem), problem.case is None and problem.plant is None
        plant, week = run.team.from_root(lambda: read_plant_and_week(problem, wind_is_optional=is_unnamed))
        size, steps = settings.num_scens or FAST_NUM_SCENS, week.source.horizon.steps
        if size * steps > _MOST_ROWS:
            raise InputError(
                f"{size:,} scenarios of {steps} steps are over the limit of {_MOST_ROWS:,} rows. "
                "Lower Settings.num_scens."
            )
        own = {"num_scens": size, "seed": settings.seed, "sampling": settings.sampling}
        files = {"files": run.team.from_root(lambda: plant_files(problem, week.files))}
        run.open(plant_description(problem) | own | files, scenario_model=scenario_model(problem, week))
        data = week.source.draw(first_sample(settings, Stream.OPTIMISATION, size), range(size))
        series = {"price": data.price, "wind_mw": np.zeros_like(data.price)} | plant_series(plant, data)
        means = data.price.mean(axis=1)
        low, high = np.quantile(means, (0.05, 0.95)).tolist()
        run.finish(
            lambda: SampleResult(
                name=plant.name,
                week=PlannedWeek(**week.view()),
                mean_price=MeanPrice(mean=float(means.mean()), low=low, high=high),
                mean_wind_mw=float(series["wind_mw"].mean()),
                fans=fans(plant, data),
                series=series,
                history=list(zip(week.history_times, week.history_prices.tolist(), strict=True)),
                other_history=week.history,
                forecasts=week.forecasts,
            )
        )
    return run.result
