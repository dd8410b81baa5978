"""Plans that the user gives, checked against the model."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.data_options import Data, FilePath
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.jobs.inputs import hashes
from vpp_mpisppy.jobs.plan_records import as_read, matched_names
from vpp_mpisppy.jobs.run import Run
from vpp_mpisppy.readers.settings import decimal_option
from vpp_mpisppy.readers.xhat import StoredPlan, read_xhat
from vpp_mpisppy.report.files import json_ready

_CVAR_THRESHOLD = "_mpisppy_cvar_eta"


def read_plans(run: Run, paths: Sequence[FilePath]) -> tuple[list[Floats], dict[str, str]]:
    """The plans, and the hash of each file. Collective."""
    with run.record.listening():
        return run.record.team.from_root(
            lambda: ([_checked(run, Path(path)) for path in paths], hashes([Path(path) for path in paths]))
        )


def _checked(run: Run, path: Path) -> Floats:
    model, stored = (
        run.loaded.model,
        read_xhat(path, decimal_option(Data(decimal=run.loaded.description.get("decimal")))),
    )
    xhat = _by_position(run, path, stored.values) if stored.names is None else _by_name(run, path, stored)
    first_stage = model.first_stage(run.design.first_sample())
    integer = first_stage.integer[: len(xhat)]
    xhat = np.where(integer & (np.abs(xhat - xhat.round()) < 1e-4), xhat.round(), xhat) + 0.0
    low, high = first_stage.lower[: len(xhat)], first_stage.upper[: len(xhat)]
    slack = 1e-6 * np.maximum(np.abs(xhat), 1.0)
    for column in np.flatnonzero(
        (xhat < low - slack) | (xhat > high + slack) | (integer & (xhat != xhat.round()))
    ):
        raise InputError(
            f"{path}: {model.names[column]} is {xhat[column]:g}. Make it a "
            f"{'whole ' * int(integer[column])}number from {low[column]:g} to {high[column]:g}."
        )
    xhat = np.clip(xhat, low, high)
    if not first_stage.allows(model.lift(xhat)):
        rules = "the minimum up and down times, the initial state, or the rule that a contract buys or sells"
        raise InputError(
            f"{path}: the plan breaks {rules if run.loaded.plant else 'a first-stage constraint'} "
            f"of {run.loaded.name}. Mend it, or name the model that it was made for."
        )
    _warn_of_other_settings(run, path, stored)
    return xhat


def _by_position(run: Run, path: Path, values: Floats) -> Floats:
    count = len(run.loaded.model.names)
    if len(values) == count + 1:
        log.warning(
            f"{path} holds one value too many. It is taken to be the VaR that mpi-sppy's --cvar adds."
        )
    elif len(values) != count:
        raise InputError(
            f"{path} holds {len(values)} values, and {run.loaded.name} has {count} first-stage variables. "
            "Name the model, and the horizon, that the plan was made for."
        )
    return values[:count]


def _by_name(run: Run, path: Path, stored: StoredPlan) -> Floats:
    names, loaded = run.loaded.model.names, run.loaded
    own = {as_read(name): name for name in names} | {name: name for name in names}
    given: dict[str, float] = {}
    for name, value in zip(_names_now(run, path, stored), stored.values.tolist(), strict=True):
        if (name := own.get(name) or own.get(as_read(name), name)) in given:
            raise InputError(f"{path} gives {name} twice. Keep one value.")
        given[name] = value
    given.pop(_CVAR_THRESHOLD, None)
    cure = "Name the model, and the horizon, that the plan was made for."
    if unknown := sorted(given.keys() - set(names)):
        raise InputError(f"{path}: {unknown[0]} is no first-stage variable of {loaded.name}. {cure}")
    xhat = np.array([given.get(name, np.nan) for name in names])
    if loaded.plant is not None:
        xhat = loaded.recourse.first_stage.completed(xhat)
    for column in np.flatnonzero(np.isnan(xhat)):
        raise InputError(f"{path} has no value for {names[column]}. {cure}")
    return xhat


def _names_now(run: Run, path: Path, stored: StoredPlan) -> list[str]:
    if run.loaded.plant is None:
        return stored.names or []
    first_stage = run.loaded.recourse.first_stage
    return matched_names(
        str(path), stored, run.loaded.plant.tables(), first_stage.rows(first_stage.default_plan)
    )


def _warn_of_other_settings(run: Run, path: Path, stored: StoredPlan) -> None:
    """A plan of one model often fits another, so a forgotten option would pass unnoticed."""
    if not isinstance(then := stored.results.get("settings"), dict):
        return
    risk = {name: getattr(run.settings, name) for name in ("beta", "alpha", "mean_weight")}
    now = json_ready(run.loaded.description | risk)
    names = [name for name in now if name in then or name in ("case", "plant", "module_name", "smps")]
    if other := [f"{n} {then.get(n)} (now {now[n]})" for n in names if then.get(n) != now[n]]:
        log.warning(f"{path} was made with other options: {', '.join(other)}. Repeat them to use those.")
    files = then["files"] if isinstance(then.get("files"), dict) else {}
    if changed := [name for name, digest in run.loaded.files.items() if files.get(name, digest) != digest]:
        log.warning(
            f"{path} was made before {', '.join(changed[:3])} changed. It is valued on what is there now."
        )
