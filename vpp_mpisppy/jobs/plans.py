"""Plans that the user gives, checked against the model."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence, Set
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.data_options import FilePath
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.jobs.inputs import hashes
from vpp_mpisppy.jobs.plan_records import as_read, matched_names
from vpp_mpisppy.jobs.setup import Setup
from vpp_mpisppy.readers.settings import decimal_option
from vpp_mpisppy.readers.xhat import StoredPlan, plan_in, read_xhat
from vpp_mpisppy.results.entries import Decided
from vpp_mpisppy.results.json_form import json_ready

if TYPE_CHECKING:
    from pandas import DataFrame, Series

GivenXhat: TypeAlias = (
    "FilePath | Decided | DataFrame | Series | Mapping[str, Any] | Floats | Sequence[float]"
)
_CVAR_THRESHOLD = "_mpisppy_cvar_eta"


def named_plans(xhat: Any) -> list[tuple[str, GivenXhat]]:
    """One plan or several, each with its path or else with the name that messages give it."""
    if isinstance(xhat, Iterator | Set):  # such as the paths from a glob
        xhat = list(xhat)
    several = isinstance(xhat, list | tuple) and not (xhat and isinstance(xhat[0], Real))
    return [
        (os.fspath(plan) if isinstance(plan, str | os.PathLike) else "xhat" + f"[{place}]" * several, plan)
        for place, plan in enumerate(xhat if several else [xhat])
    ]


def read_plans(setup: Setup, given: Sequence[tuple[str, GivenXhat]]) -> tuple[list[Floats], dict[str, str]]:
    """The plans, and the hash by which a checkpoint knows each."""
    plans, digests = [], dict[str, str]()
    decimal, variables = decimal_option(setup.problem.data), set(map(as_read, setup.model.names))

    def is_variable(name: str) -> bool:
        return as_read(name) in variables

    for source, plan in given:
        if isinstance(plan, str | os.PathLike):
            plans.append(_checked(setup, source, read_xhat(Path(plan), decimal, is_variable)))
            digests |= hashes([Path(plan)])
        else:
            plans.append(_checked(setup, source, plan_in(plan, source, is_variable)))
            digests[source] = hashlib.sha256(plans[-1].tobytes()).hexdigest()
    return plans, digests


def _checked(setup: Setup, source: str, stored: StoredPlan) -> Floats:
    if not np.isfinite(stored.values).all():
        raise InputError(f"{source} holds a value that is not a finite number. Give every variable one.")
    model = setup.model
    xhat = _by_position(setup, source, stored) if stored.names is None else _by_name(setup, source, stored)
    first_stage = model.first_stage(setup.design.first_sample())
    integer = first_stage.integer[: len(xhat)]
    xhat = np.where(integer & (np.abs(xhat - xhat.round()) < 1e-4), xhat.round(), xhat) + 0.0
    low, high = first_stage.lower[: len(xhat)], first_stage.upper[: len(xhat)]
    slack = 1e-6 * np.maximum(np.abs(xhat), 1.0)
    for column in np.flatnonzero(
        (xhat < low - slack) | (xhat > high + slack) | (integer & (xhat != xhat.round()))
    ):
        raise InputError(
            f"{source}: {model.names[column]} is {xhat[column]:g}. Make it "
            f"{'an integer' if integer[column] else 'a number'} from {low[column]:g} to {high[column]:g}."
        )
    xhat = np.clip(xhat, low, high)
    if not first_stage.allows(model.lift(xhat)):
        rules = "the minimum up and down times, the initial state, or the rule that a contract buys or sells"
        raise InputError(
            f"{source}: the plan breaks {rules if setup.plant else 'a first-stage constraint'} "
            f"of {setup.name}. Mend it, or name the model that it was made for."
        )
    _warn_of_other_settings(setup, source, stored)
    return xhat


def _by_position(setup: Setup, source: str, stored: StoredPlan) -> Floats:
    values, count = stored.values, len(setup.model.names)
    if len(values) == count + 1:
        log.warning(
            f"{source} holds one value too many. It is taken to be the VaR that mpi-sppy's --cvar adds."
        )
    elif len(values) != count:
        raise InputError(
            f"{source} holds {len(values)} values, and {setup.name} has {count} first-stage "
            "variables. Name the model, and the horizon, that the plan was made for."
        )
    return values[:count]


def _by_name(setup: Setup, source: str, stored: StoredPlan) -> Floats:
    names = setup.model.names
    own = {as_read(name): name for name in names} | {name: name for name in names}
    stored_names = stored.names or []
    if setup.plant is not None:
        any_plan = setup.recourse.first_stage.table(setup.recourse.first_stage.default_plan)
        stored_names = matched_names(source, stored, setup.plant.tables(), any_plan)
    given: dict[str, float] = {}
    for name, value in zip(stored_names, stored.values.tolist(), strict=True):
        if (name := own.get(name) or own.get(as_read(name), name)) in given:
            raise InputError(f"{source} gives {name} twice. Keep one value.")
        given[name] = value
    given.pop(_CVAR_THRESHOLD, None)
    cure = "Name the model, and the horizon, that the plan was made for."
    if unknown := sorted(given.keys() - set(names)):
        raise InputError(f"{source}: {unknown[0]} is no first-stage variable of {setup.name}. {cure}")
    xhat = np.array([given.get(name, np.nan) for name in names])
    if setup.plant is not None:
        xhat = setup.recourse.first_stage.completed(xhat)
    for column in np.flatnonzero(np.isnan(xhat)):
        raise InputError(f"{source} has no value for {names[column]}. {cure}")
    return xhat


def _warn_of_other_settings(setup: Setup, source: str, stored: StoredPlan) -> None:
    """A plan of one model often fits another, so a forgotten option would pass unnoticed."""
    if not isinstance(then := stored.results.get("settings"), dict):
        return
    risk = {name: getattr(setup.settings, name) for name in ("beta", "alpha", "mean_weight", "radius")}
    now = json_ready(setup.description | risk)
    now.pop("decimal", None)  # It may be meant for another plan's file.
    names = [name for name in now if name in then or name in ("case", "plant", "module_name", "smps")]
    if other := [f"{n} {then.get(n)} (now {now[n]})" for n in names if then.get(n) != now[n]]:
        log.warning(f"{source} was made with other options: {', '.join(other)}. Repeat them to use those.")
    files = then["files"] if isinstance(then.get("files"), dict) else {}
    if changed := [name for name, digest in setup.files.items() if files.get(name, digest) != digest]:
        log.warning(
            f"{source} was made before {', '.join(changed[:3])} changed. It is valued on what is there now."
        )
