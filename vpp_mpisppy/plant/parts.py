"""What an asset's `build` is given, and what it returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.series import ScenarioData


class Scenario:
    """The one scenario that a block is built for. `scenario[name]` is a series: one value for each step."""

    def __init__(self, data: ScenarioData) -> None:
        self.horizon, self._data = data.horizon, data
        self.read: set[str] = set()  # While it is empty, the block serves every scenario.

    def __getitem__(self, name: str) -> list[float]:
        if name not in self._data.series:
            raise InputError(f"An asset reads the series {name!r}, but does not name it in its `needs`.")
        self.read.add(name)
        return list(self._data[name][0].tolist())


@dataclass(frozen=True)
class Parts:
    """What a block adds to the plant's model. An indexed Var may stand for a list."""

    supply: Any  # MW of power in each step, which the pool pays for
    profit: Any = 0.0  # over the horizon, less the pool's payments
    decisions: Any = ()  # first-stage variables
    auxiliaries: Any = ()  # further ones, which follow from the decisions
    bounded: Any = ()  # second-stage variables whose bounds are those of the asset's `bounds`
    priced: Mapping[str, Any] = field(default_factory=dict)  # for a series, what is sold at it in each step
    flows: Mapping[str, Any] = field(default_factory=dict)  # for another carrier, what it gives in each step

    def __post_init__(self) -> None:
        for name in ("supply", "decisions", "auxiliaries", "bounded"):
            object.__setattr__(self, name, _entries(getattr(self, name)))
        for name in ("priced", "flows"):
            object.__setattr__(self, name, {key: _entries(each) for key, each in getattr(self, name).items()})


def _entries(given: Any) -> list[Any]:
    if hasattr(given, "is_indexed"):
        return list(given.values()) if given.is_indexed() else [given]
    return [entry for part in given for entry in _entries(part)] if isinstance(given, Iterable) else [given]
