"""What to plan, how, and where the results go. Each field is the command-line option of that name."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from os import PathLike
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal

from vpp_mpisppy.data_options import Data, FilePath
from vpp_mpisppy.errors import InputError

if TYPE_CHECKING:
    from vpp_mpisppy.plant.portfolio import Plant

MOST_SCENARIOS_IN_A_SOLVE = 200_000
MOST_SCENARIOS_IN_A_BATCH = 5_000_000
MOST_BATCHES = 10_000
STRATEGIES = ("plan", "neutral", "mean", "daily", "hindsight")
DEFAULT_BETAS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0)
_PATH = str | PathLike
_BELOW_ONE = 1 - 1e-9

_WHOLE_NUMBERS = {
    "num_scens": (1, MOST_SCENARIOS_IN_A_SOLVE),
    "gap_scens": (1, MOST_SCENARIOS_IN_A_SOLVE),
    "eval_scens": (1, MOST_SCENARIOS_IN_A_BATCH),
    "replications": (2, MOST_BATCHES),
    "selection_batches": (1, MOST_BATCHES),
    "eval_batches": (2, MOST_BATCHES),
    "gap_batches": (0, MOST_BATCHES),
    "seed": (0, 2**63),
    "max_iterations": (1, 10**9),
    "max_rounds": (1, 20),
}
CHOICES = {
    "risk": ("cvar", "robust"),
    "estimator": ("valid", "paper"),
    "sampling": ("iid", "sobol"),
    "method": ("lshaped", "ef"),
    "recourse": ("auto", "solver"),
}


def flag(name: str) -> str:
    return "--slope" if name == "slopes" else "--" + name.replace("_", "-")  # it is given once for each


def check_type(name: str, value: object, kind: Any, wanted: str) -> None:
    """True and False pass only for a bool, although Python counts them as numbers."""
    if kind is bool and getattr(value, "ndim", 0) == 0 and value in (0, 1, None):
        return
    if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool):
        shown = repr(value) if isinstance(value, str | Real | None) else f"of type {type(value).__name__}"
        raise InputError(f"{name} is {shown}. Give {wanted}.")


def as_tuple(name: str, values: Any, kind: Any) -> tuple[Any, ...]:
    wanted = {Real: "numbers", Integral: "whole numbers", str: "strings", _PATH: "paths"}.get(kind, "pairs")
    if isinstance(values, str) or not isinstance(values, Iterable):
        check_type(name, values, (), f"a list of {wanted}")
    for value in (values := tuple(values)):
        check_type(f"An item of {name}", value, kind, wanted)
    return values


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A plant with its `data`, an mpi-sppy model module, or an SMPS problem. By default, Case 1."""

    case: int | None = None
    plant: "FilePath | Plant | None" = None
    data: Data = field(default_factory=Data)
    module_name: FilePath | ModuleType | None = None
    module_args: Sequence[str] = ()  # the module's own options, as on a command line
    fixed_list: bool = False  # the module's `num_scens` scenarios are the whole distribution
    smps: FilePath | Sequence[FilePath] | None = None  # a folder, or some of the problem's files

    def __post_init__(self) -> None:
        check_type("case", self.case, Integral | None, "1 or 2")
        if self.case not in (None, 1, 2):
            raise InputError(f"--case is {self.case}. Give 1 or 2.")
        if not isinstance(self.plant, _PATH | None):
            from vpp_mpisppy.plant.portfolio import Plant

            check_type("plant", self.plant, Plant, "Plant(assets=[...]), or the path of a plant file")
        check_type("data", self.data, Data, "Data(...), such as Data(prices=...)")
        check_type(
            "module_name", self.module_name, _PATH | ModuleType | None, "a module, its name or its path"
        )
        object.__setattr__(self, "module_args", as_tuple("module_args", self.module_args, str))
        given = [
            flag(name) for name in ("case", "plant", "module_name", "smps") if getattr(self, name) is not None
        ]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} each name a model. Give only one.")
        if not self.is_plant and self.data != Data(
            decimal=self.data.decimal
        ):  # That may be for a plan's file.
            raise InputError(
                f"Prices, wind and scenario files are for a plant, and {given[0]} brings its own data."
            )
        if self.module_args and self.module_name is None:
            raise InputError("module_args needs a module_name.")
        check_type("fixed_list", self.fixed_list, bool, "True or False")
        if self.fixed_list and self.module_name is None:
            raise InputError("--fixed-list is for a model given by --module-name. Leave it out.")
        if not isinstance(self.smps, _PATH | None):
            if not (paths := as_tuple("smps", self.smps, _PATH)):
                raise InputError("smps is empty. Give the problem's folder, or its files.")
            object.__setattr__(self, "smps", paths if paths[1:] else paths[0])

    @property
    def is_plant(self) -> bool:
        return self.module_name is None and self.smps is None


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Sizes left at None suit the model: large where a scenario takes microseconds, and small elsewhere."""

    beta: float = 0.5
    alpha: float | Literal["worst"] = 0.9
    mean_weight: float | None = None  # in place of 1 − β, which frees β to be any weight
    risk: Literal["cvar", "robust"] = "cvar"  # with "robust", β plays no part
    radius: float | None = None

    num_scens: int | None = None
    replications: int | None = None
    eval_scens: int | None = None
    selection_batches: int | None = None
    eval_batches: int | None = None
    gap_scens: int | None = None
    gap_batches: int | None = None

    seed: int = 0
    confidence_level: float = 0.95
    estimator: Literal["valid", "paper"] = "valid"
    sampling: Literal["iid", "sobol"] = "iid"
    target_gap: float | None = None
    max_rounds: int = 6
    worth: bool = False

    solver_name: str = "highs"
    rel_gap: float = 1e-6
    max_iterations: int = 5000
    time_limit: float = 10_800.0
    method: Literal["lshaped", "ef"] = "lshaped"
    recourse: Literal["auto", "solver"] = "auto"

    def __post_init__(self) -> None:
        check_type("worth", self.worth, bool, "True or False")
        check_type("solver_name", self.solver_name, str, "a name, such as 'highs'")
        self._check_risk()
        for name, (least, most) in _WHOLE_NUMBERS.items():
            if (value := getattr(self, name)) is not None or getattr(Settings, name) is not None:
                wanted = f"a whole number from {least} to {most:,}"
                check_type(flag(name), value, Integral, wanted)
                if not least <= int(value) <= most:
                    raise InputError(f"{flag(name)} is {value}. Give {wanted}.")
                object.__setattr__(self, name, int(value))
        if self.gap_batches == 1:
            raise InputError(
                "--gap-batches is 1, and an interval needs at least 2. Give 0 to skip the gap bound."
            )
        for name, choices in CHOICES.items():
            check_type(flag(name), getattr(self, name), str, " or ".join(choices))
            if getattr(self, name) not in choices:
                raise InputError(f"{flag(name)} is {getattr(self, name)!r}. Give {' or '.join(choices)}.")
        self._require("confidence_level", 0.5, _BELOW_ONE, "from 0.5 to below 1")
        self._require("rel_gap", 0.0, _BELOW_ONE, "from 0 to below 1")
        self._require("time_limit", 1e-9, 1e12, "of seconds above 0", share=False)
        if self.target_gap is not None:
            self._require("target_gap", 1e-12, _BELOW_ONE, "between 0 and 1")
            if self.gap_batches == 0:
                raise InputError(
                    "--target-gap needs the gap bound that --gap-batches 0 skips. Leave one out."
                )

    def _check_risk(self) -> None:
        if self.radius is not None:
            self._require("radius", 1e-9, 1e9, "above 0, such as 0.5", share=False)
        if (self.risk == "robust") != (self.radius is not None):
            raise InputError(
                "--risk robust and --radius go together. Give both, as in --risk robust --radius 0.5."
            )
        check_type("--beta", self.beta, Real, "a number from 0 to 1")
        check_type("mean_weight", self.mean_weight, Real | None, "a number")
        if self.mean_weight is None:
            self._require("beta", 0.0, 1.0, "from 0 to 1")
        elif not (
            0 <= self.mean_weight < math.inf and 0 <= self.beta < math.inf and self.mean_weight + self.beta
        ):
            raise InputError("The weights of the mean and the CVaR must not be negative, nor both zero.")
        if not (isinstance(self.alpha, str) and self.alpha == "worst"):
            self._require("alpha", 0.0, _BELOW_ONE, "from 0 to below 1, or `worst`")

    def _require(self, name: str, least: float, most: float, wanted: str, *, share: bool = True) -> None:
        check_type(flag(name), getattr(self, name), Real, f"a number {wanted}")
        if not least <= (number := float(getattr(self, name))) <= most:
            hint = f" For {number:g}%, write {number / 100:g}." if share and 1 < number < 100 else ""
            raise InputError(f"{flag(name)} is {number:g}. Give a number {wanted}.{hint}")
        object.__setattr__(self, name, number)


@dataclass(frozen=True)
class Output:
    """Where results and checkpoints go. With `out` None, a new folder."""

    out: FilePath | None = None
    resume: bool = False
    overwrite: bool = False

    def __post_init__(self) -> None:
        check_type("out", self.out, _PATH | None, "the path of a folder")
        for name in ("resume", "overwrite"):
            check_type(name, getattr(self, name), bool, "True or False")


def check_arguments(problem: Problem, settings: Settings, output: Output | None) -> None:
    """Those that every job takes."""
    check_type("problem", problem, Problem, "Problem(...) first, such as Problem(plant=..., data=Data(...))")
    check_type("settings", settings, Settings, "Settings(...) second, such as Settings(beta=0.5)")
    check_type("output", output, Output | None, "Output(...) third, such as Output('week')")
