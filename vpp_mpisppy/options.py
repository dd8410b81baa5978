"""What to plan, how, and where the results go. Each field is the command-line option of that name."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from types import ModuleType
from typing import TYPE_CHECKING, Annotated, Literal

from vpp_mpisppy.checks import Wanted, check_fields, checked, integers, refusal
from vpp_mpisppy.data_options import Data, FilePath
from vpp_mpisppy.errors import InputError

if TYPE_CHECKING:
    from vpp_mpisppy.plant.portfolio import Plant

MOST_SCENARIOS_IN_A_SOLVE = 200_000
STRATEGIES = ("plan", "neutral", "mean", "daily", "hindsight")
DEFAULT_BETAS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0)
_MOST_BATCHES = 10_000
_BELOW_ONE = 1 - 1e-9

Beta = Annotated[float, Wanted("a number from 0 to 1", ge=0, le=1)]
Share = Annotated[float, Wanted("a number from 0 to below 1", ge=0, le=_BELOW_ONE)]
_Gap = Annotated[float, Wanted("a number from above 0 to below 1", ge=1e-12, le=_BELOW_ONE)]
SampleSize = Annotated[int, integers(1, MOST_SCENARIOS_IN_A_SOLVE)]
BatchSize = Annotated[int, integers(1, 5_000_000)]
Batches = Annotated[int, integers(1, _MOST_BATCHES)]
IntervalBatches = Annotated[int, integers(2, _MOST_BATCHES)]  # an interval needs two


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A plant with its `data`, an mpi-sppy model module, or an SMPS problem. By default, Case 1."""

    _EXAMPLE = "Problem(...) first, such as Problem(plant=plant, data=Data(...))"

    case: Annotated[int, Wanted("1 or 2", ge=1, le=2)] | None = None
    plant: "FilePath | Plant | None" = None
    data: Data = field(default_factory=Data)
    module_name: FilePath | ModuleType | None = None
    module_args: Sequence[str] = ()  # the module's own options, as on a command line
    fixed_list: bool = False  # the module's `num_scens` scenarios are the full distribution
    smps: FilePath | Sequence[FilePath] | None = None  # a folder, or some of the problem's files

    def __post_init__(self) -> None:
        check_fields(self, but=["plant"])
        if not isinstance(self.plant, str | PathLike | None):
            from vpp_mpisppy.plant.portfolio import Plant

            if not isinstance(self.plant, Plant):
                wanted = "Plant(assets=[...]), or the path of a plant file"
                raise InputError(refusal("Problem.plant", self.plant, wanted))
        models = ("case", "plant", "module_name", "smps")
        given = [f"Problem.{name}" for name in models if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} each name a model. Give only one.")
        # A decimal mark may be meant for a plan's file.
        if not self.is_plant and self.data != Data(decimal=self.data.decimal):
            raise InputError(
                f"Prices, wind and scenario files are for a plant, and {given[0]} brings its own data."
            )
        for name in ("module_args", "fixed_list"):
            if getattr(self, name) and self.module_name is None:
                raise InputError(f"Problem.{name} is for a model given by Problem.module_name. Leave it out.")
        if self.smps == ():
            raise InputError("Problem.smps is empty. Give the problem's folder, or its files.")
        if isinstance(self.smps, tuple) and len(self.smps) == 1:
            object.__setattr__(self, "smps", self.smps[0])

    @property
    def is_plant(self) -> bool:
        return self.module_name is None and self.smps is None


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Sizes left at None suit the model: large where a scenario takes microseconds, and small elsewhere."""

    _EXAMPLE = "Settings(...) second, such as Settings(beta=0.5)"

    beta: Beta = 0.5
    alpha: Share | Literal["worst"] = 0.9
    mean_weight: float | None = None  # in place of 1 − β, which frees β to be any weight
    risk: Literal["cvar", "robust"] = "cvar"  # with "robust", β plays no part
    radius: Annotated[float, Wanted("a number above 0, such as 0.5", ge=1e-9, le=1e9)] | None = None

    num_scens: SampleSize | None = None
    replications: IntervalBatches | None = None
    eval_scens: BatchSize | None = None
    selection_batches: Batches | None = None
    eval_batches: IntervalBatches | None = None
    gap_scens: SampleSize | None = None
    gap_batches: Annotated[int, integers(0, _MOST_BATCHES)] | None = None

    seed: Annotated[int, integers(0, 2**63)] = 0
    confidence_level: Annotated[float, Wanted("a number from 0.5 to below 1", ge=0.5, le=_BELOW_ONE)] = 0.95
    estimator: Literal["valid", "paper"] = "valid"
    sampling: Literal["iid", "sobol"] = "iid"
    target_gap: _Gap | None = None
    max_rounds: Annotated[int, integers(1, 20)] = 6
    worth: bool = False

    solver_name: str = "highs"
    rel_gap: Share = 1e-6
    max_iterations: Annotated[int, integers(1, 10**9)] = 5000
    time_limit: Annotated[float, Wanted("a number of seconds above 0", ge=1e-9, le=1e12)] = 10_800.0
    method: Literal["lshaped", "ef"] = "lshaped"
    recourse: Literal["auto", "solver"] = "auto"

    def __post_init__(self) -> None:
        # Two free weights keep their types, because the keys of saved tasks tell 2 from 2.0.
        free_weights = () if self.mean_weight is None else ("mean_weight", "beta")
        check_fields(self, but=free_weights)
        weights = [checked(f"Settings.{name}", getattr(self, name), float) for name in free_weights]
        if weights and not (min(weights) >= 0 and 0 < sum(weights) < math.inf):
            raise InputError("The weights of the mean and the CVaR must not be negative, nor both zero.")
        if (self.risk == "robust") != (self.radius is not None):
            raise InputError(
                "Settings(risk='robust') and Settings.radius go together. Give both, as in "
                "Settings(risk='robust', radius=0.5)."
            )
        if self.gap_batches == 1:
            raise InputError(
                "Settings.gap_batches is 1, and an interval needs at least 2. Give 0 to skip the gap bound."
            )
        if self.gap_batches == 0 and self.target_gap is not None:
            raise InputError(
                "Settings.target_gap needs the gap bound that Settings(gap_batches=0) skips. Leave one out."
            )


@dataclass(frozen=True)
class Output:
    """Where results and checkpoints go. With `out` None, a new folder."""

    _EXAMPLE = "Output(...) third, such as Output('week')"

    out: FilePath | None = None
    resume: bool = False
    overwrite: bool = False

    def __post_init__(self) -> None:
        check_fields(self)
