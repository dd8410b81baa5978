"""The extensive form, built by mpi-sppy with its own CVaR transform. It shares nothing with the cuts."""

from typing import Any, TypeGuard

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.lshaped.distributed import normalised
from vpp_mpisppy.lshaped.solution import Progress, Solution, StopRules, no_plan_in_time
from vpp_mpisppy.model import Model, probability_of
from vpp_mpisppy.model.supplement import undecided
from vpp_mpisppy.quiet_mpisppy import sputils
from vpp_mpisppy.risk import Expectation, MeanCVaR, RiskMeasure
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.program import Answer, Outcome
from vpp_mpisppy.solvers.scaling import money_unit
from vpp_mpisppy.solvers.translate import Translation, active_objective, translate_model
from vpp_mpisppy.solvers.verify import value_of, verify
from vpp_mpisppy.subproblems.integer import integral_point


def needs_one_solve(risk: RiskMeasure) -> TypeGuard[MeanCVaR]:
    """Whether mpi-sppy's transform gives this measure. Any other takes one more solve for each cut on it."""
    return isinstance(risk, MeanCVaR)


def solve_extensive(
    model: Model, sample: Sample, risk: RiskMeasure, rules: StopRules, progress: Progress | None = None
) -> Solution:
    """`progress` is that of a solve which this one is to finish."""
    progress = progress or Progress(rules)
    # The solver scales a plain objective itself.
    in_rows = list(risk.terms()) != [Expectation()] and not model.extensive_form
    unit = money_unit(model.first_scenario(sample).program) if in_rows else 1.0
    scenarios, probabilities = _scenarios(model, sample)
    first_stage = model.first_stage_of(next(iter(scenarios.values())))
    objectives = [active_objective(scenario) for scenario in scenarios.values()]
    form = _join(model, scenarios, risk, unit)

    def solve() -> tuple[Answer, Floats, Floats | None]:
        answer, x = _solve(model, translate_model(form, first_stage), progress, unit)
        if not model.extensive_form:
            return answer, x, None
        profits = np.zeros(sample.size)
        profits[probabilities > 0] = [model.sign * value_of(objective.expr) for objective in objectives]
        return answer, x, profits

    if needs_one_solve(risk):
        answer, x, profits = solve()
        progress.offer(model.plan(x), answer.objective, profits)
        progress.tighten(max(answer.bound, answer.objective))
        progress.end_iteration(answer.objective)
        return progress.solution(
            "gap_closed" if answer.outcome is Outcome.OPTIMAL else "time_limit", probabilities
        )

    # Any other measure is met by cuts on the scenarios' profits.
    form.profits = pyo.Var(range(len(objectives)))
    form.estimates, form.cuts = pyo.Var(range(len(terms := risk.terms()))), pyo.ConstraintList()
    for profit, objective in zip(form.profits.values(), objectives, strict=True):
        form.cuts.add(profit == model.sign * objective.expr)
    active_objective(form).expr = model.sign * pyo.sum_product(
        dict(enumerate(terms.values())), form.estimates
    )
    subproblems = None if model.extensive_form else model.load(sample, range(sample.size))
    profits, stop, seen = np.zeros(sample.size), None, set[bytes]()
    while not stop:
        for term, estimate in zip(terms, form.estimates.values(), strict=True):
            weights = term.weights(profits, probabilities)[0] if seen else probabilities
            form.cuts.add(estimate <= pyo.sum_product(weights[probabilities > 0].tolist(), form.profits))
        seen.add(profits.round(9).tobytes())
        answer, x, profits = solve()
        if subproblems:  # the form leaves loose the recourse of scenarios that no binding cut weighs
            profits = subproblems.profits(x)
        assert profits is not None
        progress.offer(model.plan(x), value := risk.value(profits, probabilities), profits)
        progress.tighten(answer.bound)
        progress.end_iteration(value)
        repeats = profits.round(9).tobytes() in seen and len(form.cuts) > len(objectives) + len(terms)
        stop = progress.reason_to_stop(timed_out=answer.outcome is Outcome.LIMIT, repeats=repeats)
    return progress.solution(stop, probabilities)


