"""Loads a user's mpi-sppy module, and finds out whether its scenarios are a fixed list."""

import os
from functools import cache, partial
from pathlib import Path
from typing import Any

from vpp_mpisppy.errors import InputError, RunError, log
from vpp_mpisppy.jobs.inputs import hashes
from vpp_mpisppy.jobs.loading.loaded import SLOW_NUM_SCENS, Loaded, model_of
from vpp_mpisppy.model import Model, title_of
from vpp_mpisppy.options import Problem, Settings
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.plugin.fixed_list import Draws, declared_list, find_list, repeated_list
from vpp_mpisppy.plugin.hooks import coupling_refusal, extensive_form_of
from vpp_mpisppy.plugin.modules import (
    ModuleOptions,
    import_model,
    keywords_for,
    model_in,
    opened_by,
    own_count,
)
from vpp_mpisppy.plugin.sources import sources_of, watching


def load_module(problem: Problem, settings: Settings, team: Team, take_list: bool) -> Loaded:
    assert problem.module_name is not None
    imported = import_model(problem.module_name)
    with watching(opened := opened_by(imported)):
        cfg = ModuleOptions(imported).parse(problem.module_args)
        module = model_in(imported, cfg)
        model, drawn_from = _module_models(module, cfg, settings, team, take_list, problem.fixed_list)
    source = getattr(imported, "__file__", None)
    named = problem.module_name if isinstance(problem.module_name, str | os.PathLike) else imported.__name__
    paths = [Path(text) for text in [source or "", *problem.module_args] if os.path.isfile(text)]  # noqa: PTH113
    description: dict[str, Any] = {"module_name": str(named), "module_args": list(problem.module_args)}
    description |= {"fixed_list": True} if problem.fixed_list else {}
    files = team.from_root(lambda: hashes(paths))
    own = drawn_from or model
    name = imported.__name__.rpartition(".")[2]
    sources = partial(sources_of, imported, opened, own, own.num_scens)
    return Loaded(problem, name, model, description, files, drawn_from=drawn_from, sources=sources)


def _module_models(
    module: Any, cfg: Any, settings: Settings, team: Team, take_list: bool, fixed_list: bool
) -> tuple[Model, Model | None]:
    asked = settings.num_scens or cfg.get("num_scens")
    drawn = not take_list or settings.seed != 0 or settings.sampling == "sobol"
    num_scens = asked or (None if drawn else own_count(module, cfg)) or SLOW_NUM_SCENS
    keywords = cache(lambda size: keywords_for(module, cfg, size, drawn=drawn))
    try:
        keywords(num_scens)
        refusal = None
    except RunError:
        raise
    except Exception as error:  # a fixed list's kw_creator may insist on its length
        refusal = error
    found = None
    if fixed_list and drawn:
        found = team.from_root(lambda: declared_list(module, cfg, asked))
        num_scens = found.num_scens
    elif drawn or refusal:
        found = team.from_root(lambda: find_list(module, cfg, asked, SLOW_NUM_SCENS))
    if found is None and refusal:
        if asked:
            raise refusal
        raise InputError(
            f"{title_of(module)}: kw_creator fails for the default of {num_scens} scenarios ({refusal!r}). "
            "Give Settings.num_scens a number that it takes, and the options that it needs."
        ) from refusal
    joins = None if found else extensive_form_of(module, cfg, num_scens, keywords(num_scens))
    if joins and (settings.worth or not take_list):
        raise coupling_refusal(module, "Settings(worth=True)" if take_list else "this command")
    if found is None and not take_list:
        found = team.from_root(lambda: repeated_list(module, cfg, num_scens))
    if found is None:
        return model_of(module, keywords, num_scens, settings, extensive_form=joins), None
    own, count = keywords_for(module, cfg, found.num_scens, drawn=False), len(found.probabilities)
    if extensive_form_of(module, cfg, count, own):
        raise coupling_refusal(module, "a draw from its list")
    model = model_of(Draws(module, found.probabilities), lambda _: own, num_scens, settings)
    if take_list:
        log.info(f"{num_scens:,} scenarios are drawn from the module's list of {count:,}.")
        return model, None
    return model, model_of(module, lambda _: own, count, settings)
