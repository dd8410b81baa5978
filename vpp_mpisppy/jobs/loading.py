"""From a `Problem` to a model. Rank 0 reads the files and hands the others what it understood."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from vpp_mpisppy.errors import InputError, RunError, log
from vpp_mpisppy.jobs.inputs import hashes, plant_description, plant_files, plant_name, read_plant_and_week
from vpp_mpisppy.model import Model, title_of
from vpp_mpisppy.options import MOST_SCENARIOS_IN_A_SOLVE, Problem, Settings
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
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import ScenarioSource
from vpp_mpisppy.solvers import check_available

if TYPE_CHECKING:
    from vpp_mpisppy.plant.batch import PlantRecourse
    from vpp_mpisppy.plant.portfolio import Plant
    from vpp_mpisppy.readers.week import Week

FAST_NUM_SCENS = 500
SLOW_NUM_SCENS = 50


@dataclass(frozen=True)
class Listed:
    """The list that a model's scenarios are drawn from. Its `model` gives each with its probability."""

    model: Model
    count: int


@dataclass(frozen=True)
class Loaded:
    name: str
    model: Model
    num_scens: int
    description: dict[str, Any]  # what was asked for, as results.json records it
    files: dict[str, str] = field(default_factory=dict)  # the SHA-256 of each
    listed: bool = False  # whether the scenarios are a given list, to be taken whole
    plant: "Plant | None" = None
    week: "Week | None" = None
    whole: Listed | None = None  # None for `solve`
    sources: Callable[[], dict[str, Any]] = dict  # finds what else a module's scenarios depend on

    @property
    def recourse(self) -> "PlantRecourse":
        """Of a plant."""
        return cast("PlantRecourse", self.model.hook)


def load(problem: Problem, settings: Settings, team: Team, *, take_listed: bool = False) -> Loaded:
    """With `take_listed`, a problem that is a list of scenarios is taken as it is, and not sampled."""
    team.from_root(lambda: check_available(settings.solver_name))
    loader = _plant if problem.is_plant else _smps if problem.smps is not None else _module
    loaded = loader(problem, settings, team, take_listed)
    if settings.sampling == "sobol" and not loaded.model.takes_sobol:
        raise InputError(
            f"{loaded.name} draws its own random numbers, so --sampling sobol cannot reach them. Leave the "
            "option out, or give its scenario_creator a `sobol_sample` argument."
        )
    return loaded


def _plant(problem: Problem, settings: Settings, team: Team, take_listed: bool) -> Loaded:
    from vpp_mpisppy.compiled import start_numba
    from vpp_mpisppy.plant.batch import PlantRecourse

    def read() -> tuple["Plant", "Week", dict[str, str]]:
        plant, week = read_plant_and_week(problem)
        return plant, week, plant_files(problem, week.files)

    plant, week, files = team.from_root(read)
    listed = take_listed and week.listed is not None
    num_scens = default_num_scens(plant, settings)
    if listed and week.listed_count is not None:
        num_scens = week.listed_count
        if settings.num_scens not in (None, num_scens):
            log.warning(f"`solve` takes all {num_scens:,} scenarios of the file, whatever --num-scens says.")
    model = plant_model(
        plant, week.listed if week.listed is not None and listed else week.source, num_scens, settings
    )
    assert isinstance(model.hook, PlantRecourse)
    start_numba()
    team.from_root(model.hook.compile_kernels)  # so that the other ranks find them on disk
    if not team.is_root:
        model.hook.compile_kernels()
        model.first_stage(Sample(0, num_scens))  # while the root builds its own, for the first solve
    whole = None
    if week.listed is not None and not listed:
        whole = Listed(plant_model(plant, week.listed, len(week.listed), settings), len(week.listed))
    name, description = plant_name(problem, plant), plant_description(problem)
    return Loaded(name, model, num_scens, description, files, listed, plant, week, whole)


def default_num_scens(plant: "Plant", settings: Settings) -> int:
    from vpp_mpisppy.plant.batch import may_need_lps

    fast = settings.recourse == "auto" and settings.method == "lshaped" and not may_need_lps(plant)
    return settings.num_scens or (FAST_NUM_SCENS if fast else SLOW_NUM_SCENS)


