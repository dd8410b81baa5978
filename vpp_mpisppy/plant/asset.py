"""What an asset provides. Its data and its Pyomo block are enough; all else makes it faster or clearer."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.plant.inheritance import keeping_parts
from vpp_mpisppy.series import Horizon, ScenarioData
from vpp_mpisppy.subproblems.recourse import Scenarios
from vpp_mpisppy.validation import Name, Validated


class Scenario:
    """The one scenario that a block is built for. `scenario[name]` is a series: one value for each step."""

    def __init__(self, data: ScenarioData) -> None:
        self.horizon, self._data = data.horizon, data
        self.read: set[str] = set()

    @property
    def was_read(self) -> bool:
        """If not, the block serves every scenario."""
        return bool(self.read)

    def __getitem__(self, name: str) -> list[float]:
        if name not in self._data.series:
            raise InputError(f"An asset reads the series {name!r}, but does not name it in its `needs`.")
        self.read.add(name)
        return list(self._data[name][0].tolist())


@dataclass(frozen=True)
class Parts:
    """What an asset's block adds to the plant's model. An indexed Var may stand for a list."""

    supply: Any  # MW to the pool in each step
    profit: Any = 0.0  # over the horizon, less the pool's payments
    decisions: Any = ()  # first-stage variables
    auxiliaries: Any = ()  # further ones, which follow from the decisions
    bounded: Any = ()  # second-stage variables whose bounds are those of `Asset.bounds`
    priced: Mapping[str, Any] = field(default_factory=dict)  # for a series, what is sold at it in each step

    def __post_init__(self) -> None:
        for name in ("supply", "decisions", "auxiliaries", "bounded"):
            object.__setattr__(self, name, _entries(getattr(self, name)))
        object.__setattr__(self, "priced", {name: _entries(sold) for name, sold in self.priced.items()})


def _entries(given: Any) -> list[Any]:
    if hasattr(given, "is_indexed"):
        return list(given.values()) if given.is_indexed() else [given]
    return [entry for part in given for entry in _entries(part)] if isinstance(given, Iterable) else [given]


class Held(NamedTuple):
    """The reserve that is sold in each step, and the energy that it may be called on to give or take."""

    up_mw: list[Any]
    down_mw: list[Any]
    up_mwh: list[Any]
    down_mwh: list[Any]


def add_limit(rows: Any, amount: Any, most: Any) -> None:
    """Add `amount <= most` to a ConstraintList, unless `amount` is a number, as where no reserve is held."""
    if pyo.is_potentially_variable(amount):
        rows.add(amount <= most)


class Decision(NamedTuple):
    """A row of plan.csv."""

    variable: str  # within the asset's block, such as on[3]
    value: float
    decision: str
    hour: int | None = None  # from 1
    price: float | None = None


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


class Asset(Validated, ABC):
    """Subclass it, declare the asset's keys as annotated fields, and write `build`."""

    kind: ClassVar[str]  # its table in a plant file; by default the class's name in snake case
    physical: ClassVar[bool] = True  # whether its supply flows through the grid connection
    name: Name = ""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        own = vars(cls)
        cls.kind = own.get("kind") or re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower().strip("_")
        builders = [base for base in cls.__mro__[: cls.__mro__.index(Asset)] if "build" in vars(base)]
        if not builders or (builders[0] is not cls and issubclass(builders[0], Asset)):
            return
        cls.build = keeping_parts(cls.build)  # type: ignore[method-assign]  # its own, or a mixin's
        # What a parent knows of its own block need not be true of another.
        if builders[1:]:
            for name in _KNOWLEDGE_OF_THE_BLOCK - own.keys() - vars(builders[0]).keys():
                setattr(cls, name, vars(Asset)[name])

    @abstractmethod
    def build(self, block: Any, scenario: Scenario) -> Parts:
        """Fill the Pyomo block with linear constraints. This is the definition of the asset."""

    def needs(self) -> Sequence[str]:
        """The series that it reads, besides the price."""
        return ()

    def series_kind(self, name: str) -> str:
        """A "wind", "solar", "load" or "fuel" series moves the power price, and a "price" follows it."""
        return "price"

    def own_data(self, data: ScenarioData, assets: Sequence["Asset"]) -> ScenarioData:
        """The series as this one of the plant's `assets` sees them, such as its share of a total."""
        return data

    def check_horizon(self, horizon: Horizon) -> None:
        """Raise ValueError if the asset cannot run for this long."""

    def after(self, hours: int, decisions: Floats, supply: Floats, horizon: Horizon) -> "Successors | None":
        """The asset in the state that it reaches after these hours of `supply`, with the rest of its plan.

        The daily routine needs this. None says that its state is not known.
        """
        return None

    def hold(self, block: Any, parts: Parts, held: Held, horizon: Horizon) -> None:
        """Add to its block the constraints that keep reserve free. Without this method it can hold none."""
        raise NotImplementedError

    # How it shows in a plan.

    def plan_rows(self, decisions: Floats, horizon: Horizon) -> list[Decision] | None:
        """None gives a row for each decision, by its Pyomo name."""
        return None

    def completed(self, decisions: Floats) -> Floats:
        """The decisions, with those that have no row, and are NaN, worked out from the others."""
        return decisions

    def overlap_mwh(self, supply: Floats, horizon: Horizon) -> Floats:
        """For each scenario's MW, the energy that it takes and gives back within the same steps."""
        return np.zeros(len(supply))

    # Speed.

    def recourse(self, data: ScenarioData) -> Recourse:
        """The block's optimum for many scenarios at once. Without this method, each needs an LP."""
        raise NotImplementedError

    @classmethod
    def has_kernel(cls) -> bool:
        return cls.recourse is not Asset.recourse

    def bounds(self, data: ScenarioData) -> tuple[Floats, Floats]:
        """Those of `Parts.bounded`, one row a scenario. A block that reads no series itself is built once."""
        raise NotImplementedError

    def default_decisions(self, horizon: Horizon) -> Floats | None:
        """Decisions to start from. Give them only if the first stage is the same in every scenario."""
        return None

    def build_tight(self, block: Any, scenario: Scenario) -> Parts:
        """A formulation for the L-shaped method, whose auxiliaries are part of the first stage."""
        parts = self.build(block, scenario)
        return replace(parts, auxiliaries=()) if isinstance(parts, Parts) else parts

    def auxiliaries(self, decisions: Floats, horizon: Horizon) -> Floats:
        return np.empty(0)

    def tidy(self, decisions: Floats) -> Floats:
        """Allowed decisions that are at least as good as these, which came from the tight formulation."""
        return decisions

    # Early and clear refusals behind a grid limit.

    def most_absorbed_mw(self) -> float:
        """A bound on what it can take of other assets' output."""
        return np.inf

    def least_first_mw(self, horizon: Horizon) -> float:
        """What it must produce in the first step, whatever the plan."""
        return 0.0

    def least_drawn_mwh(self, horizon: Horizon) -> float:
        """A bound on the net energy that it must take over the horizon; negative if it can give some."""
        return -np.inf

    def grid_trouble(self, least_mw: float, most_mw: float) -> str:
        """Why it may fail to keep these limits on the injection, and the cure; empty if it cannot fail."""
        return ""


Successors = list[tuple[Asset, Floats]]
_KNOWLEDGE_OF_THE_BLOCK = {
    *("after", "plan_rows", "completed", "overlap_mwh", "recourse", "default_decisions", "build_tight"),
    *("auxiliaries", "tidy", "most_absorbed_mw", "least_first_mw", "least_drawn_mwh"),
}
