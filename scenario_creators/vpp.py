"""The virtual power plant as an mpi-sppy model module.

python -m mpisppy.generic_cylinders --module-name scenario_creators.vpp --case 2 --num-scens 5 \\
    --EF --EF-solver-name highs
"""

from dataclasses import fields
from functools import lru_cache
from typing import Any

from pyomo.common.config import ConfigValue

from vpp_mpisppy.cli import options
from vpp_mpisppy.cli.flags import as_flags, flag
from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import spelling
from vpp_mpisppy.jobs.inputs import read_plant_and_week
from vpp_mpisppy.jobs.loading import SLOW_NUM_SCENS
from vpp_mpisppy.options import Problem
from vpp_mpisppy.plant.module import (
    batch_recourse,
    scenario_creator,
    scenario_denouement,
    scenario_names_creator,
)
from vpp_mpisppy.quiet_mpisppy import config

__all__ = [
    "batch_recourse",
    "inparser_adder",
    "kw_creator",
    "scenario_creator",
    "scenario_denouement",
    "scenario_names_creator",
]


def inparser_adder(cfg: Any) -> None:
    cfg.num_scens_optional()
    for option in options.PLANT + options.DATA + options.FILE_HINTS:
        several = "nargs" in option.more
        value = ConfigValue(None, list if several else option.type, option.help)
        value.declare_as_argument(flag(option.name), **(option.more if several else {}))
        if (key := _key(option.name)) not in cfg:
            cfg.declare(key, value)


def _key(name: str) -> str:
    """mpi-sppy keeps the number of a sample's first scenario under `start`."""
    return "start_time" if name == "start" else name


@spelling(as_flags)
def kw_creator(cfg: Any) -> dict[str, Any]:
    """A `--scenarios` file is taken as it is, unless `--num-scens` is not its count: then it is drawn from.

    Drivers that draw many samples, such as MMW, say so by setting `_mpisppy_probability`.
    """
    values = {field.name: cfg.get(_key(field.name)) for field in fields(Data)}
    given = {name: value for name, value in values.items() if value is not None}
    given["slopes"] = options.slopes_in(cfg.get("slope") or ())
    plant, week = _read(Problem(case=cfg.get("case"), plant=cfg.get("plant"), data=Data(**given)))
    if cfg.get("num_scens") is None and isinstance(cfg, config.Config):
        cfg.quick_assign("num_scens", int, week.listed_count or SLOW_NUM_SCENS)
    as_listed = cfg.get("num_scens") in (None, week.listed_count) and cfg.get("_mpisppy_probability") is None
    return {"plant": plant, "source": week.listed if as_listed and week.listed else week.source}


# mpi-sppy's confidence intervals ask for the keywords anew for each batch.
_read = lru_cache(maxsize=1)(read_plant_and_week)
