"""Fits the price and wind models, and writes scenarios and the history as it was understood."""

from typing import Any

import numpy as np

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.jobs.inputs import plant_description, plant_files, read_plant_and_week
from vpp_mpisppy.jobs.loading import FAST_NUM_SCENS
from vpp_mpisppy.jobs.result import Result
from vpp_mpisppy.jobs.run import recording
from vpp_mpisppy.options import Output, Problem, Settings
from vpp_mpisppy.plant.bands import fans, plant_series
from vpp_mpisppy.report.files import history_csv, scenarios_csv
from vpp_mpisppy.samples import Stream, batches

_MOST_ROWS = 5_000_000


def run_sample(
    problem: Problem = Problem(), settings: Settings = Settings(), output: Output | None = None
) -> Result:
    """The scenarios are those that `run_solve` would solve with the same settings."""
    if not problem.is_plant:
        raise InputError("`sample` draws prices and wind for a plant. Leave out --module-name and --smps.")
    with recording("sample", output) as record:
        with record.listening():
            no_plant_named = problem.case is None and problem.plant is None
            plant, week = record.team.from_root(
                lambda: read_plant_and_week(problem, wind_is_optional=no_plant_named)
            )
        size, hours = settings.num_scens or FAST_NUM_SCENS, week.source.horizon.steps
        if size * hours > _MOST_ROWS:
            raise InputError(
                f"{size:,} scenarios of {hours} hours are over the limit of {_MOST_ROWS:,} rows. "
                "Lower --num-scens."
            )
        own = {"num_scens": size, "seed": settings.seed, "sampling": settings.sampling}
        record.open(
            plant_description(problem)
            | own
            | {"files": record.team.from_root(lambda: plant_files(problem, week))}
        )
        (sample,) = batches(settings.seed, Stream.OPTIMISATION, size, 1, sobol=settings.sampling == "sobol")
        data = week.source.draw(sample, range(size))
        series = {"price": data.price, "wind_mw": np.zeros_like(data.price)} | plant_series(plant, data)

        def results() -> dict[str, Any]:
            means = data.price.mean(axis=1)
            return {
                "sense": "max",
                "name": plant.name,
                "week": week.view(),
                "mean_price": {
                    "mean": means.mean(),
                    "low": np.quantile(means, 0.05),
                    "high": np.quantile(means, 0.95),
                },
                "mean_wind_mw": series["wind_mw"].mean(),
                "bands": fans(plant, data),
            }

        def files() -> dict[str, str]:
            history = {"history.csv": history_csv(week.history_times, week.history_prices)}
            return {"scenarios.csv": scenarios_csv(series)} | (history if week.history_times else {})

        return record.finish(results, files)
