"""What an asset may do besides `build`. It takes part in a protocol by having some of its methods.

The bodies here are the defaults for the rest of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeGuard, TypeVar

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.parts import Parts, Scenario
from vpp_mpisppy.series import Horizon, ScenarioData
from vpp_mpisppy.subproblems.recourse import Scenarios

if TYPE_CHECKING:
    from vpp_mpisppy.plant.asset import Asset

P = TypeVar("P", bound="Protocol")
F = TypeVar("F", bound=Callable[..., Any])


class Protocol:
    """A few optional methods that belong together."""

    @classmethod
    def _methods(cls) -> dict[str, Any]:
        return {name: method for name, method in vars(cls).items() if not name.startswith("_")}


def provides(asset: object, protocol: type[P]) -> TypeGuard[P]:
    return _has_own_method(type(asset), protocol)  # type: ignore[arg-type]  # classes are hashable


def providers(assets: Iterable[object], protocol: type[P]) -> dict[int, P]:
    """Those among the assets that provide it, by their places."""
    return {place: asset for place, asset in enumerate(assets) if provides(asset, protocol)}


@cache
def _has_own_method(kind: type, protocol: type[Protocol]) -> bool:
    return any(getattr(kind, name, default) is not default for name, default in protocol._methods().items())


def restates(*definitions: str) -> Callable[[F], F]:
    """For a method that says in another way what these methods define.

    A subclass that overrides one of them does not inherit it, since it might no longer be true.
    """

    def declare(method: F) -> F:
        method.restates = definitions  # type: ignore[attr-defined]
        return method

    return declare


# Series and carriers.


class ReadsSeries(Protocol):
    def series_kind(self, name: str) -> str:
        """A "wind", "solar", "load" or "fuel" series moves the power price, and a "price" follows it."""
        return "price"

    def own_data(self, data: ScenarioData, assets: Sequence["Asset"]) -> ScenarioData:
        """The series as this one of the plant's `assets` sees them, such as its share of a total."""
        return data

    def bounds(self, data: ScenarioData) -> tuple[Floats, Floats]:
        """Those of `Parts.bounded`, one row a scenario. A block that reads no series itself is built once."""
        raise NotImplementedError


class SeriesUse(NamedTuple):
    """What an asset knows of the series that it needs, by which the readers convert and check it."""

    is_fuel_per_mwh: bool = False
    reserve_block_h: int | None = None
    farm_mw: tuple[float, float] | None = None  # of a farm's output: what it is rated at, and limited to
    is_shared: bool = False  # whether the series is the total of all farms that need it
    panels: Any = None  # the farm itself, if it turns radiation into output
    turbines: Any = None  # or wind speeds


class ExplainsSeries(Protocol):
    def series_use(self, name: str) -> SeriesUse:
        return SeriesUse()


class HasCarriers(Protocol):
    def other_carriers(self) -> Sequence[str]:
        """The keys of its `Parts.flows`, such as "heat". Each carrier is balanced in each step."""
        return ()


# Speed.


class Recourse(Scenarios):
    """An asset's best response to some scenarios, alone on an unlimited grid.

    `x` holds its own decisions, then its auxiliaries. Its profits include the pool's payments.
    """

    @abstractmethod
    def supply(self, x: Floats) -> Floats:
        """The MW that earn those profits: one row a scenario and one column a step."""

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        """This default serves assets that have no first-stage decision."""
        return (weights @ self.profits(x))[:, None]


class HasKernel(Protocol):
    @restates("build")
    def recourse(self, data: ScenarioData) -> Recourse:
        """The block's optimum for many scenarios at once. Without this method, each needs an LP."""
        raise NotImplementedError


class HelpsTheMaster(Protocol):
    @restates("build")
    def default_decisions(self, horizon: Horizon) -> Floats | None:
        """Decisions to start from. Give them only if the first stage is the same in every scenario."""
        return None

    @restates("build")
    def build_tight(self: Any, block: Any, scenario: Scenario) -> Parts:
        """A formulation for the L-shaped method, whose auxiliaries are part of the first stage."""
        parts: Parts = self.build(block, scenario)
        return replace(parts, auxiliaries=()) if isinstance(parts, Parts) else parts

    @restates("build")
    def auxiliaries(self, decisions: Floats, horizon: Horizon) -> Floats:
        """Their values in the tight formulation, under these decisions."""
        return np.empty(0)

    @restates("build")
    def tidy(self, decisions: Floats) -> Floats:
        """Allowed decisions that are at least as good as these, which came from the tight formulation."""
        return decisions


