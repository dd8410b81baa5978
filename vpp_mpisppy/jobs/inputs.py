"""A plant and the scenarios of its week, from what the user gave, and the record of what that was."""

import hashlib
import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vpp_mpisppy.errors import log
from vpp_mpisppy.options import Problem

if TYPE_CHECKING:
    from vpp_mpisppy.plant.portfolio import Plant
    from vpp_mpisppy.readers.week import Week


def read_plant_and_week(problem: Problem, *, wind_is_optional: bool = False) -> tuple["Plant", "Week"]:
    from vpp_mpisppy.readers.plant import paper_case, read_plant
    from vpp_mpisppy.readers.week import load_week

    plant = read_plant(problem.plant) if problem.plant is not None else paper_case(problem.case or 1)
    if wind_is_optional and problem.data.prices is not None and problem.data.wind is None:
        log.info("No --wind, so the scenarios have none.")
        plant = replace(plant, assets=tuple(asset for asset in plant.assets if asset.kind != "wind"))
    week = load_week(problem.data, plant.needs())
    plant.check_horizon(week.source.horizon, str(problem.plant or plant.name))
    _warn_of_excess_wind(problem, plant, week)
    return plant, week


def _warn_of_excess_wind(problem: Problem, plant: "Plant", week: "Week") -> None:
    if week.listed is None or not (farms := plant.of_kind("wind")):
        return
    wind_mw, capacity = week.listed["wind_mw"], sum(farm.capacity_mw for farm in farms)
    if wind_mw.max() > capacity * (1 + 1e-6):
        log.warning(
            f"{problem.data.scenarios}: wind_mw reaches {wind_mw.max():g}, above the farms' {capacity:g} MW. "
            "It is used as it is. Check that it is in MW, and for this plant."
        )


def plant_files(problem: Problem, week: "Week") -> dict[str, str]:
    return hashes([*([] if problem.plant is None else [Path(problem.plant)]), *week.files])


def plant_description(problem: Problem) -> dict[str, Any]:
    data = asdict(problem.data)
    if isinstance(data["prices"], str | os.PathLike):
        data["prices"] = [data["prices"]]
    data["prices"] = data["prices"] and [str(path) for path in data["prices"]]
    chosen = {"case": problem.case or 1} if problem.plant is None else {"plant": problem.plant}
    return {name: str(v) if isinstance(v, os.PathLike) else v for name, v in (chosen | data).items()}


def hashes(paths: list[Path]) -> dict[str, str]:
    return {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}
