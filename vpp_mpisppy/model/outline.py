"""What all scenarios of a model must have in common, and what one scenario must keep from call to call."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.solvers.program import Program
from vpp_mpisppy.solvers.translate import (
    active_objective,
    first_stage_variables,
    integrality,
    supplementary_variables,
)


@dataclass(frozen=True)
class Outline:
    names: list[str]  # of the first-stage variables
    integer: list[bool]
    minimises: bool
    states_probability: bool

    @classmethod
    def of(cls, scenario: Any) -> "Outline":
        variables = first_stage_variables(scenario) + supplementary_variables(scenario)
        return cls(
            [variable.name for variable in variables],
            integrality(variables).tolist(),
            active_objective(scenario).is_minimizing(),
            stated_probability(scenario) is not None,
        )

    def difference(self, first: "Outline") -> str | None:
        """From the first scenario's, with the cure. Variables are matched by position, as in mpi-sppy."""
        if len(self.names) != len(first.names):
            return (
                f"has {len(self.names)} first-stage variables, not {len(first.names)}. List the same in each"
            )
        for name, other, integral, other_integral in zip(
            self.names, first.names, self.integer, first.integer, strict=True
        ):
            if name != other and name in first.names:
                return f"lists '{name}' in the place of '{other}'. List first-stage variables in one order"
            if integral != other_integral:
                return f"has another domain for '{name}'. Make it an integer in every scenario, or in none"
        if self.minimises != first.minimises:
            return "has an objective of the other sense. Minimise in every scenario, or maximise in every one"
        if self.states_probability != first.states_probability:
            return (
                "differs in whether _mpisppy_probability is a number. Give one in every scenario, or in none"
            )
        return None


def stated_probability(scenario: Any) -> float | None:
    if hasattr(scenario, "PySP_prob"):
        raise InputError(
            "The scenario has a PySP_prob, which mpi-sppy refuses too. Set _mpisppy_probability."
        )
    probability = getattr(scenario, "_mpisppy_probability", None)
    if probability is None or (isinstance(probability, str) and probability == "uniform"):
        return None
    try:
        return float(probability() if callable(probability) else probability)  # Pyomo's numbers are called
    except (TypeError, ValueError):
        raise InputError(f"_mpisppy_probability is {probability!r}. Give a number, or 'uniform'.") from None


def probability_of(scenario: Any) -> float:
    """Up to a factor that the sample's scenarios share."""
    probability = stated_probability(scenario)
    return 1.0 if probability is None else probability


def checksums(program: Program) -> Floats:
    """They depend on the program's numbers, large and small, but not on the order of rows and columns."""
    sides = (program.row_lower, program.row_upper, program.lower, program.upper)
    parts = (program.objective, np.array([program.constant]), program.matrix.data, *sides)
    return np.array([np.arcsinh(part[np.isfinite(part)]).sum() for part in parts])
