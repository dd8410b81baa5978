"""Profits and cuts of linear programs that differ only in prices and in some bounds, without a solver."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import csr_array

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.solvers.interior.presolve import Presolved, SecondStage
from vpp_mpisppy.solvers.program import TOLERANCE, Program
from vpp_mpisppy.solvers.scaling import needs_no_scaling
from vpp_mpisppy.subproblems.sharpening import nearer_core, touches

FEWEST_ROWS = 50  # with fewer, a solver needs little more time than it takes to presolve
_MOST_WORK = 1e7  # multiplications for a factorisation, each of which needs a stored index
_MOST_COST = 1e6  # beyond it, a bound that is missed within the tolerance earns real money
_STEP_TO_CORE = 1e-4


class CoupledDispatch:
    """The first `split` columns are the first stage, and the `varying` ones have a scenario's bounds.

    A scenario earns `prices @ (sold @ columns + sold_anyway)` besides the program's objective.
    """

    def __init__(
        self, program: Program, split: int, varying: Ints, sold: csr_array, sold_anyway: Floats
    ) -> None:
        self.program, self.split, self.stage = program, split, SecondStage(program, split, varying)
        self.sold_first, self.sold_anyway = sold[:, :split], sold_anyway
        self.earning = csr_array(sold[:, split:].T)
        self.presolved = lru_cache(2)(lambda point: Presolved(self.stage, np.frombuffer(point)))

    @classmethod
    def of(
        cls, program: Program, split: int, varying: Ints, sold: csr_array, sold_anyway: Floats
    ) -> "CoupledDispatch | None":
        """None for a program that is integer, has extreme numbers, or is too small or too dense to gain."""
        second = program.part(slice(None), slice(split, None))
        if second.integer.any() or len(second.row_lower) < FEWEST_ROWS or not second.matrix.nnz:
            return None
        if not needs_no_scaling(second) or np.abs(second.objective).max() > _MOST_COST:
            return None
        if np.bincount(second.matrix.indices).max() ** 3 > _MOST_WORK:  # a column's rows fill in completely
            return None
        dispatch = cls(program, split, varying, sold, sold_anyway)
        return dispatch if dispatch.stage.work <= _MOST_WORK else None

    def at(self, x: Floats, prices: Floats, lower: Floats, upper: Floats) -> "Dispatched":
        return Dispatched(self, x.astype(float), prices, lower, upper)


class Dispatched:
    """Some scenarios at one point. `profits` are NaN where no optimum was proved."""

    def __init__(
        self, dispatch: CoupledDispatch, x: Floats, prices: Floats, lower: Floats, upper: Floats
    ) -> None:
        """The last three have a column for each scenario."""
        self.dispatch, self.x, self.inputs = dispatch, x, (prices, lower, upper)
        program, split = dispatch.program, dispatch.split
        self._presolved = dispatch.presolved(x.tobytes())
        # Sparse products add up in one order, whatever the number of scenarios.
        self._gain = program.objective[split:, None] + dispatch.earning @ prices
        settled = csr_array((dispatch.sold_first @ x + dispatch.sold_anyway)[None]) @ prices
        constant = program.constant + program.objective[:split] @ x + settled[0]
        beyond = np.maximum(program.lower[:split] - x, x - program.upper[:split]).max(initial=0.0)
        if beyond > TOLERANCE or not self._presolved.may_be_feasible:
            constant[:] = np.nan
        self.profits, self.duals = self._presolved.maximise(self._gain, constant, lower, upper)

    def cuts(self, weights: Floats, core: Floats | None = None) -> Floats:
        """Sharpened toward `core`, if there is one. Only scenarios with a profit may have a weight."""
        used = np.flatnonzero(weights.any(axis=0))
        if core is None or not len(used) or np.array_equal(core, self.x):
            return self._cuts(weights)
        point = nearer_core(self.x, core, _STEP_TO_CORE)
        nearby = self.dispatch.at(point, *(part[:, used] for part in self.inputs))
        profits, others = self.profits[used], weights.copy()
        touching = touches(nearby._heights(self.x) - profits, profits)
        others[:, used[touching]] = 0.0
        return nearby._cuts(weights[:, used] * touching) + self._cuts(others)

    @cached_property
    def _row_duals(self) -> Floats:
        return self._presolved.row_duals(self._gain, self.duals)

    def _heights(self, x: Floats) -> Floats:
        """Of each scenario's cut."""
        dispatch, move = self.dispatch, x - self.x
        direct = (
            dispatch.program.objective[: dispatch.split] @ move + dispatch.sold_first @ move @ self.inputs[0]
        )
        return self.profits + direct - dispatch.stage.technology @ move @ self._row_duals

    def _cuts(self, weights: Floats) -> Floats:
        dispatch = self.dispatch
        if not (used := weights.any(axis=0)).any():
            return np.zeros((len(weights), 1 + dispatch.split))
        slopes = np.outer(weights.sum(axis=1), dispatch.program.objective[: dispatch.split])
        slopes += (weights @ self.inputs[0].T) @ dispatch.sold_first
        slopes -= (weights @ self._row_duals.T) @ dispatch.stage.technology
        return np.column_stack([weights[:, used] @ self.profits[used] - slopes @ self.x, slopes])
