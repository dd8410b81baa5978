"""mpi-sppy model modules: `vpp`, the plant, and `smps`. The package itself stands for `vpp`."""

import importlib
from typing import Any

from vpp_mpisppy.parallel.host import library_import

__all__ = [
    "batch_recourse",
    "inparser_adder",
    "kw_creator",
    "scenario_creator",
    "scenario_denouement",
    "scenario_names_creator",
]

with library_import():  # Before either module imports them, unguarded.
    importlib.import_module("scipy.sparse")
    importlib.import_module("scipy.special")


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("scenario_creators.vpp"), name)
