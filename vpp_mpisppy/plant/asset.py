"""An asset is its keys, its Pyomo block and the series that it needs. All else is in `protocols`."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from vpp_mpisppy.plant.parts import Parts as Parts
from vpp_mpisppy.plant.parts import Scenario
from vpp_mpisppy.plant.protocols import Decision as Decision
from vpp_mpisppy.plant.protocols import Recourse as Recourse
from vpp_mpisppy.plant.released import ReleasedMethods, adapt_subclass
from vpp_mpisppy.validation import Name, Validated


class Asset(Validated, ReleasedMethods, ABC):
    """Subclass it, declare the asset's keys as annotated fields, and write `build`."""

    kind: ClassVar[str]  # its table in a plant file; by default the class's name in snake case
    physical: ClassVar[bool] = True  # whether its supply flows through the grid connection

    name: Name = ""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        snake_case = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower().strip("_")
        cls.kind = vars(cls).get("kind") or snake_case
        adapt_subclass(cls, Asset)

    @abstractmethod
    def build(self, block: Any, scenario: Scenario) -> Parts:
        """Fill the Pyomo block with linear constraints. This is the definition of the asset."""

    def needs(self) -> Sequence[str]:
        """The series that it reads, besides the price."""
        return ()
