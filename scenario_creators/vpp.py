"""The virtual power plant as an mpi-sppy model module.

python -m mpisppy.generic_cylinders --module-name scenario_creators.vpp --case 2 --num-scens 5 \\
    --EF --EF-solver-name highs
"""

from typing import Any

from vpp_mpisppy.plant.batch import PlantRecourse
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.plant.scenario import scenario_of
from vpp_mpisppy.quiet_mpisppy import sputils
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.uncertainty.source import ScenarioSource

__all__ = [
    "batch_recourse",
    "inparser_adder",
    "kw_creator",
    "scenario_creator",
    "scenario_denouement",
    "scenario_names_creator",
]


def scenario_creator(
    scenario_name: str, *, plant: Plant, source: ScenarioSource, sobol_sample: Sample | None = None
) -> Any:
    number = sputils.extract_num(scenario_name)
    sample = sobol_sample or Sample(number, 1)
    return scenario_of(plant, source.draw(sample, range(number - sample.start, number - sample.start + 1)))


def scenario_names_creator(num_scens: int, start: int | None = None) -> list[str]:
    return [f"scen{number}" for number in range(start or 0, (start or 0) + num_scens)]


def scenario_denouement(rank: int, scenario_name: str, scenario: Any) -> None:
    pass


def batch_recourse(*, plant: Plant, source: ScenarioSource) -> PlantRecourse:
    return PlantRecourse(plant, source)
