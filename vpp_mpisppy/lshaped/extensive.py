"""The extensive form, built by mpi-sppy with its own CVaR transform. It shares nothing with the cuts."""

import time
from typing import Any

import numpy as np

from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.lshaped.solution import Solution, StopRules
from vpp_mpisppy.lshaped.spread import normalised
from vpp_mpisppy.model import Model, probability_of
from vpp_mpisppy.quiet_mpisppy import sputils
from vpp_mpisppy.risk import MeanCVaR
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.program import Outcome
from vpp_mpisppy.solvers.translate import translate_model


def solve_extensive(model: Model, sample: Sample, risk: MeanCVaR, rules: StopRules) -> Solution:
    began = time.perf_counter()
    extensive_form, first_stage = _build(model, sample, risk)
    program = translate_model(extensive_form, first_stage).program
    seconds = max(rules.time_limit - (time.perf_counter() - began), 0.0)
    answer = open_solver(model.solver_name, program).solve(seconds=seconds, rel_gap=rules.rel_gap)
    if answer.outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
        hint = model.hook.infeasibility_hint if model.hook and answer.outcome is Outcome.INFEASIBLE else ""
        raise InputError(
            f"The extensive form is {answer.outcome.value}. " + (hint or "Check the model's limits.")
        )
    if answer.x is None:
        raise RunError("No feasible plan was found before the time limit. Raise --time-limit.")
    x = np.where(program.integer, answer.x.round(), answer.x)[: len(first_stage)] + 0.0
    bound = max(answer.bound, answer.objective)
    return Solution(
        model.plan(model.lift(x)),
        answer.objective,
        bound,
        "optimal" if answer.outcome is Outcome.OPTIMAL else "time_limit",
        1,
        time.perf_counter() - began,
        np.array([[answer.objective, answer.objective, bound]]),
    )


def _build(model: Model, sample: Sample, risk: MeanCVaR) -> tuple[Any, list[Any]]:
    from mpisppy.utils.cvar import add_cvar

    names = model.scenario_names(sample, range(sample.size))
    scenarios = {name: model.scenario(sample, name) for name in names}
    probabilities = normalised(np.array([probability_of(scenario) for scenario in scenarios.values()]))
    first_stage = list(scenarios[names[0]]._mpisppy_node_list[0].nonant_vardata_list)
    alpha = risk.alpha
    for scenario, probability in zip(scenarios.values(), probabilities.tolist(), strict=True):
        scenario._mpisppy_probability = probability
        # mpi-sppy takes no α of 0, whose tail is the whole distribution.
        weights = (risk.mean_weight, risk.cvar_weight) if alpha else (risk.mean_weight + risk.cvar_weight, 0)
        if weights != (1, 0):
            add_cvar(scenario, cvar_mean_weight=weights[0], cvar_weight=weights[1], cvar_alpha=alpha or 0.5)
    return sputils.create_EF(names, scenarios.__getitem__, suppress_warnings=True), first_stage
