"""What mpi-sppy's `Config` says of the risk measure and the solver, for the hub and the MMW class."""

import re
from typing import Any, Literal

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.options import Settings
from vpp_mpisppy.risk import MeanCVaR, worst_of

Alpha = float | Literal["worst"]


def option(cfg: Any, name: str, default: Any) -> Any:
    """A `Config` holds only the options that its driver declared, and None for those not given."""
    value = cfg.get(name)
    return default if value is None or value == "" else value


def as_config(text: str) -> str:
    """A message for a user who sets options in a `Config`: `Settings.rel_gap` becomes `cfg.rel_gap`."""
    return re.sub(r"\b(?:Settings|Problem)(?:\.(\w+)|\((\w+=[^()]+)\))", r"cfg.\1\2", text)


def risk_of(cfg: Any, beta: float | None, alpha: Alpha | None, num_scens: int) -> MeanCVaR | None:
    """None if neither `beta` nor the `--cvar` of `cfg` asks for one."""
    if cfg.get("cvar"):
        if beta is not None:
            raise InputError("`beta` and mpi-sppy's --cvar each set the objective. Give one or the other.")
        checked = Settings(
            mean_weight=option(cfg, "cvar_mean_weight", 1.0),
            beta=option(cfg, "cvar_weight", 1.0),
            alpha=option(cfg, "cvar_alpha", 0.95) if alpha is None else alpha,
        )
    elif beta is not None:
        checked = Settings(beta=beta, alpha=Settings.alpha if alpha is None else alpha)
    elif alpha is not None:
        raise InputError("`alpha` has no effect without `beta` or --cvar. Give one of those too.")
    else:
        return None
    mean_weight = 1.0 - checked.beta if checked.mean_weight is None else checked.mean_weight
    return MeanCVaR(
        mean_weight, checked.beta, worst_of(num_scens) if checked.alpha == "worst" else checked.alpha
    )
