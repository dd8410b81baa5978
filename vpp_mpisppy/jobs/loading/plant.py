"""Loads a plant and its week. Their modules are slow to import, so other problems do without them."""

from typing import TYPE_CHECKING

from vpp_mpisppy.errors import log
from vpp_mpisppy.jobs.inputs import plant_description, plant_files, plant_name, read_plant_and_week
from vpp_mpisppy.jobs.loading.loaded import FAST_NUM_SCENS, SLOW_NUM_SCENS, Loaded, model_of
from vpp_mpisppy.model import Model
from vpp_mpisppy.options import Problem, Settings
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import ScenarioSource

if TYPE_CHECKING:
    from vpp_mpisppy.plant.portfolio import Plant
    from vpp_mpisppy.readers.week import Week


def load_plant(problem: Problem, settings: Settings, team: Team, take_list: bool) -> Loaded:
    from vpp_mpisppy.compiled import start_numba
    from vpp_mpisppy.plant.batch import PlantRecourse

    def read() -> tuple["Plant", "Week", dict[str, str]]:
        plant, week = read_plant_and_week(problem)
        return plant, week, plant_files(problem, week.files)

    plant, week, files = team.from_root(read)
    source, num_scens, drawn_from = week.source, default_num_scens(plant, settings), None
    if take_list and week.listed is not None:
        source, num_scens = week.listed, len(week.listed)
        if settings.num_scens not in (None, num_scens):
            log.warning(
                f"`solve` takes all {num_scens:,} scenarios of the file, whatever Settings.num_scens says."
            )
    elif week.listed is not None:
        drawn_from = plant_model(plant, week.listed, len(week.listed), settings)
    model = plant_model(plant, source, num_scens, settings)
    assert isinstance(model.hook, PlantRecourse)
    start_numba()
    team.from_root(model.hook.compile_kernels)  # so that the other ranks find them on disk
    if not team.is_root:
        model.hook.compile_kernels()
        model.first_stage(Sample(0, num_scens))  # while the root builds its own, for the first solve
    listed = take_list and week.listed is not None
    name, description = plant_name(problem, plant), plant_description(problem)
    return Loaded(problem, name, model, description, files, listed, drawn_from, plant, week)


def default_num_scens(plant: "Plant", settings: Settings) -> int:
    from vpp_mpisppy.plant.batch import may_need_lps

    fast = settings.recourse == "auto" and settings.method == "lshaped" and not may_need_lps(plant)
    return settings.num_scens or (FAST_NUM_SCENS if fast else SLOW_NUM_SCENS)


def plant_model(plant: "Plant", source: ScenarioSource, num_scens: int, settings: Settings) -> Model:
    from vpp_mpisppy.plant import module

    return model_of(module, lambda _: {"plant": plant, "source": source}, num_scens, settings)
