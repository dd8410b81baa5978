"""From a `Problem` to a model. Rank 0 reads the files and hands the others what it understood."""

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.jobs.loading.loaded import SLOW_NUM_SCENS as SLOW_NUM_SCENS
from vpp_mpisppy.jobs.loading.loaded import Loaded as Loaded
from vpp_mpisppy.jobs.loading.module import load_module
from vpp_mpisppy.jobs.loading.plant import load_plant
from vpp_mpisppy.jobs.loading.smps import load_smps
from vpp_mpisppy.options import Problem, Settings
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.solvers import check_available


def load(problem: Problem, settings: Settings, team: Team, *, take_list: bool = False) -> Loaded:
    """With `take_list`, a problem that is a list of scenarios is taken as it is, and not sampled."""
    team.from_root(lambda: check_available(settings.solver_name))
    loader = load_plant if problem.is_plant else load_smps if problem.smps is not None else load_module
    loaded = loader(problem, settings, team, take_list)
    if settings.sampling == "sobol" and not loaded.model.takes_sobol:
        raise InputError(
            f"{loaded.name} draws its own random numbers, so Settings(sampling='sobol') cannot reach them. "
            "Leave the option out, or give its scenario_creator a `sobol_sample` argument."
        )
    return loaded
