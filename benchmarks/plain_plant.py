"""The plant as any other mpi-sppy model: its Pyomo scenarios, and no `batch_recourse`."""

from scenario_creators.vpp import inparser_adder, kw_creator, scenario_creator, scenario_names_creator

__all__ = ["inparser_adder", "kw_creator", "scenario_creator", "scenario_names_creator"]
