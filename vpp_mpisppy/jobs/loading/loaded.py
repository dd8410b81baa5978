"""A problem that has been read, whichever way it was given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

from vpp_mpisppy.model import Model
from vpp_mpisppy.options import Problem, Settings

if TYPE_CHECKING:
    from vpp_mpisppy.plant.batch import PlantRecourse
    from vpp_mpisppy.plant.portfolio import Plant
    from vpp_mpisppy.readers.week import Week

FAST_NUM_SCENS = 500
SLOW_NUM_SCENS = 50


@dataclass(frozen=True)
class Loaded:
    problem: Problem
    name: str
    model: Model
    description: dict[str, Any]  # what was asked for, as results.json records it
    files: dict[str, str]  # the SHA-256 of each
    is_list: bool = False  # whether `model` gives a list of scenarios as it is, and not draws
    drawn_from: Model | None = None  # gives the list that `model` draws from; never set for `solve`
    plant: "Plant | None" = None
    week: "Week | None" = None
    sources: Callable[[], dict[str, Any]] = dict  # finds what else a module's scenarios depend on

    @property
    def recourse(self) -> "PlantRecourse":
        """Of a plant."""
        return cast("PlantRecourse", self.model.hook)


def model_of(
    module: Any, keywords: Any, num_scens: int, settings: Settings, extensive_form: Any = None
) -> Model:
    return Model(
        module,
        keywords,
        num_scens=num_scens,
        solver_name=settings.solver_name,
        use_batch_recourse=settings.recourse == "auto",
        extensive_form=extensive_form,
    )
