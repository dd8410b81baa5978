"""The plant as an mpi-sppy model module. `scenario_creators.vpp` adds the options of mpi-sppy's drivers."""

from typing import Any

from vpp_mpisppy.plant.batch import PlantRecourse
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.plant.scenario import scenario_of
from vpp_mpisppy.quiet_mpisppy import sputils
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import ScenarioSource


def scenario_creator(
    scenario_name: str, *, plant: Plant, source: ScenarioSource, sobol_sample: Sample | None = None
) -> Any:
    number = sputils.extract_num(scenario_name)
    sample = sobol_sample or Sample(number, 1)
    row = number - sample.start
    scenario = scenario_of(plant, source.draw(sample, range(row, row + 1)))
    if not hasattr(scenario, "_mpisppy_probability"):
        scenario._mpisppy_probability = "uniform"
    return scenario


def scenario_names_creator(num_scens: int, start: int | None = None) -> list[str]:
    return [f"scen{number}" for number in range(start or 0, (start or 0) + num_scens)]


def scenario_denouement(rank: int, scenario_name: str, scenario: Any) -> None:
    pass


def batch_recourse(*, plant: Plant, source: ScenarioSource) -> PlantRecourse:
    return PlantRecourse(plant, source)
