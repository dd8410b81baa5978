"""Refuses spokes that cannot work with our hub, or whose bounds would be for another problem."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from mpisppy.cylinders.spwindow import Field

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.model import probability_of
from vpp_mpisppy.solvers.translate import translate

Cylinder = Mapping[str, Any]  # as WheelSpinner holds it
_NOT_SENT = {
    Field.DUALS: "progressive hedging's weights W",
    Field.CROSS_SCENARIO_COST: "cross-scenario costs",
}
_VECTORS = ("objective", "constant", "row_lower", "row_upper", "lower", "upper", "integer")


def check_spokes(hub: Cylinder, spokes: Sequence[Cylinder]) -> None:
    sent = {field for spoke in spokes for field in spoke["spcomm_class"].send_fields}
    for spoke in spokes:
        name = spoke["spcomm_class"].__name__
        for field in _NOT_SENT.keys() & set(spoke["spcomm_class"].receive_fields) - sent:
            raise InputError(
                f"The spoke {name} needs {_NOT_SENT[field]}, which an L-shaped hub does not have. "
                "For an outer bound, use the subgradient spoke."
            )
        if difference := _difference(hub["opt_kwargs"], spoke["opt_kwargs"]):
            raise InputError(
                f"The spoke {name} {difference}, so its bounds would not be the hub's. Build it on "
                'hub["opt_kwargs"]["scenario_creator"], with the names and keywords that the hub was given.'
            )


def _difference(ours: Cylinder, theirs: Cylinder) -> str | None:
    """Creators cannot be compared, so their first and last scenarios are."""
    names = ours["all_scenario_names"]
    if list(theirs["all_scenario_names"]) != names:
        return "has other scenario names"
    for name in dict.fromkeys([names[0], names[-1]]):
        own, other = (
            cylinder["scenario_creator"](name, **(cylinder.get("scenario_creator_kwargs") or {}))
            for cylinder in (ours, theirs)
        )
        if hasattr(own, "WITH_CVAR") != hasattr(other, "WITH_CVAR"):
            return "is risk neutral" if hasattr(own, "WITH_CVAR") else "has a CVaR that the hub has not"
        if hasattr(own, "WITH_CVAR") and own._mpisppy_cvar_eta.bounds != other._mpisppy_cvar_eta.bounds:
            return "has another eta_lb or eta_ub"
        if not _same(own, other):
            return f"has other weights, another level or other data in scenario '{name}'"
    return None


def _same(own: Any, other: Any) -> bool:
    pairs = zip(_numbers(own), _numbers(other), strict=True)
    return all(np.shape(x) == np.shape(y) and np.allclose(x, y, rtol=1e-12, atol=1e-12) for x, y in pairs)


def _numbers(scenario: Any) -> list[Any]:
    translation = translate(scenario)
    program, matrix = translation.program, translation.program.matrix
    outline = translation.sign, translation.first_stage_columns, probability_of(scenario)
    return [*outline, matrix.data, matrix.indices, matrix.indptr, *(getattr(program, v) for v in _VECTORS)]
