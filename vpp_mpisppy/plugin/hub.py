"""Builds the dictionary through which mpi-sppy's `WheelSpinner` runs our L-shaped method as its hub."""

import inspect
import sys
from collections.abc import Callable, Sequence
from dataclasses import astuple
from types import SimpleNamespace
from typing import Any

import numpy as np

from vpp_mpisppy.errors import InputError, spelling
from vpp_mpisppy.lshaped.solution import StopRules
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.host import library_call
from vpp_mpisppy.plugin.config import Alpha, as_config, option, risk_of
from vpp_mpisppy.risk import NEUTRAL, MeanCVaR
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers import check_available

Creator = Callable[..., Any]
_STOCK_TRANSFORM = "mpisppy.utils.cvar"


@library_call()
def lshaped_hub(
    cfg: Any,
    scenario_creator: Creator,
    scenario_denouement: Callable[..., Any] | None,
    all_scenario_names: Sequence[str],
    scenario_creator_kwargs: dict[str, Any] | None = None,
    *,
    beta: float | None = None,
    alpha: Alpha | None = None,
) -> dict[str, Any]:
    """The hub's dictionary, from the arguments of `cfg_vanilla.lshaped_hub`.

    The risk measure is that of `beta` and `alpha`, of the `--cvar` options in `cfg`, or of a creator from
    mpi-sppy's `cvar_scenario_creator`. With none of these it is the expectation.
    Build the spokes on `hub["opt_kwargs"]["scenario_creator"]`, which has the hub's objective.
    """
    # Importing mpi-sppy's hub writes a log file into the working folder.
    from vpp_mpisppy.plugin.hub_cylinder import RiskAverseHub, RiskAverseLShaped

    names, kwargs = list(all_scenario_names), dict(scenario_creator_kwargs or {})
    if not names:
        raise InputError("all_scenario_names is empty. Name at least one scenario.")
    plain_creator, built_in = _without_transform(scenario_creator)
    risk = _agreed(risk_of(cfg, beta, alpha, len(names)), built_in)
    # A weight of zero needs no VaR, but stock drivers add one all the same.
    has_var = built_in is not None or bool(cfg.get("cvar")) or risk.cvar_weight > 0
    solver_name = option(cfg, "solver_name", "highs")
    with spelling(as_config):
        check_available(solver_name)
    module, sample = _as_module(plain_creator, names)
    model = Model(module, lambda _: kwargs, num_scens=len(names), solver_name=solver_name)
    if has_var and hasattr(model.scenario(sample, names[0]), "WITH_CVAR"):
        raise InputError(
            "The scenarios already hold mpi-sppy's CVaR transform, so the hub would apply it twice. "
            "Give the hub the creator without the transform."
        )
    if has_var and built_in is None:
        scenario_creator = _with_transform(plain_creator, risk, cfg)
    rules = StopRules(**{name: option(cfg, name, value) for name, value in vars(StopRules()).items()})
    return {
        "hub_class": RiskAverseHub,
        "hub_kwargs": {"options": {"abs_gap": option(cfg, "abs_gap", 0.0)}},
        "opt_class": RiskAverseLShaped,
        "opt_kwargs": {
            "options": {"model": model, "sample": sample, "risk": risk, "rules": rules, "has_var": has_var},
            "all_scenario_names": names,
            "scenario_creator": scenario_creator,
            "scenario_denouement": scenario_denouement,
            "scenario_creator_kwargs": kwargs,
        },
    }


def _without_transform(creator: Creator) -> tuple[Creator, MeanCVaR | None]:
    """The creator inside one of `cvar_scenario_creator`, and the risk measure that was put round it."""
    if getattr(creator, "__module__", None) != _STOCK_TRANSFORM:
        return creator, None
    inside = inspect.getclosurevars(creator).nonlocals
    risk = MeanCVaR(inside["cvar_mean_weight"], inside["cvar_weight"], inside["cvar_alpha"])
    return inside["scenario_creator"], risk


def _with_transform(creator: Creator, risk: MeanCVaR, cfg: Any) -> Creator:
    from mpisppy.utils.cvar import cvar_scenario_creator

    if risk.alpha == 0:
        raise InputError("mpi-sppy's CVaR transform needs a level above 0. For the mean, give beta=0.")
    keywords = {
        "cvar_mean_weight": risk.mean_weight,
        "cvar_weight": risk.cvar_weight,
        "cvar_alpha": risk.alpha,
    }
    # After 0.14, mpi-sppy has options that bound the VaR.
    keywords |= {
        name: bound for name in ("eta_lb", "eta_ub") if (bound := cfg.get(f"cvar_{name}")) is not None
    }
    if option(cfg, "cvar_eta_bound_method", "fbbt") != "fbbt":
        keywords["auto_eta_bound"] = False
    return cvar_scenario_creator(creator, **keywords)


def _agreed(asked: MeanCVaR | None, built_in: MeanCVaR | None) -> MeanCVaR:
    if asked and built_in and not np.allclose(astuple(asked), astuple(built_in), rtol=1e-12, atol=1e-15):
        raise InputError(
            f"The hub is asked for {asked}, and its scenario creator was transformed for {built_in}. "
            "Give the hub the creator without the transform."
        )
    return asked or built_in or NEUTRAL


def _as_module(creator: Creator, names: list[str]) -> tuple[Any, Sample]:
    """A module and a sample of it that give these scenarios."""
    from mpisppy.utils.sputils import extract_num

    home: Any = getattr(creator, "__self__", None) or sys.modules.get(getattr(creator, "__module__", ""))
    # The hook knows scenarios by number, and only as the module's own creator makes them.
    if hasattr(home, "batch_recourse") and home.scenario_creator == creator and names[0][-1:].isdigit():
        start = extract_num(names[0])
        if list(home.scenario_names_creator(len(names), **({"start": start} if start else {}))) == names:
            return home, Sample(start, len(names))
    module = SimpleNamespace(
        __name__=getattr(creator, "__module__", "the model"),
        scenario_creator=creator,
        scenario_names_creator=lambda _: names,
    )
    return module, Sample(0, len(names))
