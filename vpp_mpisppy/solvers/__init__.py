"""Linear and mixed-integer programs as matrices, and the solvers that take them."""

from functools import partial

from vpp_mpisppy.solvers.checked import CheckedSolver, ColdSeries
from vpp_mpisppy.solvers.highs import HighsSolver
from vpp_mpisppy.solvers.program import Program
from vpp_mpisppy.solvers.series import HighsSeries, Series


def is_highs(name: str) -> bool:
    return name in ("highs", "appsi_highs")


def check_available(name: str) -> None:
    """Refuses a solver that is unknown, not installed, or not for mixed-integer programs."""
    if not is_highs(name):
        from vpp_mpisppy.solvers.through_pyomo import check_solves_milps

        check_solves_milps(name)


def open_solver(name: str, program: Program) -> CheckedSolver:
    """A solver of this Pyomo name, loaded with the program."""
    if is_highs(name):
        return CheckedSolver(name, HighsSolver, program)
    from vpp_mpisppy.solvers.through_pyomo import PyomoSolver

    return CheckedSolver(name, partial(PyomoSolver, name), program)


def open_series(name: str, *, cold: bool = False) -> Series:
    """A solver of this Pyomo name for many linear programs and their duals.

    A warm one takes the numbers as they come, so it is only for those that `needs_no_scaling` passes.
    """
    if not is_highs(name):
        from vpp_mpisppy.solvers.through_pyomo import PyomoSeries, gives_duals

        if gives_duals(name):
            return ColdSeries(partial(open_solver, name)) if cold else PyomoSeries(name)
    return ColdSeries(partial(open_solver, "highs")) if cold else HighsSeries()
