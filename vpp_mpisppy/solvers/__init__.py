"""Linear and mixed-integer programs as matrices, and the solvers that take them."""

from vpp_mpisppy.solvers.program import Program, Solver


def open_solver(name: str, program: Program) -> Solver:
    """A solver of this Pyomo name, loaded with the program."""
    if name in ("highs", "appsi_highs"):
        from vpp_mpisppy.solvers.highs import HighsSolver

        return HighsSolver(program)
    from vpp_mpisppy.solvers.through_pyomo import PyomoSolver

    return PyomoSolver(name, program)
