"""Plan a virtual power plant's week under risk, with confidence bounds.

>>> from vpp_mpisppy import Problem, Settings, run_saa
>>> result = run_saa(Problem(case=2), Settings(beta=0.5))  # doctest: +SKIP
"""

import importlib
from typing import TYPE_CHECKING, Any

from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.options import Output, Problem, Settings
from vpp_mpisppy.paper.design import Study
from vpp_mpisppy.parallel.failure import end_job_on_failure
from vpp_mpisppy.parallel.host import library_import
from vpp_mpisppy.parallel.launch import start_alone_if_child
from vpp_mpisppy.version import __version__ as __version__

if TYPE_CHECKING:
    from vpp_mpisppy.jobs.backtest.run import run_backtest
    from vpp_mpisppy.jobs.frontier import run_frontier
    from vpp_mpisppy.jobs.gap import run_gap
    from vpp_mpisppy.jobs.saa import run_saa
    from vpp_mpisppy.jobs.sample import run_sample
    from vpp_mpisppy.jobs.solve import run_solve
    from vpp_mpisppy.jobs.study import run_study
    from vpp_mpisppy.plant.asset import Asset, Decision, Parts, Recourse
    from vpp_mpisppy.plant.assets.battery import Battery
    from vpp_mpisppy.plant.assets.hydro import Hydro
    from vpp_mpisppy.plant.assets.load import Load
    from vpp_mpisppy.plant.assets.solar import Solar
    from vpp_mpisppy.plant.assets.thermal.unit import Thermal
    from vpp_mpisppy.plant.assets.wind import WindFarm
    from vpp_mpisppy.plant.markets.forward import Contract
    from vpp_mpisppy.plant.markets.grid import Grid
    from vpp_mpisppy.plant.markets.reserve import Reserve
    from vpp_mpisppy.plant.portfolio import Plant
    from vpp_mpisppy.plugin.hub import lshaped_hub
    from vpp_mpisppy.plugin.mmw import MMWConfidenceIntervals
    from vpp_mpisppy.results.commands import (
        BacktestResult,
        FrontierResult,
        GapResult,
        Result,
        SaaResult,
        SampleResult,
        SolveResult,
        StudyResult,
    )
    from vpp_mpisppy.samples import Sample
    from vpp_mpisppy.subproblems.recourse import BatchRecourse, Scenarios
    from vpp_mpisppy.uncertainty.normals import standard_normals

__all__ = [
    "Asset",
    "BacktestResult",
    "BatchRecourse",
    "Battery",
    "Contract",
    "Data",
    "Decision",
    "FrontierResult",
    "GapResult",
    "Grid",
    "Hydro",
    "InputError",
    "Load",
    "MMWConfidenceIntervals",
    "Output",
    "Parts",
    "Plant",
    "Problem",
    "Recourse",
    "Reserve",
    "Result",
    "RunError",
    "SaaResult",
    "Sample",
    "SampleResult",
    "Scenarios",
    "Settings",
    "Solar",
    "SolveResult",
    "Study",
    "StudyResult",
    "Thermal",
    "WindFarm",
    "lshaped_hub",
    "run_backtest",
    "run_frontier",
    "run_gap",
    "run_saa",
    "run_sample",
    "run_solve",
    "run_study",
    "standard_normals",
]


# Imported on first use, so that --help comes back at once.
_LAZY = {
    "jobs.backtest.run": "run_backtest",
    "jobs.frontier": "run_frontier",
    "jobs.gap": "run_gap",
    "jobs.saa": "run_saa",
    "jobs.sample": "run_sample",
    "jobs.solve": "run_solve",
    "jobs.study": "run_study",
    "plant.asset": "Asset Decision Parts Recourse",
    "plant.assets.battery": "Battery",
    "plant.markets.forward": "Contract",
    "plant.assets.hydro": "Hydro",
    "plant.assets.load": "Load",
    "plant.markets.reserve": "Reserve",
    "plant.assets.solar": "Solar",
    "plant.assets.thermal.unit": "Thermal",
    "plant.assets.wind": "WindFarm",
    "plant.markets.grid": "Grid",
    "plant.portfolio": "Plant",
    "plugin.hub": "lshaped_hub",
    "plugin.mmw": "MMWConfidenceIntervals",
    "results.commands": "BacktestResult FrontierResult GapResult Result SaaResult SampleResult SolveResult "
    "StudyResult",
    "samples": "Sample",
    "subproblems.recourse": "BatchRecourse Scenarios",
    "uncertainty.normals": "standard_normals",
}


def _import(name: str) -> Any:
    for home in (home for home, names in _LAZY.items() if name in names.split()):
        with library_import():
            return globals().setdefault(name, getattr(importlib.import_module(f"{__name__}.{home}"), name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # or a type checker would let every misspelt name pass
    __getattr__ = _import

start_alone_if_child()
end_job_on_failure()