def _solve(model: Model, translation: Translation, progress: Progress, unit: float) -> tuple[Answer, Floats]:
    """The answer, and its first-stage point."""
    program, rules = translation.program, progress.rules
    solver = open_solver(model.solver_name, program)
    answer = solver.solve(seconds=max(progress.seconds_left, 0.0), rel_gap=rules.rel_gap).times(unit)
    if answer.outcome is Outcome.UNBOUNDED:
        raise InputError(
            "The extensive form is unbounded. Look for a variable that lacks a bound, or a cost with the "
            "wrong sign. If only rare scenarios limit the plan, raise Settings.num_scens."
        )
    if answer.outcome is Outcome.INFEASIBLE:
        cure = model.infeasibility_hint or "Check the model's limits."
        raise InputError(f"The extensive form is infeasible. {cure}")
    if answer.x is None:
        raise no_plan_in_time()
    point = integral_point(program, answer.x)
    verify(translation, point, "the extensive form")
    if not model.hook:
        _check_supplement(model, translation, point, rules)
    x = point[: translation.first_stage_columns]
    return answer, model.lift(x) if model.hook else x


def _scenarios(model: Model, sample: Sample) -> tuple[dict[str, Any], Floats]:
    """Those that can happen, and the probabilities of all."""
    names = model.scenario_names(sample, range(sample.size))
    scenarios = {str(name): model.scenario(sample, name) for name in names}
    if len({id(scenario) for scenario in scenarios.values()}) < len(names):
        raise InputError(
            "Two scenarios have one name, or are one Pyomo model. Give each its own name, and have "
            "scenario_creator return a new model each time."
        )
    probabilities = normalised(np.array([probability_of(scenario) for scenario in scenarios.values()]))
    for scenario, probability in zip(scenarios.values(), probabilities.tolist(), strict=True):
        scenario._mpisppy_probability = probability
    return {name: scenario for name, scenario in scenarios.items() if probability_of(scenario)}, probabilities


def _join(model: Model, scenarios: dict[str, Any], risk: RiskMeasure, unit: float) -> Any:
    """The objective is in this unit of money, and so are the CVaR's rows."""
    for scenario in scenarios.values():
        scenario._mpisppy_node_list[0].surrogate_vardatas.clear()  # a plan holds them, so they are shared
        if unit != 1:
            active_objective(scenario).expr /= unit
        if needs_one_solve(risk):
            _add_stock_cvar(scenario, risk)
    if model.extensive_form:
        return model.extensive_form(scenarios)
    return sputils.create_EF(list(scenarios), scenarios.__getitem__, suppress_warnings=True)


def _check_supplement(model: Model, translation: Translation, point: Floats, rules: StopRules) -> None:
    """A plan leaves out the supplementary variables, so the values that it implies must do as well."""
    program, x = translation.program, point[: translation.first_stage_columns]
    lifted = model.lift(model.plan(x))
    for column in np.flatnonzero(~np.isclose(lifted, x, rtol=1e-5, atol=1e-5))[:1]:
        answer = open_solver(model.solver_name, program.fixing(lifted)).solve(rel_gap=rules.rel_gap)
        value = float(program.objective @ point) + program.constant
        if answer.x is None or answer.bound < value - max(rules.tolerance(value), 1e-6 * abs(value)):
            raise undecided(translation.variables[column])


def _add_stock_cvar(scenario: Any, risk: MeanCVaR) -> None:
    from mpisppy.utils.cvar import add_cvar

    # mpi-sppy takes no α of 0, whose tail is the entire distribution.
    mean, tail = (
        (risk.mean_weight, risk.cvar_weight) if risk.alpha else (risk.mean_weight + risk.cvar_weight, 0)
    )
    if (mean, tail) == (1, 0):
        return
    if hasattr(scenario, "WITH_CVAR"):
        raise InputError(
            "The scenarios already hold mpi-sppy's CVaR transform. Leave it out, or give Settings(beta=0)."
        )
    root = scenario._mpisppy_node_list[0]
    root.nonant_list = list(root.nonant_vardata_list)  # the transform appends to it, and it may be no list
    add_cvar(scenario, cvar_mean_weight=mean, cvar_weight=tail, cvar_alpha=risk.alpha or 0.5)
