"""What every kind of asset provides: its data, its Pyomo block and its compiled recourse."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import ROUND_FLOOR, Context
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from vpp_mpisppy.arrays import Floats

# Far above any real plant, and low enough for a solver's tolerances to mean something.
_LARGEST = 1e9
# Values that a program has computed, such as 0.1 + 0.2, miss their limits by less than this share.
ROUNDING = 1e-12


def _unrounded(value: Any) -> Any:
    near = (limit for limit in (0.0, 1.0) if isinstance(value, float) and abs(value - limit) < ROUNDING)
    return next(near, value)


Number = Annotated[
    float, Field(strict=True, ge=-_LARGEST, le=_LARGEST, allow_inf_nan=False), BeforeValidator(_unrounded)
]
Amount = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
# 8.0 is a whole number, but "8" and true are not.
Whole = Annotated[
    int,
    Field(strict=True, ge=-(10**6), le=10**6),
    BeforeValidator(lambda value: int(value) if isinstance(value, float) and value.is_integer() else value),
]
Hours = Annotated[Whole, Field(ge=0)]
MOST_LISTED = 1000
Numbers = Annotated[tuple[Number, ...], Field(max_length=MOST_LISTED)]
Amounts = Annotated[tuple[Amount, ...], Field(max_length=MOST_LISTED)]


def exceeds(value: float, limit: float) -> bool:
    return value > limit + ROUNDING * abs(limit)


def shown_limit(limit: float, wanted: float) -> str:
    """Rounded down, so that a user may copy it, and with the digits that tell it from what was wanted."""
    digits = 6 if limit < wanted * (1 - 1e-4) else 13
    return f"{float(Context(digits, ROUND_FLOOR).create_decimal(f'{limit:.14g}')) + 0.0:.14g}"


class Table(BaseModel):
    """A table of the plant file."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def require_order(self, smaller: str, larger: str, why: str = "") -> None:
        low, high = getattr(self, smaller), getattr(self, larger)
        if exceeds(low, high):
            raise ValueError(
                f"{smaller} ({low:.14g}) is above {larger} ({high:.14g}){why and ': ' + why}. "
                f"Lower {smaller} or raise {larger}."
            )
        self.__dict__[smaller] = min(low, high)


@dataclass(frozen=True)
class Weather:
    """What an asset sees of some scenarios: one row a scenario and one column an hour."""

    price: Floats
    wind_mw: Callable[[Any], Floats]  # the output available to a given farm


@dataclass(frozen=True)
class Parts:
    """What an asset's Pyomo block adds to the plant's model."""

    supply: list[Any]  # MW to the pool in each hour
    profit: Any = 0.0  # all but the pool's payments
    decisions: list[Any] = field(default_factory=list)  # first-stage variables
    auxiliaries: list[Any] = field(default_factory=list)  # further ones, of the tight formulation


class Recourse(ABC):
    """An asset's best response to some scenarios, alone on an unlimited grid.

    `x` holds the asset's own decisions, then its auxiliaries.
    """

    @abstractmethod
    def profits(self, x: Floats) -> Floats:
        """The profit in each scenario, the pool's payments included."""

    @abstractmethod
    def supply(self, x: Floats) -> Floats:
        """The hourly MW that earn those profits."""

    def cuts(self, x: Floats, weights: Floats) -> Floats:
        """As `Scenarios.cuts`. This default serves assets that have no first-stage decision."""
        return (weights @ self.profits(x))[:, None]


class Asset(Table, ABC):
    """An asset without first-stage decisions needs only `build` and `recourse`."""

    physical: ClassVar[bool] = True  # whether its supply flows through the grid connection
    name: Annotated[str, Field(strict=True, max_length=200)] = ""

    @abstractmethod
    def build(self, block: Any, weather: Weather, tight: bool) -> Parts:
        """Fill the Pyomo block for the one scenario in `weather`. `tight` is for the L-shaped method.

        Behind a grid limit one block serves all scenarios, so only a wind farm's may depend on their values.
        """

    @abstractmethod
    def recourse(self, weather: Weather) -> Recourse: ...

    def check_horizon(self, hours: int) -> None:
        """Raise ValueError if the asset cannot run for this many hours."""

    def most_absorbed_mw(self) -> float:
        """A bound on what it can take of other assets' output in an hour."""
        return np.inf

    def least_drawn_mwh(self, hours: int) -> float:
        """A bound on the net energy that it must take over the horizon; negative if it can give some."""
        return -np.inf

    def grid_trouble(self, least_mw: float, most_mw: float) -> str:
        """Why it may fail to keep these limits on the injection, and the cure; empty if it cannot fail."""
        return ""

    def overlap_mwh(self, supply: Floats) -> Floats:
        """For each scenario's hourly MW, the energy that it takes and gives back within the same hours."""
        return np.zeros(len(supply))

    def default_decisions(self, hours: int) -> Floats:
        """Decisions that are always allowed."""
        return np.empty(0)

    def auxiliaries(self, decisions: Floats) -> Floats:
        return np.empty(0)

    def tidy(self, decisions: Floats) -> Floats:
        """Allowed decisions that are at least as good as these, which came from the tight formulation."""
        return decisions
