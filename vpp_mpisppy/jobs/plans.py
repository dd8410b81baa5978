"""Plans that the user gives, checked against the model."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.data_options import FilePath
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.jobs.loading import hashes
from vpp_mpisppy.jobs.run import Run
from vpp_mpisppy.readers.xhat import StoredPlan, read_xhat

_CVAR_THRESHOLD = "_mpisppy_cvar_eta"


def read_plans(run: Run, paths: Sequence[FilePath]) -> tuple[list[Floats], dict[str, str]]:
    """The plans, and the hash of each file. Collective."""
    with run.record.listening():
        return run.record.team.from_root(
            lambda: ([_checked(run, Path(path)) for path in paths], hashes([Path(path) for path in paths]))
        )


def _checked(run: Run, path: Path) -> Floats:
    model, stored = run.loaded.model, read_xhat(path)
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
    given = dict(zip(stored.names or [], stored.values.tolist(), strict=True))
    given.pop(_CVAR_THRESHOLD, None)
    cure = "Name the model, and the horizon, that the plan was made for."
    if unknown := sorted(given.keys() - set(names)):
        raise InputError(f"{path}: {unknown[0]} is no first-stage variable of {loaded.name}. {cure}")
    xhat = np.array([given.get(name, np.nan) for name in names])
    if loaded.plant is not None and loaded.week is not None:
        from vpp_mpisppy.plant.views import with_implied

        xhat = with_implied(loaded.plant, xhat, loaded.week.source.hours)
    for column in np.flatnonzero(np.isnan(xhat)):
        raise InputError(f"{path} has no value for {names[column]}. {cure}")
    return xhat


def _warn_of_other_settings(run: Run, path: Path, stored: StoredPlan) -> None:
    """A plan of one plant often fits another, so a forgotten option would pass unnoticed."""
    now = run.loaded.description | {"beta": run.settings.beta, "alpha": run.settings.alpha}
    then = stored.settings
    names = ("case", "plant", "module_name", "smps", "prices", "wind", "scenarios", "start", "beta", "alpha")
    if then and (
        other := [f"{n} {then.get(n)} (now {now.get(n)})" for n in names if then.get(n) != now.get(n)]
    ):
        log.warning(f"{path} was made with other options: {', '.join(other)}. Repeat them to use those.")
