"""What differs between the solvers that Pyomo drives: the interface to use, and the names of options."""

import math
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Dialect:
    # Pyomo's names for the solver: the interface that stays warm, then the one that runs its executable.
    interfaces: tuple[str, ...] = ()
    how_to_install: str = "Install it so that Pyomo finds it"
    options: dict[str, float | str] = field(default_factory=dict)  # such as one thread
    rel_gap: str | None = None
    abs_gap: str | None = None
    seconds: str | None = None
    integer_seconds: bool = False
    # The relative error of the bound that Pyomo reports, which for some solvers it reads from their log.
    bound_error: float = 0.0

    def settings(self, seconds: float, abs_gap: float, rel_gap: float = 0.0) -> dict[str, float | str]:
        settings = dict(self.options)
        if self.rel_gap:
            settings[self.rel_gap] = rel_gap
        if self.abs_gap:
            settings[self.abs_gap] = abs_gap
        if self.seconds:
            # Always given, since a warm solver would keep the last limit.
            limit = min(max(seconds, 0.01), 2e6)
            settings[self.seconds] = math.ceil(limit) if self.integer_seconds else limit
        return settings


_DIALECTS = {
    "cplex": Dialect(
        ("cplex_persistent", "cplex"),
        "Install it with 'pip install cplex'",
        {"threads": 1, "mip_tolerances_integrality": 1e-9},
        "mip_tolerances_mipgap",
        "mip_tolerances_absmipgap",
        "timelimit",
    ),
    "gurobi": Dialect(
        ("gurobi_persistent", "gurobi"),
        "Install it with 'pip install gurobipy'",
        {"Threads": 1, "IntFeasTol": 1e-9},
        "MIPGap",
        "MIPGapAbs",
        "TimeLimit",
    ),
    "xpress": Dialect(
        ("xpress_persistent",),
        "Install it with 'pip install xpress'",
        {"threads": 1},
        "miprelstop",
        "mipabsstop",
        "timelimit",
    ),
    "mosek": Dialect(
        ("mosek_persistent",),
        "Install it with 'pip install mosek'",
        {"iparam.num_threads": 1},
        "dparam.mio_tol_rel_gap",
        "dparam.mio_tol_abs_gap",
        "dparam.optimizer_max_time",
    ),
    "scip": Dialect(
        ("scip_direct", "scip"),
        "Install it with 'pip install pyscipopt'",
        {"display/verblevel": 0},
        "limits/gap",
        "limits/absgap",
        "limits/time",
    ),
    "cbc": Dialect(
        ("cbc",),
        "Put its 'cbc' program on the PATH (Debian: apt install coinor-cbc)",
        {"increment": 1e-9, "integerTolerance": 1e-9},
        "ratioGap",
        "allowableGap",
        "seconds",
        bound_error=1e-5,
    ),
    "glpk": Dialect(
        ("glpk",),
        "Put its 'glpsol' program on the PATH (Debian: apt install glpk-utils)",
        # Its presolvers drop a row that tightens a bound by less than 0.001.
        {"nopresol": "", "nointopt": ""},
        seconds="tmlim",
        integer_seconds=True,
    ),
}


def solver_of(name: str) -> str:
    """`cplex`, `cplex_direct` and `appsi_cplex` all name one solver."""
    return name.removeprefix("appsi_").split("_")[0]


def dialect_of(name: str) -> Dialect:
    return _DIALECTS.get(solver_of(name), Dialect())
