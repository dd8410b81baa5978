"""SCIP that lets other threads run. Pyomo's call holds Python's lock, so that no signal could be answered."""

from typing import Any

from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect


class UnlockedScip(LegacySolverWrapper, ScipDirect):
    def _create_solver_model(self, *arguments: Any) -> tuple[Any, ...]:
        model, *rest = super()._create_solver_model(*arguments)
        return _Unlocked(model), *rest


class _Unlocked:
    def __init__(self, model: Any) -> None:
        self._model = model
        self.optimize = getattr(model, "optimizeNogil", model.optimize)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)
