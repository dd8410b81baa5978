"""The extensive form, built by mpi-sppy with its own CVaR transform. It shares nothing with the cuts."""

from typing import Any, TypeGuard

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.lshaped.distributed import normalised
from vpp_mpisppy.lshaped.master.problem import key_of
from vpp_mpisppy.lshaped.solution import Progress, Solution, Stop, StopRules, no_plan_in_time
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
    progress, form = progress or Progress(rules), _ExtensiveForm(model, sample, risk)
    stop = form.solve(progress) if needs_one_solve(risk) else form.solve_with_cuts(progress)
    return progress.solution(stop, form.probabilities)


class _ExtensiveForm:
    def __init__(self, model: Model, sample: Sample, risk: RiskMeasure) -> None:
        self._model, self._sample, self._risk = model, sample, risk
        # The solver scales an objective itself, but not one that also enters rows, as a CVaR's does.
        in_rows = list(risk.terms()) != [Expectation()] and not model.extensive_form
        self._unit = money_unit(model.first_scenario(sample).program) if in_rows else 1.0
        scenarios, self.probabilities = _scenarios(model, sample)
        self._first_stage = model.first_stage_of(next(iter(scenarios.values())))
        self._objectives = [active_objective(scenario) for scenario in scenarios.values()]
        self._form = _join(model, scenarios, risk, self._unit)

    def solve(self, progress: Progress) -> Stop:
        answer, x = self._optimise(progress)
        profits = self._profits_in_form() if self._model.extensive_form else None
        progress.offer(self._model.plan(x), answer.objective, profits)
        progress.tighten(max(answer.bound, answer.objective))
        progress.end_iteration(answer.objective)
        return "gap_closed" if answer.outcome is Outcome.OPTIMAL else "time_limit"

    def solve_with_cuts(self, progress: Progress) -> Stop:
        """Each term of the risk measure gets an estimate, under cuts on the scenarios' profits."""
        model, form, probabilities, terms = self._model, self._form, self.probabilities, self._risk.terms()
        form.profits = pyo.Var(range(len(self._objectives)))
        form.estimates, form.cuts = pyo.Var(range(len(terms))), pyo.ConstraintList()
        for profit, objective in zip(form.profits.values(), self._objectives, strict=True):
            form.cuts.add(profit == model.sign * objective.expr)
        active_objective(form).expr = model.sign * pyo.sum_product(list(terms.values()), form.estimates)
        # The form does not optimise the recourse of scenarios that no binding cut weighs.
        subproblems = None if model.extensive_form else model.load(self._sample, range(self._sample.size))
        weights, seen = [probabilities] * len(terms), set[bytes]()
        while True:
            for own, estimate in zip(weights, form.estimates.values(), strict=True):
                form.cuts.add(estimate <= pyo.sum_product(own[probabilities > 0].tolist(), form.profits))
            answer, x = self._optimise(progress)
            profits = subproblems.profits(x) if subproblems else self._profits_in_form()
            progress.offer(model.plan(x), value := self._risk.value(profits, probabilities), profits)
            progress.tighten(answer.bound)
            progress.end_iteration(value)
            key = key_of(profits)
            if stop := progress.reason_to_stop(
                timed_out=answer.outcome is Outcome.LIMIT, repeats=key in seen
            ):
                return stop
            seen.add(key)
            weights = [term.weights(profits, probabilities)[0] for term in terms]

    def _profits_in_form(self) -> Floats:
        profits = np.zeros(self._sample.size)
        profits[self.probabilities > 0] = [self._model.sign * value_of(own.expr) for own in self._objectives]
        return profits

    def _optimise(self, progress: Progress) -> tuple[Answer, Floats]:
        """The solver's answer, and its first-stage point."""
        model, rules = self._model, progress.rules
        translation = translate_model(self._form, self._first_stage)
        solver = open_solver(model.solver_name, translation.program)
        answer = solver.solve(seconds=max(progress.seconds_left, 0.0), rel_gap=rules.rel_gap)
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
        point = integral_point(translation.program, answer.x)
        verify(translation, point, "the extensive form")
        if not model.hook:
            _check_supplement(model, translation, point, rules)
        x = point[: translation.first_stage_columns]
        return answer.times(self._unit), model.lift(x) if model.hook else x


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
