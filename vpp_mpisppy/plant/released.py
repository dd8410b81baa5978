"""What a subclass of an asset may rely on, since earlier releases promised it. Our own code relies on none.

It can call any documented method, even one that no parent defines. Its `build` keeps the parts that it does
not pass on from its parent's, and it does not inherit a method that restates what it has overridden.
"""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any

import pyomo.environ as pyo

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.plant import protocols
from vpp_mpisppy.plant.parts import Parts

# The assets and parts of the builds that the running one has called.
_called: ContextVar[list[tuple[Any, Parts]] | None] = ContextVar("called", default=None)

if TYPE_CHECKING:  # so that the type checker makes our own code ask what an asset provides

    class ReleasedMethods: ...

else:

    class ReleasedMethods(
        protocols.ReadsSeries,
        protocols.HasKernel,
        protocols.HelpsTheMaster,
        protocols.HasState,
        protocols.HoldsReserve,
        protocols.HasPlanRows,
        protocols.MayWasteEnergy,
        protocols.KnowsItsLimits,
    ):
        @classmethod
        def has_kernel(cls) -> bool:
            return cls.recourse is not protocols.HasKernel.recourse


def adapt_subclass(cls: Any, root: type) -> None:
    """`cls` is a new subclass of `root`, which is `Asset`."""
    bases = cls.__mro__[: cls.__mro__.index(root)]

    def newly_defining(name: str) -> type | None:
        """The class itself, or a mixin, if that is where it has this method from."""
        first = next((base for base in bases if name in vars(base)), None)
        return first if first is cls or (first and not issubclass(first, root)) else None

    if builder := newly_defining("build"):
        cls.build = _keeping_parts(cls.build)
    if not any("build" in vars(base) for base in bases if base not in (cls, builder)):
        return  # No parent has a block, so the parents' methods were written for this one.
    for protocol in protocols.Protocol.__subclasses__():
        for name, default in protocol._methods().items():
            for source in filter(None, map(newly_defining, getattr(default, "restates", ()))):
                if hasattr(cls, name) and name not in vars(cls) and name not in vars(source):
                    setattr(cls, name, default)


def _keeping_parts(build: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(build)
    def complete_build(asset: Any, block: Any, scenario: Any, *further: Any, **keywords: Any) -> Any:
        called: list[tuple[Any, Parts]] = []
        token = _called.set(called)
        try:
            parts = build(asset, block, scenario, *further, **keywords)
        finally:
            _called.reset(token)
        if not isinstance(parts, Parts):  # `build_asset` tells the user
            return parts
        if parents := [its for one, its in called if one is asset]:
            parts = _completed(parts, parents, scenario.read, f"{type(asset).__name__}.build")
            _keep_own_bounds(block, parts.bounded)
        if (outer := _called.get()) is not None:
            outer.append((asset, parts))
        return parts

    return complete_build


def _completed(parts: Parts, parents: list[Parts], read: set[str], method: str) -> Parts:
    """Refuses where the subclass may have meant to replace what it left out."""
    inherited_flows = {carrier: flow for parent in parents for carrier, flow in parent.flows.items()}
    kept: dict[str, Any] = {"flows": {**inherited_flows, **parts.flows}}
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
