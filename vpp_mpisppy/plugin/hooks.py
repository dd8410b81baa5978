"""The hooks of mpi-sppy's drivers that can change the problem. Each is honoured, or refused by name."""

import contextlib
import io
from collections.abc import Callable
from typing import Any

from vpp_mpisppy.errors import InputError, RunError, log
from vpp_mpisppy.model.module import title_of
from vpp_mpisppy.quiet_mpisppy import sputils

CALLBACKS = ("ef_dict_callback", "hub_and_spoke_dict_callback")
_ADMM_HOOKS = (
    "consensus_vars_creator",
    "admm_subproblem_names_creator",
    "admm_stoch_subproblem_scenario_names_creator",
    "stoch_scenario_names_creator",
    "combining_names",
    "split_admm_stoch_subproblem_scenario_name",
    "first_stage_cost",
    "first_stage_varlist",
)
# Options of mpi-sppy's own, which a module can declare and set.
_DRIVER_OPTIONS = ("cc_indicator_var", "admm", "stoch_admm", "unpickle_scenarios_dir", "unpickle_bundles_dir")
_IGNORE = "To plan without it, give --ignore-callbacks."


def refuse_hooks(module: Any, cfg: Any) -> None:
    title = title_of(module)
    # The driver needs this one for ADMM, and reads the others only then.
    if hasattr(module, "consensus_vars_creator"):
        found = ", ".join(name for name in _ADMM_HOOKS if hasattr(module, name))
        raise InputError(
            f"{title} has {found}, so it is a model for ADMM, whose subproblems are no scenarios. Solve it "
            "with mpi-sppy's generic_cylinders."
        )
    for name in _DRIVER_OPTIONS:
        if cfg.get(name):
            raise InputError(
                f"{title} sets mpi-sppy's option {name}, which changes the problem and is not supported. "
                "Leave it unset, or solve the model with mpi-sppy's generic_cylinders."
            )
    if cfg.get("ignore_callbacks"):
        if found := " and ".join(name for name in CALLBACKS if hasattr(module, name)):
            log.warning(f"{title} is solved without its {found}, as --ignore-callbacks asks.")
    elif hasattr(module, "hub_and_spoke_dict_callback"):
        raise InputError(
            f"{title} has a hub_and_spoke_dict_callback, which can change the problem but has no hub or "
            "spokes to act on here. If it only tunes them, give --ignore-callbacks."
        )


def extensive_form_of(
    module: Any, cfg: Any, num_scens: int, kwargs: dict[str, Any]
) -> Callable[[dict[str, Any]], Any] | None:
    """What joins scenarios as `ef_dict_callback` asks. None if it leaves the problem as it is."""
    if cfg.get("ignore_callbacks") or not hasattr(module, "ef_dict_callback"):
        return None
    names = list(module.scenario_names_creator(num_scens))
    problem = {"scenario_creator": module.scenario_creator, "all_nodenames": None}
    asked: dict[str, Any] = problem | {
        "scenario_creator_kwargs": dict(kwargs),
        "scenario_denouement": getattr(module, "scenario_denouement", None),
        "all_scenario_names": list(names),
        "options": {"solver": "highs", "turn_off_names_check": True},
        "solver_options": {},
        "extensions": None,
        "extension_kwargs": None,
    }
    with _refusing_failure(module):
        module.ef_dict_callback(asked, cfg)
    now = asked["scenario_creator_kwargs"] or {}
    changed = [key for key, value in (problem | {"all_scenario_names": names}).items() if asked[key] != value]
    if now.keys() != kwargs.keys() or any(now[key] is not value for key, value in kwargs.items()):
        changed.append("scenario_creator_kwargs")
    if changed:
        raise InputError(
            f"{title_of(module)}: ef_dict_callback changes {changed[0]}, which is not supported. Make that "
            f"change in the module's own functions. {_IGNORE}"
        )
    if asked["extensions"] is None:
        log.info("ef_dict_callback leaves the problem as it is. Its solver options are not used.")
        return None
    return lambda scenarios: _extended(module, asked, scenarios)


def coupling_refusal(module: Any, what: str) -> InputError:
    return InputError(
        f"{title_of(module)}: ef_dict_callback adds an extension, which can tie the scenarios together, and "
        f"{what} values them one by one. A plain `solve` honours it. {_IGNORE}"
    )


def _extended(module: Any, asked: dict[str, Any], scenarios: dict[str, Any]) -> Any:
    """As `ExtensiveForm` builds itself, but on this rank alone."""
    import pyomo.environ as pyo
    from mpisppy import MPI
    from mpisppy.opt.ef import ExtensiveForm
    from mpisppy.spbase import SPBase

    form = ExtensiveForm.__new__(ExtensiveForm)
    with contextlib.redirect_stdout(io.StringIO()):
        alone = getattr(MPI, "COMM_SELF", MPI.COMM_WORLD)  # its stand-in for MPI has only the one
        SPBase.__init__(form, asked["options"], list(scenarios), scenarios.__getitem__, mpicomm=alone)
    form.solver = pyo.SolverFactory("highs")
    form.extensions, form.extension_kwargs = asked["extensions"], asked["extension_kwargs"]
    with _refusing_failure(module):
        form.extobject = form.extensions(form, **(form.extension_kwargs or {}))
        form.ef = sputils._create_EF_from_scen_dict(form.local_scenarios)
        form.extobject.pre_solve()
    return form.ef


@contextlib.contextmanager
def _refusing_failure(module: Any) -> Any:
    """It may count on options and objects that only mpi-sppy's own driver has."""
    try:
        yield
    except RunError:
        raise
    except Exception as error:
        raise InputError(
            f"{title_of(module)}: ef_dict_callback, or its extension, fails here ({error!r}). Solve the "
            f"model with mpi-sppy's generic_cylinders. {_IGNORE}"
        ) from error
