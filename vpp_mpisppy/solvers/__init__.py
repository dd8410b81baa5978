"""Linear and mixed-integer programs as matrices, and the solvers that take them."""

from vpp_mpisppy.solvers.highs import HighsSolver
from vpp_mpisppy.solvers.program import Program, Solver
from vpp_mpisppy.solvers.series import HighsSeries, Series

_HIGHS = ("highs", "appsi_highs")


def check_available(name: str) -> None:
    """Refuses a solver that is unknown, not installed, or not for mixed-integer programs."""
    if name not in _HIGHS:
        from vpp_mpisppy.solvers.through_pyomo import check_solves_milps

        check_solves_milps(name)


def open_solver(name: str, program: Program) -> Solver:
    """A solver of this Pyomo name, loaded with the program."""
    if name in _HIGHS:
        return HighsSolver(program)
    from vpp_mpisppy.solvers.through_pyomo import PyomoSolver

    return PyomoSolver(name, program)


def open_series(name: str) -> Series:
    """A solver of this Pyomo name for many linear programs and their duals."""
    if name in _HIGHS:
        return HighsSeries()
    from vpp_mpisppy.solvers.through_pyomo import PyomoSeries, gives_duals

    return PyomoSeries(name) if gives_duals(name) else HighsSeries()
