"""HiGHS through highspy, without a Pyomo model in between."""

import time
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import RunError
from vpp_mpisppy.solvers.program import Answer, Outcome, Program, unit_of

_FEASIBLE = 1e-7
_STRICTLY_WHOLE = 1e-9
_PIVOTS = 500  # for each row and column, at most
_Status = highspy.HighsModelStatus
_OUTCOMES = {
    _Status.kOptimal: Outcome.OPTIMAL,
    _Status.kInfeasible: Outcome.INFEASIBLE,
    _Status.kUnbounded: Outcome.UNBOUNDED,
    _Status.kTimeLimit: Outcome.LIMIT,
}
_BREAKDOWNS = (_Status.kUnknown, _Status.kSolveError, _Status.kNotset, _Status.kIterationLimit)
# The dual simplex method can break down on rows of very unequal sizes. The primal one, or presolve, may not.
_OTHER_METHODS: tuple[tuple[str, Any, Any], ...] = (("simplex_strategy", 4, 1), ("presolve", "on", "off"))


def release_threads() -> None:
    """HiGHS has one pool of threads in a process, and after a user's own solve refuses another size."""
    highspy.Highs.resetGlobalScheduler(True)


class HighsSolver:
    def __init__(self, program: Program, *, unit: float | None = None) -> None:
        self._unit = unit or unit_of(program.gain)
        self._program = program = program.in_unit(self._unit)  # without later changes
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("threads", 1)
        self.mixed_integer = bool(program.integer.any())
        matrix = program.matrix
        self.highs.passModel(
            matrix.shape[1],
            matrix.shape[0],
            matrix.nnz,
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMaximize),
            program.constant,
            program.gain,
            program.lower,
            program.upper,
            program.row_lower,
            program.row_upper,
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
            program.integer.astype(np.int32),
        )

    def add_rows(self, matrix: csr_array, lower: Floats, upper: Floats) -> None:
        starts, columns = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        self.highs.addRows(len(lower), lower, upper, matrix.nnz, starts, columns, matrix.data)

    def delete_rows(self, rows: Ints) -> None:
        self.highs.deleteRows(len(rows), rows.astype(np.int32))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self.highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def solve(self, *, seconds: float = np.inf, abs_gap: float = 0.0, rel_gap: float = 0.0) -> Answer:
        # HiGHS counts a linear program's time over all its solves.
        spent = 0.0 if self.mixed_integer else self.highs.getRunTime()
        self.highs.setOptionValue("time_limit", spent + max(seconds, 0.0))
        if not self.mixed_integer:
            # With vast numbers the simplex method can cycle, and would then take all the time allowed.
            size = self.highs.getNumRow() + self.highs.getNumCol()
            self.highs.setOptionValue("simplex_iteration_limit", min(_PIVOTS * size, 2**31 - 1))
            return self._answer(self._run()).times(self._unit)
        self.highs.setOptionValue("mip_abs_gap", abs_gap / self._unit)
        self.highs.setOptionValue("mip_rel_gap", rel_gap)
        began, answer = time.perf_counter(), self._answer(self._run())
        if answer.outcome is Outcome.OPTIMAL and self._leaks(answer.x):
            self.highs.clearSolver()
            self.highs.setOptionValue("mip_feasibility_tolerance", _STRICTLY_WHOLE)
            self.highs.setOptionValue("time_limit", max(seconds - (time.perf_counter() - began), 0.0))
            answer = self._answer(self._run())
        return answer.times(self._unit)

    def _leaks(self, x: Floats | None) -> bool:
        """Whether the point is feasible only while its integer columns are not quite whole."""
        program = self._program
        return x is not None and program.allows(x) and not program.allows(program.rounded(x))

    def _run(self) -> Outcome:
        self.highs.run()
        if self.highs.getModelStatus() not in _OUTCOMES:
            # A stale basis, or presolve's "unbounded or infeasible": a plain cold solve mostly settles it.
            self._run_cold()
        status = self.highs.getModelStatus()
        if status == _Status.kUnboundedOrInfeasible:
            return self._unbounded_or_infeasible()
        if status not in _OUTCOMES:
            raise RunError(
                f"HiGHS ended with '{self.highs.modelStatusToString(status)}'. "
                "Check the model for very large or very small numbers, or try another --solver-name."
            )
        return _OUTCOMES[status]

    def _run_cold(self) -> None:
        """HiGHS's tolerance is absolute: with values in the billions, no arithmetic meets the usual one."""
        solution = self.highs.getSolution()
        size = np.abs([*solution.col_value, *solution.row_value]).max(initial=0.0)
        self.highs.clearSolver()
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("primal_feasibility_tolerance", np.clip(1e-13 * size, _FEASIBLE, 1e-2))
        self.highs.run()
        for option, other, usual in _OTHER_METHODS:
            if self.highs.getModelStatus() in _BREAKDOWNS:
                self.highs.clearSolver()
                self.highs.setOptionValue(option, other)
                self.highs.run()
                self.highs.setOptionValue(option, usual)
        self.highs.setOptionValue("primal_feasibility_tolerance", _FEASIBLE)

    def _unbounded_or_infeasible(self) -> Outcome:
        gain = np.array(self.highs.getLp().col_cost_)
        columns = np.arange(len(gain), dtype=np.int32)
        self.highs.changeColsCost(len(gain), columns, 0.0 * gain)
        self.highs.run()
        outcome = _OUTCOMES.get(self.highs.getModelStatus(), Outcome.INFEASIBLE)
        self.highs.changeColsCost(len(gain), columns, gain)
        return Outcome.UNBOUNDED if outcome is Outcome.OPTIMAL else outcome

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
