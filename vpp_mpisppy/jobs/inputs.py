"""A plant and the scenarios of its week, from what the user gave, and the record of what that was."""

import datetime as dt
import hashlib
import json
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vpp_mpisppy.data_options import SEVERAL, TABLES, digest, is_pandas
from vpp_mpisppy.errors import log
from vpp_mpisppy.jobs.state_time import check_start
from vpp_mpisppy.options import Problem
from vpp_mpisppy.series import WIND_MW

if TYPE_CHECKING:
    from vpp_mpisppy.plant.portfolio import Plant
    from vpp_mpisppy.readers.week import Week

# Raise this whenever the same inputs come to give other fitted scenarios. Saved tasks are then done again.
FITTED_MODEL_VERSION = 1


def scenario_model(problem: Problem, week: "Week | None") -> int:
    """Its version, for the checkpoint. An ARIMA with nothing joined to it is drawn as it always was."""
    if week is None or problem.data.prices is None:
        return 0
    from vpp_mpisppy.uncertainty.modelled import ModelledScenarios

    return 0 if isinstance(week.source, ModelledScenarios) else FITTED_MODEL_VERSION


def plant_of(problem: Problem) -> "Plant":
    from vpp_mpisppy.readers.plant import paper_case, read_plant

    if problem.plant is None:
        return paper_case(problem.case or 1)
    if isinstance(problem.plant, str | os.PathLike):
        return read_plant(problem.plant)
    return problem.plant if problem.plant.name else replace(problem.plant, name="Plant")


def read_plant_and_week(problem: Problem, *, wind_is_optional: bool = False) -> tuple["Plant", "Week"]:
    from vpp_mpisppy.plant.markets.forward_bet import are_anchored
    from vpp_mpisppy.plant.markets.sold_reserve import with_reserve_it_can_hold
    from vpp_mpisppy.readers.load import load_week

    plant = plant_of(problem)
    has_wind = any(problem.data.tables(name) for name in ("wind", "history"))
    if wind_is_optional and problem.data.prices is not None and not has_wind:
        log.info("No Data.wind, so the scenarios have none.")
        plant = replace(plant, assets=tuple(asset for asset in plant.assets if WIND_MW not in asset.needs()))
    week = load_week(problem.data, plant)
    week = replace(week, anchors_contracts=are_anchored(plant))
    plant = week.priced(plant)
    origin = problem.plant if isinstance(problem.plant, str | os.PathLike) else plant.name
    check_start(problem, plant.state_time, horizon := week.source.horizon, str(origin))
    plant.check_horizon(horizon, str(origin))
    return with_reserve_it_can_hold(plant, horizon, str(origin)), week


def plant_name(problem: Problem, plant: "Plant") -> str:
    return plant.name or (Path(problem.plant).stem if isinstance(problem.plant, str | os.PathLike) else "")


def plant_files(problem: Problem, files: list[Path]) -> dict[str, str]:
    """The SHA-256 of each file, and of the content of each object that stands for one."""
    tables = (item for name in TABLES for item in problem.data.tables(name).items())
    objects = {source: digest(table) for source, table in tables if is_pandas(table)}
    if isinstance(problem.plant, str | os.PathLike):
        return hashes([Path(problem.plant), *files]) | objects
    if problem.plant is not None:
        objects["Problem.plant"] = hashlib.sha256(json.dumps(problem.plant.tables()).encode()).hexdigest()
    return hashes(files) | objects


def plant_description(problem: Problem) -> dict[str, Any]:
    lists = {name: list(map(_described, problem.data.tables(name).values())) or None for name in SEVERAL}
    chosen = {"case": problem.case or 1} if problem.plant is None else {"plant": problem.plant}
    options = chosen | vars(problem.data) | {"price_model": problem.data.fitted_model}
    return {name: _described(value) for name, value in options.items()} | lists


def _described(value: Any) -> Any:
    if is_pandas(value):
        return f"a {type(value).__name__} of {len(value):,} rows"
    if hasattr(value, "assets"):
        return "a Plant built in code"
    return str(value) if isinstance(value, os.PathLike | dt.date | np.datetime64) else value


def hashes(paths: list[Path]) -> dict[str, str]:
    return {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}