# State.

Successors = list[tuple["Asset", Floats]]


class HasState(Protocol):
    @restates("build")
    def after(self, hours: int, decisions: Floats, supply: Floats, horizon: Horizon) -> Successors | None:
        """The asset in the state that it reaches after these hours of `supply`, with the rest of its plan.

        The daily routine needs this. None says that its state is not known.
        """
        return None


class Committed(Protocol):
    """Its decisions begin with whether it is on in each hour, and the others follow from those."""

    @restates("build")
    def least_mw_when_on(self) -> float:
        raise NotImplementedError

    @restates("build")
    def decisions_when_on(self, on: Floats) -> Floats:
        raise NotImplementedError


# Reserve.


class Held(NamedTuple):
    """The reserve that is sold in each step, and the energy that it may be called on to give or take."""

    up_mw: list[Any]
    down_mw: list[Any]
    up_mwh: list[Any]
    down_mwh: list[Any]

    @classmethod
    def total(cls, reserves: Sequence["Held"], horizon: Horizon) -> "Held":
        steps, fields = range(horizon.steps), range(len(cls._fields))
        return cls(*([sum((held[field][t] for held in reserves), 0.0) for t in steps] for field in fields))


class HoldsReserve(Protocol):
    def hold(self, block: Any, parts: Parts, held: Held, horizon: Horizon) -> None:
        """Add to its block the constraints that keep reserve free."""
        raise NotImplementedError


class SoldReserve(ABC):
    """The blocks that are sold on one asset already."""

    @abstractmethod
    def held(self, step: int) -> list[float]:
        """The fields of `Held` in this step."""

    @abstractmethod
    def lower(self, step: int, direction: str, share: float, cause: str) -> None:
        """Keep this share of that direction's blocks in this step. `cause` follows the asset's name."""

    @abstractmethod
    def cancel(self, hours: Iterable[int]) -> None:
        """Give up the blocks in these hours, from 0, in which the asset is out of service."""


class AdaptsItsState(Protocol):
    """From day to day, its state may turn out not to suit what lies ahead."""

    def ready_for(self: Any, horizon: Horizon) -> Any:
        """Itself, in a state that allows this horizon. A backtest's weeks all begin in the same state."""
        return self

    def lower_sold_reserve(self, sold: SoldReserve, horizon: Horizon) -> None:
        """To what it can hold from its initial state."""

    def ready_to_hold(
        self, successor: "Asset", steps: int, supply: Floats, held: Held, horizon: Horizon
    ) -> "Asset":
        """Its `successor` after these steps, in a state that can give the rest of `supply` beside `held`."""
        return successor


# Display.


class Decision(NamedTuple):
    """A row of plan.csv."""

    variable: str  # within the asset's block, such as on[3]
    value: float
    decision: str
    hour: int | None = None  # from 1
    price: float | None = None


class HasPlanRows(Protocol):
    @restates("build")
    def plan_rows(self, decisions: Floats, horizon: Horizon) -> list[Decision] | None:
        """None gives a row for each decision, by its Pyomo name."""
        return None

    @restates("build")
    def completed(self, decisions: Floats) -> Floats:
        """The decisions, with those that have no row, and are NaN, worked out from the others."""
        return decisions


class MayWasteEnergy(Protocol):
    @restates("build")
    def overlap_mwh(self, supply: Floats, horizon: Horizon) -> Floats:
        """For each scenario's MW, the energy that it takes and gives back within the same steps."""
        return np.zeros(len(supply))


# Early and clear refusals.


class KnowsItsLimits(Protocol):
    def check_horizon(self, horizon: Horizon) -> None:
        """Raise ValueError if the asset cannot run for this long."""

    @restates("build")
    def most_absorbed_mw(self) -> float:
        """A bound on what it can take of other assets' output."""
        return np.inf

    @restates("build")
    def least_first_mw(self, horizon: Horizon) -> float:
        """What it must produce in the first step, whatever the plan."""
        return 0.0

    @restates("build")
    def least_drawn_mwh(self, horizon: Horizon) -> float:
        """A bound on the net energy that it must take over the horizon; negative if it can give some."""
        return -np.inf

    def grid_trouble(self, least_mw: float, most_mw: float) -> str:
        """Why it may fail to keep these limits on the injection, and the cure; empty if it cannot fail."""
        return ""


def limits_of(asset: object) -> KnowsItsLimits:
    return asset if provides(asset, KnowsItsLimits) else KnowsItsLimits()
