"""HiGHS through highspy, without a Pyomo model in between."""

import time
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import RunError
from vpp_mpisppy.solvers.program import Answer, Outcome, Program
from vpp_mpisppy.solvers.scaling import RESCALE, SOLVER_CURE, is_moderate

_FEASIBLE = 1e-7
_STRICT_INTEGRALITY = 1e-9
_PIVOTS = 500  # for each row and column, at most
_BY_LARGEST_ENTRY = 4
_Status = highspy.HighsModelStatus
_OUTCOMES = {
    _Status.kOptimal: Outcome.OPTIMAL,
    _Status.kInfeasible: Outcome.INFEASIBLE,
    _Status.kUnbounded: Outcome.UNBOUNDED,
    _Status.kTimeLimit: Outcome.LIMIT,
}
_FAILED, _FINE = highspy.HighsStatus.kError, highspy.HighsStatus.kOk


def release_threads() -> None:
    """HiGHS keeps its pool of threads after a solve, and then refuses to solve with another number."""
    highspy.Highs.resetGlobalScheduler(True)


def accepted(status: highspy.HighsStatus, what: str) -> None:
    """For changes of bounds and costs. The only warning is of bounds that cross, which a solve reports."""
    if status == _FAILED:
        raise RunError(f"HiGHS refused {what}. {RESCALE}.")


class HighsSolver:
    def __init__(self, program: Program) -> None:
        self._program = program  # without later changes
        self.highs = highspy.Highs()
        self.set_option("output_flag", False)
        self.set_option("threads", 1)
        self.mixed_integer = bool(program.integer.any())
        matrix = program.matrix
        status = self.highs.passModel(
            matrix.shape[1],
            matrix.shape[0],
            matrix.nnz,
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMaximize),
            program.constant,
            program.objective,
            program.lower,
            program.upper,
            program.row_lower,
            program.row_upper,
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
            program.integer.astype(np.int32),
        )
        self._check_loaded(status, np.count_nonzero(matrix.data))

    def add_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> None:
        starts, columns = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        entries = self.highs.getNumNz() + np.count_nonzero(matrix.data)
        status = self.highs.addRows(len(lower), lower, upper, matrix.nnz, starts, columns, matrix.data)
        self._check_loaded(status, entries)
        # Its usual scaling takes geometric means. One faint entry throws them off, and the simplex cycles.
        if not is_moderate(matrix):
            self.set_option("simplex_scale_strategy", _BY_LARGEST_ENTRY)

    def _check_loaded(self, status: highspy.HighsStatus, entries: int | np.integer) -> None:
        accepted(status, "a constraint")
        if status != _FINE and self.highs.getNumNz() < entries:
            raise RunError(f"HiGHS dropped a coefficient as too small. {RESCALE}.")

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        accepted(self.highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper), "a bound")

    def set_option(self, option: str, value: Any) -> None:
        if self.highs.setOptionValue(option, value) != _FINE:
            raise RunError(f"HiGHS refused {value} for its option '{option}'.")

    def run(self) -> highspy.HighsModelStatus:
        """Others in this process may use HiGHS before and after, with any number of threads."""
        release_threads()
        failed = self.highs.run() == _FAILED
        release_threads()
        # A run that fails may leave the status of the one before.
        return _Status.kSolveError if failed else self.highs.getModelStatus()

    def solve(self, *, seconds: float = np.inf, abs_gap: float = 0.0, rel_gap: float = 0.0) -> Answer:
        # HiGHS counts a linear program's time over all its solves.
        spent = 0.0 if self.mixed_integer else self.highs.getRunTime()
        self.set_option("time_limit", spent + max(seconds, 0.0))
        if not self.mixed_integer:
            # With vast numbers the simplex method can cycle, and would then take all the time allowed.
            size = self.highs.getNumRow() + self.highs.getNumCol()
            self.set_option("simplex_iteration_limit", min(_PIVOTS * size, 2**31 - 1))
            return self._answer(self._run())
        self.set_option("mip_abs_gap", abs_gap)
        self.set_option("mip_rel_gap", rel_gap)
        began, answer = time.perf_counter(), self._answer(self._run())
        if answer.outcome is Outcome.OPTIMAL and self._leaks(answer.x):
            self.highs.clearSolver()
            self.set_option("mip_feasibility_tolerance", _STRICT_INTEGRALITY)
            self.set_option("time_limit", max(seconds - (time.perf_counter() - began), 0.0))
            answer = self._answer(self._run())
        return answer

    def _leaks(self, x: Floats | None) -> bool:
        """Whether the point is feasible only while its integer columns are not quite integral."""
        program = self._program
        return x is not None and program.allows(x) and not program.allows(program.rounded(x))

    def _run(self) -> Outcome:
        if (status := self.run()) not in _OUTCOMES:
            # A stale basis, or presolve's "unbounded or infeasible": a plain cold solve mostly settles it.
            status = self._run_cold()
        if status == _Status.kUnboundedOrInfeasible:
            status = self._unbounded_or_infeasible()
        if status not in _OUTCOMES:
            raise RunError(f"HiGHS ended with '{self.highs.modelStatusToString(status)}'. {SOLVER_CURE}")
        return _OUTCOMES[status]

    def _run_cold(self) -> highspy.HighsModelStatus:
        """HiGHS's tolerance is absolute: with values in the billions, no arithmetic meets the usual one."""
        solution = self.highs.getSolution()
        size = np.abs([*solution.col_value, *solution.row_value]).max(initial=0.0)
        self.highs.clearSolver()
        self.set_option("presolve", "off")
        self.set_option(
            "primal_feasibility_tolerance", float(np.clip(np.nan_to_num(1e-13 * size), _FEASIBLE, 1e-2))
        )
        status = self.run()
        self.set_option("primal_feasibility_tolerance", _FEASIBLE)
        return status

    def _unbounded_or_infeasible(self) -> highspy.HighsModelStatus:
        """Without an objective, nothing is unbounded."""
        coefficients = np.array(self.highs.getLp().col_cost_)
        columns = np.arange(len(coefficients), dtype=np.int32)
        accepted(self.highs.changeColsCost(len(coefficients), columns, 0.0 * coefficients), "a cost")
        status = self.run()
        accepted(self.highs.changeColsCost(len(coefficients), columns, coefficients), "a cost")
        meanings = {_Status.kOptimal: _Status.kUnbounded, _Status.kUnboundedOrInfeasible: _Status.kInfeasible}
        return meanings.get(status, status)

    def _answer(self, outcome: Outcome) -> Answer:
        if outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
            return Answer(outcome)
        info, solution = self.highs.getInfo(), self.highs.getSolution()
        x, objective = np.array(solution.col_value), info.objective_function_value
        if self.mixed_integer:
            if info.primal_solution_status != int(highspy.SolutionStatus.kSolutionStatusFeasible):
                return Answer(outcome, bound=info.mip_dual_bound)
            return Answer(outcome, x, objective, info.mip_dual_bound)
        if outcome is Outcome.LIMIT:
            return Answer(outcome)
        return Answer(
            outcome, x, objective, objective, np.array(solution.row_dual), np.array(solution.col_dual)
        )
