"""Our L-shaped method as the hub of mpi-sppy's wheel. `hub.py` builds the dictionary that names these."""

from dataclasses import replace
from typing import Any

import numpy as np
from mpisppy.cylinders.hub import Hub
from mpisppy.cylinders.spwindow import Field
from mpisppy.spbase import SPBase

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError, RunError, log, spelling
from vpp_mpisppy.lshaped.distributed import normalised
from vpp_mpisppy.lshaped.solution import Progress, Solution, SpokeBounds, StopRules, cure
from vpp_mpisppy.lshaped.strategy import Method, solve_sample
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.failure import end_job
from vpp_mpisppy.parallel.host import library_call
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.plugin.config import as_config
from vpp_mpisppy.plugin.hub_spokes import check_spokes
from vpp_mpisppy.risk import CVaR, MeanCVaR, value_at_risk
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers import open_solver
from vpp_mpisppy.solvers.translate import translate

_SOLVER_TOLERANCE = 1e-6


class RiskAverseLShaped(SPBase):
    """Its Pyomo scenarios are those of the spokes. They size the buffers, and hold the final solution."""

    def __init__(self, options: dict[str, Any], **stock_arguments: Any) -> None:
        super().__init__(options, **stock_arguments)
        self.model: Model = options["model"]
        self.sample: Sample = options["sample"]
        self.risk: MeanCVaR = options["risk"]
        self.rules: StopRules = options["rules"]
        self.has_var: bool = options["has_var"]
        self.sign = -1 if self.is_minimizing else 1
        own = [scenario._mpisppy_probability for scenario in self.local_scenarios.values()]
        self._probabilities = normalised(np.concatenate(self.mpicomm.allgather(own)))

    def nonants(self, xhat: Floats, profits: Floats) -> Floats:
        """The plan as the spokes know it: under CVaR, followed by its VaR."""
        if not self.has_var:
            return xhat
        return np.append(xhat, self.sign * self._thresholds(profits)[1])

    def check_var_bounds(self, solution: Solution) -> None:
        """Bounds on the VaR can only lower a plan's value. If they spare the best plan, it stays the best."""
        if not self.has_var:
            return
        assert solution.profits is not None
        var, allowed = self._thresholds(solution.profits)
        free, bounded = (
            CVaR(self.risk.alpha).lower_bound(solution.profits, self._probabilities, np.array([threshold]))
            for threshold in (var, allowed)
        )
        if self.risk.cvar_weight * (free - bounded) > _SOLVER_TOLERANCE * max(abs(solution.objective), 1.0):
            side = "lb" if self.sign * allowed > self.sign * var else "ub"
            raise InputError(
                f"eta_{side} is {self.sign * allowed:g}, and the VaR of the hub's plan is "
                f"{self.sign * var:g}. With the VaR cut off the objective is no CVaR, and the hub cannot "
                f"solve it. Widen eta_{side} (--cvar-eta-{side}), or leave it out."
            )

    def _thresholds(self, profits: Floats) -> tuple[float, float]:
        """In profits: the VaR, and the nearest value that the bounds of the scenarios' VaR allow."""
        var = value_at_risk(profits, self._probabilities, self.risk.alpha)
        low, high = next(iter(self.local_scenarios.values()))._mpisppy_cvar_eta.bounds
        ends = -np.inf if low is None else low, np.inf if high is None else high
        return var, self.sign * float(np.clip(self.sign * var, *ends))

    def hold(self, solution: Solution) -> None:
        """Put the plan and its recourse into the scenarios, where mpi-sppy's writers look for them."""
        assert solution.profits is not None
        nonants = self.nonants(solution.xhat, solution.profits)
        profit_of = dict(zip(self.all_scenario_names, solution.profits.tolist(), strict=True))
        for name, scenario in self.local_scenarios.items():
            self._fill(name, nonants, profit_of[name])
            if self.scenario_denouement is not None:
                self.scenario_denouement(self.cylinder_rank, name, scenario)
        self.first_stage_solution_available = self.tree_solution_available = True

    def _fill(self, name: str, nonants: Floats, profit: float) -> None:
        scenario = self.local_scenarios[name]
        translation = translate(scenario)
        # At the true VaR a pure CVaR would not care for the recourse of a scenario outside the tail.
        fixed = np.append(nonants[:-1], self.sign * profit) if self.has_var else nonants
        x = open_solver(self.model.solver_name, translation.program.fixing(fixed)).solve().x
        if x is None:
            raise RunError(f"Scenario '{name}' has no recourse for the hub's plan, though it had one before.")
        x[: len(nonants)] = nonants
        for variable, value in zip(translation.variables, x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        if self.has_var:
            scenario._mpisppy_cvar_excess.set_value(self.sign * min(profit - self.sign * nonants[-1], 0.0))


class RiskAverseHub(Hub):
    """It values the spokes' plans itself and trusts no inner bound, so the best plan is always here."""

    send_fields = (*Hub.send_fields, Field.NONANTS_VALS)
    receive_fields = (Field.OBJECTIVE_OUTER_BOUND, Field.BEST_XHAT)
    opt: RiskAverseLShaped

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._progress = Progress(self.opt.rules)
        self._sent_objective = -np.inf
        self._offers: list[Floats] = []
        self._spoke_bounds: dict[int, float] = {}  # the best of each, in profits
        self._distrusted: set[int] = set()
        self._team = Team.of(self.cylinder_comm)
        try:
            self._team.from_root(lambda: check_spokes(self.communicators[0], self.communicators[1:]))
        except InputError as error:
            end_job(error)  # The spokes wait inside MPI, where no exception can reach them.

    def setup_hub(self) -> None:
        """The stock hub warns here of spokes that this one does not need."""

    @library_call()
    @spelling(as_config)
    def main(self) -> None:
        opt = self.opt
        (found,) = solve_sample(
            opt.model,
            opt.sample,
            [opt.risk],
            opt.rules,
            self._team,
            method=Method.LSHAPED_ONLY,
            exchange=self._exchange,
        )
        self._progress = replace(
            self._progress,
            xhat=found.xhat,
            objective=found.objective,
            bound=found.bound,
            profits=found.profits,
        )
        self.sync()
        self.solution = found
        if not self.is_converged() and found.status != "optimal":
            self._warn(
                f"The hub stopped at its {found.status.replace('_', ' ')} before it converged, with the best "
                "plan so far. " + cure(found.stalled)
            )

    @library_call()
    def finalize(self) -> None:
        try:
            self.opt.check_var_bounds(self.solution)
        except InputError as error:
            if self.fullcomm.Get_size() > 1:
                end_job(error)
            self.free_windows()
            raise
        self.opt.hold(self.solution)

    def hub_finalize(self) -> None:
        super().hub_finalize()
        if self.opt.has_var and self.last_ob_idx != self.strata_rank:
            self._warn(
                "The outer bound is a spoke's. Under CVaR it holds only if the spoke reported no failed "
                f"solve. The hub's own is {self.opt.sign * self._progress.bound:.10g}."
            )

    def _exchange(self, progress: Progress) -> SpokeBounds:
        self._progress = progress
        self.sync()
        if self.global_rank == 0:
            self.screen_trace()
        offers, self._offers = self._offers, []
        # The loop cannot take a bound back, so it hears of a spoke's only when that ends the solve.
        return (
            SpokeBounds(self._proven_bound(), offers, stop=True)
            if self.is_converged()
            else SpokeBounds(plans=offers)
        )

    def sync(self) -> None:
        self.BestInnerBound = self.InnerBoundUpdate(self.opt.sign * float(self._progress.objective))
        self._send_plan()
        self.receive_outerbounds()
        self._receive_plans()
        self.send_boundsout()

    def is_converged(self) -> bool:
        objective = self._progress.objective
        tolerance = max(self.opt.rules.tolerance(objective), self.options["abs_gap"])
        return bool(np.isfinite(objective) and self._proven_bound() - objective <= tolerance)

    def _proven_bound(self) -> float:
        """The free VaR can make a spoke's subproblem unbounded, and mpi-sppy then sums in a stale bound."""
        return min([self._progress.bound, *([] if self.opt.has_var else self._spoke_bounds.values())])

    def current_iteration(self) -> int:
        return len(self._progress.trace)

    def receive_innerbounds(self) -> None:
        """The plans behind them arrive through `_receive_plans`."""

    def receive_outerbounds(self) -> None:
        for spoke, values in self._news(Field.OBJECTIVE_OUTER_BOUND):
            if np.isfinite(bound := self.opt.sign * float(values[0])):
                self._spoke_bounds[spoke] = min(bound, self._spoke_bounds.get(spoke, np.inf))
        self._drop_beaten_bounds()
        bounds = {self.strata_rank: self._progress.bound} | self._spoke_bounds
        self.last_ob_idx = best = min(
            bounds, key=lambda cylinder: max(bounds[cylinder], self._progress.objective)
        )
        outer = self.opt.sign * float(max(bounds[best], self._progress.objective))
        if outer != self.BestOuterBound:
            self.latest_ob_char = getattr(
                self.communicators[best]["spcomm_class"], "converger_spoke_char", "*"
            )
        self.BestOuterBound: float = outer

    def _drop_beaten_bounds(self) -> None:
        objective = self._progress.objective
        for spoke, bound in list(self._spoke_bounds.items()):
            if bound < objective - _SOLVER_TOLERANCE * max(abs(objective), 1.0):
                self._distrusted.add(spoke)
                del self._spoke_bounds[spoke]
                self._warn(
                    f"The spoke {self.communicators[spoke]['spcomm_class'].__name__} sent the outer bound "
                    f"{self.opt.sign * bound:g}, which the hub's plan beats. Its bounds are left out."
                )

    def _warn(self, text: str) -> None:
        if self._team.is_root:
            log.warning(text)

    def _send_plan(self) -> None:
        progress = self._progress
        if progress.xhat is None or progress.profits is None or progress.objective <= self._sent_objective:
            return
        self._sent_objective, buffer = progress.objective, self.send_buffers[Field.NONANTS_VALS]
        buffer[:] = np.tile(self.opt.nonants(progress.xhat, progress.profits), len(self.opt.local_scenarios))
        self.put_send_buffer(buffer, Field.NONANTS_VALS)

    def _receive_plans(self) -> None:
        for _, values in self._news(Field.BEST_XHAT):
            # Each of the spoke's scenarios gives the same plan, then any VaR, then its own value.
            xhat = values[: self.opt.nonant_length - self.opt.has_var].copy()
            if np.isfinite(xhat).all():
                self._offers.append(xhat)

    def _news(self, field: Field) -> list[tuple[int, Floats]]:
        """Collective: what the spokes have put into this field since it was last read."""
        return [
            (spoke, buffer.value_array())
            for spoke, _, buffer in self.receive_field_spcomms[field]
            if self.get_receive_buffer(buffer, field, spoke) and spoke not in self._distrusted
        ]
