"""The extensive form, built by mpi-sppy with its own CVaR transform. It shares nothing with the cuts."""

import time
from typing import Any

import numpy as np

from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.lshaped.integer_recourse import whole_point
from vpp_mpisppy.lshaped.solution import Solution, StopRules
from vpp_mpisppy.lshaped.spread import normalised
from vpp_mpisppy.model import Model, probability_of
from vpp_mpisppy.quiet_mpisppy import sputils
from vpp_mpisppy.risk import MeanCVaR
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.program import Outcome, unit_of
from vpp_mpisppy.solvers.translate import active_objective, translate_model


def solve_extensive(model: Model, sample: Sample, risk: MeanCVaR, rules: StopRules) -> Solution:
    began = time.perf_counter()
    unit = unit_of(model.first_scenario(sample).program.gain)
    extensive_form, first_stage = _build(model, sample, risk, unit)
    program = translate_model(extensive_form, first_stage).program
    seconds = max(rules.time_limit - (time.perf_counter() - began), 0.0)
    answer = open_solver(model.solver_name, program).solve(seconds=seconds, rel_gap=rules.rel_gap).times(unit)
    if answer.outcome is Outcome.UNBOUNDED:
        raise InputError(
            "The extensive form is unbounded. Look for a variable that lacks a bound, or a cost with the "
            "wrong sign. If only rare scenarios limit the plan, raise --num-scens."
        )
    if answer.outcome is Outcome.INFEASIBLE:
        hint = model.hook.infeasibility_hint if model.hook else ""
        raise InputError("The extensive form is infeasible. " + (hint or "Check the model's limits."))
    if answer.x is None:
        raise RunError("No feasible plan was found before the time limit. Raise --time-limit.")
    x = whole_point(program, answer.x)[: len(first_stage)]
    bound = max(answer.bound, answer.objective)
    return Solution(
        model.plan(model.lift(x) if model.hook else x),
        answer.objective,
        bound,
        "optimal" if answer.outcome is Outcome.OPTIMAL else "time_limit",
        1,
        time.perf_counter() - began,
        np.array([[answer.objective, answer.objective, bound]]),
    )


def _build(model: Model, sample: Sample, risk: MeanCVaR, unit: float) -> tuple[Any, list[Any]]:
    """The objective is in this unit of money, and so are the CVaR's rows."""
    names = model.scenario_names(sample, range(sample.size))
    scenarios = {str(name): model.scenario(sample, name) for name in names}
    if len({id(scenario) for scenario in scenarios.values()}) < len(names):
        raise InputError(
            "Two scenarios have one name, or are one Pyomo model. Give each its own name, and have "
            "scenario_creator return a new model each time."
        )
    probabilities = normalised(np.array([probability_of(scenario) for scenario in scenarios.values()]))
    first_stage = model.first_stage_of(scenarios[str(names[0])])
    for scenario, probability in zip(scenarios.values(), probabilities.tolist(), strict=True):
        scenario._mpisppy_probability = probability
        scenario._mpisppy_node_list[0].surrogate_vardatas.clear()  # a plan holds them, so they are shared
        if unit != 1:
            active_objective(scenario).expr /= unit
        _add_risk(scenario, risk)
    return sputils.create_EF(list(scenarios), scenarios.__getitem__, suppress_warnings=True), first_stage


def _add_risk(scenario: Any, risk: MeanCVaR) -> None:
    from mpisppy.utils.cvar import add_cvar

    # mpi-sppy takes no α of 0, whose tail is the whole distribution.
    mean, tail = (
        (risk.mean_weight, risk.cvar_weight) if risk.alpha else (risk.mean_weight + risk.cvar_weight, 0)
    )
    if (mean, tail) == (1, 0):
        return
    if hasattr(scenario, "WITH_CVAR"):
        raise InputError(
            "The scenarios already hold mpi-sppy's CVaR transform. Leave it out, or give --beta 0."
        )
    root = scenario._mpisppy_node_list[0]
    root.nonant_list = list(root.nonant_vardata_list)  # the transform appends to it, and it may be no list
    add_cvar(scenario, cvar_mean_weight=mean, cvar_weight=tail, cvar_alpha=risk.alpha or 0.5)