def plant_model(plant: "Plant", source: ScenarioSource, num_scens: int, settings: Settings) -> Model:
    from vpp_mpisppy.plant import module

    return _model(module, lambda _: {"plant": plant, "source": source}, num_scens, settings)


def _smps(problem: Problem, settings: Settings, team: Team, take_listed: bool) -> Loaded:
    from vpp_mpisppy.plugin import smps_module as smps
    from vpp_mpisppy.readers.smps import read_smps

    given: Any = problem.smps
    several = not isinstance(given, str | os.PathLike)
    folder = Path(given[0] if several else given)
    read = team.from_root(lambda: read_smps(given if several else folder))
    count = read.scenario_count
    listed = take_listed and settings.num_scens is None and count is not None and count <= smps.MOST_LISTED
    num_scens = count if listed and count else settings.num_scens or SLOW_NUM_SCENS
    if take_listed and not listed and settings.num_scens is None:
        log.info(
            f"{folder} has too many scenarios to list, so {num_scens} are drawn. Set --num-scens for more."
        )
    model = _model(smps, lambda _: {"problem": read, "listed": listed}, num_scens, settings)
    files = team.from_root(lambda: hashes(read.files))
    description = {"smps": [str(path) for path in given] if several else str(folder)}
    whole = None
    if count and count <= MOST_SCENARIOS_IN_A_SOLVE and not take_listed:
        whole = Listed(_model(smps, lambda _: {"problem": read, "listed": True}, count, settings), count)
    return Loaded(folder.resolve().name, model, num_scens, description, files, listed, whole=whole)


def _module(problem: Problem, settings: Settings, team: Team, take_listed: bool) -> Loaded:
    assert problem.module_name is not None
    imported = import_model(problem.module_name)
    with watching(opened := opened_by(imported)):
        cfg = ModuleOptions(imported).parse(problem.module_args)
        module = model_in(imported, cfg)
        model, num_scens, whole = _module_models(module, cfg, settings, team, take_listed, problem.fixed_list)
    source = getattr(imported, "__file__", None)
    named = problem.module_name if isinstance(problem.module_name, str | os.PathLike) else imported.__name__
    paths = [Path(text) for text in [source or "", *problem.module_args] if os.path.isfile(text)]  # noqa: PTH113
    description: dict[str, Any] = {"module_name": str(named), "module_args": list(problem.module_args)}
    description |= {"fixed_list": True} if problem.fixed_list else {}
    files = team.from_root(lambda: hashes(paths))
    own = whole or Listed(model, num_scens)
    name, sources = (
        imported.__name__.rpartition(".")[2],
        partial(sources_of, imported, opened, own.model, own.count),
    )
    return Loaded(name, model, num_scens, description, files, whole=whole, sources=sources)


def _module_models(
    module: Any, cfg: Any, settings: Settings, team: Team, take_listed: bool, fixed_list: bool
) -> tuple[Model, int, Listed | None]:
    asked = settings.num_scens or cfg.get("num_scens")
    drawn = not take_listed or settings.seed != 0 or settings.sampling == "sobol"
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
            "Give --num-scens a number that it takes, and the options that it needs."
        ) from refusal
    joins = None if found else extensive_form_of(module, cfg, num_scens, keywords(num_scens))
    if joins and (settings.worth or not take_listed):
        raise coupling_refusal(module, "--worth" if take_listed else "this command")
    if found is None and not take_listed:
        found = team.from_root(lambda: repeated_list(module, cfg, num_scens))
    if found is None:
        model = _model(module, keywords, num_scens, replace(settings, method="ef") if joins else settings)
        model.extensive_form = joins
        return model, num_scens, None
    own, count = keywords_for(module, cfg, found.num_scens, drawn=False), len(found.probabilities)
    if extensive_form_of(module, cfg, count, own):
        raise coupling_refusal(module, "a draw from its list")
    model = _model(Draws(module, found.probabilities), lambda _: own, num_scens, settings)
    if take_listed:
        log.info(f"{num_scens:,} scenarios are drawn from the module's list of {count:,}.")
        return model, num_scens, None
    return model, num_scens, Listed(_model(module, lambda _: own, count, settings), count)


def _model(module: Any, keywords: Any, num_scens: int, settings: Settings) -> Model:
    return Model(
        module,
        keywords,
        num_scens=num_scens,
        solver_name=settings.solver_name,
        use_batch_recourse=settings.recourse == "auto",
    )
