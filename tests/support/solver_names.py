"""The solvers to test with. One that is not installed is skipped."""

import pytest

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.solvers import check_available


def installed(name):
    try:
        check_available(name)
    except InputError as error:
        pytest.skip(str(error))
    return name


OTHER_SOLVERS = ["cplex", "cbc", "glpk", "gurobi", "scip", "xpress"]
SOLVERS = ["highs", *OTHER_SOLVERS]
