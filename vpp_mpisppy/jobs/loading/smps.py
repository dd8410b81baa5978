"""Loads an SMPS problem."""

import os
from pathlib import Path
from typing import Any

from vpp_mpisppy.errors import log
from vpp_mpisppy.jobs.inputs import hashes
from vpp_mpisppy.jobs.loading.loaded import SLOW_NUM_SCENS, Loaded, model_of
from vpp_mpisppy.options import MOST_SCENARIOS_IN_A_SOLVE, Problem, Settings
from vpp_mpisppy.parallel.team import Team


def load_smps(problem: Problem, settings: Settings, team: Team, take_list: bool) -> Loaded:
    from vpp_mpisppy.plugin import smps_module as smps
    from vpp_mpisppy.readers.smps import read_smps

    given: Any = problem.smps
    several = not isinstance(given, str | os.PathLike)
    folder = Path(given[0] if several else given)
    read = team.from_root(lambda: read_smps(given if several else folder))
    count = read.scenario_count
    listed = take_list and settings.num_scens is None and count is not None and count <= smps.MOST_LISTED
    num_scens = count if listed and count else settings.num_scens or SLOW_NUM_SCENS
    if take_list and not listed and settings.num_scens is None:
        log.info(
            f"{folder} has too many scenarios to list, so {num_scens} are drawn. "
            "Set Settings.num_scens for more."
        )
    model = model_of(smps, lambda _: {"problem": read, "listed": listed}, num_scens, settings)
    files = team.from_root(lambda: hashes(read.files))
    description = {"smps": [str(path) for path in given] if several else str(folder)}
    drawn_from = None
    if count and count <= MOST_SCENARIOS_IN_A_SOLVE and not take_list:
        drawn_from = model_of(smps, lambda _: {"problem": read, "listed": True}, count, settings)
    return Loaded(problem, folder.resolve().name, model, description, files, listed, drawn_from)
