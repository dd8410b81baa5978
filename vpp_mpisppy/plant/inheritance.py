"""A `build` that extends its parent's keeps the parts that it does not pass on."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import is_dataclass, replace
from functools import wraps
from typing import Any

import pyomo.environ as pyo

from vpp_mpisppy.errors import InputError

# The assets and parts of the builds that the running one has called.
_called: ContextVar[list[tuple[Any, Any]] | None] = ContextVar("called", default=None)


def keeping_parts(build: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(build)
    def whole_build(asset: Any, block: Any, scenario: Any, *further: Any, **keywords: Any) -> Any:
        called: list[tuple[Any, Any]] = []
        token = _called.set(called)
        try:
            parts = build(asset, block, scenario, *further, **keywords)
        finally:
            _called.reset(token)
        if not is_dataclass(parts):  # `build_asset` tells the user
            return parts
        if parents := [its for one, its in called if one is asset]:
            parts = _completed(parts, parents, scenario.read, f"{type(asset).__name__}.build")
            _keep_own_bounds(block, parts.bounded)
        if (outer := _called.get()) is not None:
            outer.append((asset, parts))
        return parts

    return whole_build


def _completed(parts: Any, parents: list[Any], read: set[str], method: str) -> Any:
    """Refuses where the subclass may have meant to replace what it left out."""
    kept: dict[str, Any] = {}
    for name in ("decisions", "auxiliaries", "bounded"):
        given = {id(variable) for variable in getattr(parts, name)}
        inherited = [variable for parent in parents for variable in getattr(parent, name)]
        if lost := [variable for variable in inherited if id(variable) not in given]:
            if name == "bounded" and (given or len(parents) > 1):
                raise InputError(
                    f"{method} leaves its parent's {lost[0].name} out of `Parts.bounded`, so it has no "
                    "bounds. List the parent's `parts.bounded` too, and give their limits in `bounds`."
                )
            kept[name] = [*lost, *getattr(parts, name)]
    for series in sorted({name for parent in parents for name in parent.priced} - parts.priced.keys()):
        if series in read or len(parents) > 1:
            raise InputError(
                f"{method} drops what its parent's `Parts.priced` has at {series!r}, and may count it in its "
                f"own way. Pass on `priced=parts.priced`, or give {series!r} zeros there if it does."
            )
        kept["priced"] = {**kept.get("priced", parts.priced), series: parents[0].priced[series]}
    if not pyo.is_potentially_variable(parts.profit) and pyo.value(parts.profit) == 0:
        kept["profit"] = sum(parent.profit for parent in parents)
    return replace(parts, **kept)


def _keep_own_bounds(block: Any, bounded: list[Any]) -> None:
    """Each scenario sets the bounds of these variables anew, so those that a subclass set become rows."""
    for variable in bounded:
        if variable.has_lb() or variable.has_ub():
            if block.component("own_bounds") is None:
                block.own_bounds = pyo.ConstraintList()
            block.own_bounds.add((variable.lb, variable, variable.ub))
            variable.bounds = (None, None)
