"""Finds a working Pyomo interface for a solver's name, and keeps it quiet."""

import difflib
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import pyomo.environ as pyo

from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.solvers.cbc import FullPrecisionCbc
from vpp_mpisppy.solvers.dialects import dialect_of

_SIZE_LIMIT_SIGNS = ("1016", "size limit", "size-limited", "too large", "too many rows")


def new_interface(name: str) -> Any:
    return _create(_working_interface(name))


@contextmanager
def guarded(name: str, shape: tuple[int, int]) -> Iterator[None]:
    """Silences Pyomo and the solver, and words whatever the solver raises as one line."""
    try:
        with _quiet():
            yield
    except RunError:
        raise
    except Exception as error:  # each solver's library has classes of its own
        cause = " ".join(str(error).split())
        if any(sign in cause.lower() for sign in _SIZE_LIMIT_SIGNS):
            raise InputError(
                f"A problem of {shape[0]:,} rows and {shape[1]:,} columns is over the size that the licence "
                f"of '{name}' allows. Use Settings(solver_name='highs'), a smaller problem or a full "
                "licence."
            ) from None
        raise RunError(f"The solver '{name}' failed: {cause} Try Settings(solver_name='highs').") from error


@contextmanager
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Using the Community license")
            yield
    finally:
        logger.setLevel(level)


def _create(interface: str) -> Any:
    if interface == "scip_direct" and interface in pyo.SolverFactory:  # older Pyomo has none
        from vpp_mpisppy.solvers.scip import UnlockedScip

        return UnlockedScip()
    return FullPrecisionCbc() if interface == "cbc" else pyo.SolverFactory(interface)


@cache
def _working_interface(name: str) -> str:
    dialect = dialect_of(name)
    known = name in pyo.SolverFactory
    candidates = dialect.interfaces if known and dialect.interfaces else (name,)
    # CPLEX's licence lies in its binaries, so its executable may have a fuller one than its Python package.
    asks_for_executable = name == "cplex"
    for interface in reversed(candidates) if asks_for_executable else candidates:
        with _quiet():
            if _create(interface).available(exception_flag=False):
                return interface
    if known:
        raise InputError(
            f"The solver '{name}' is not installed. {dialect.how_to_install}, "
            "or use Settings(solver_name='highs')."
        )
    nearest = difflib.get_close_matches(name.lower(), [n for n in pyo.SolverFactory if n[0] != "_"], 1)
    hint = (
        f"Did you mean '{nearest[0]}'?" if nearest else "Use highs, cplex, gurobi, cbc or glpk, for example."
    )
    raise InputError(f"Settings.solver_name: Pyomo knows no solver '{name}'. {hint}")
