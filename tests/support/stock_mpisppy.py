"""What stock mpi-sppy says of a model, and our commands run in this process."""

import json
import tempfile
from pathlib import Path

import highspy
import pyomo.environ as pyo
from mpisppy.utils import sputils
from mpisppy.utils.cvar import cvar_scenario_creator

from vpp_mpisppy.cli.main import main

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"


def stock_optimum(creator, names, keywords, mean_weight=1.0, cvar_weight=0.0, alpha=0.9):
    """Of mpi-sppy's own extensive form, under its own CVaR transform."""
    if cvar_weight:
        creator = cvar_scenario_creator(
            creator, cvar_mean_weight=mean_weight, cvar_weight=cvar_weight, cvar_alpha=alpha
        )
    form = sputils.create_EF(names, creator, scenario_creator_kwargs=keywords, suppress_warnings=True)
    highspy.Highs.resetGlobalScheduler(True)
    pyo.assert_optimal_termination(
        pyo.SolverFactory("highs").solve(form, options={"mip_rel_gap": 0, "threads": 1})
    )
    return pyo.value(form.EF_Obj)


def command(name, *arguments, out=None):
    """Its results.json. A refusal raises SystemExit."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(out or scratch)
        main([name, "--out", str(out), *map(str, arguments)])
        return json.loads((out / "results.json").read_text())
