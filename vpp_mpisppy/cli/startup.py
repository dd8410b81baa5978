"""Imports the slow libraries for a command. Every rank pays for this, and no more ranks make it shorter."""

import gc
import importlib
import sys
from types import ModuleType

# Pyomo imports these as soon as it meets scipy, only so that they are at hand. scipy itself loads them on
# first use, and most runs never use them.
_POSTPONED = ("scipy.stats", "scipy.integrate", "scipy.spatial")


def import_libraries() -> None:
    if "pyomo" in sys.modules or "scipy" in sys.modules:
        return
    gc.disable()  # Imports make no garbage, but very many objects to search through.
    try:
        importlib.import_module("scipy")
        sys.modules.update({name: ModuleType(name) for name in _POSTPONED})
        try:
            importlib.import_module("pyomo.common.dependencies")
        finally:
            for name in _POSTPONED:
                del sys.modules[name]
        importlib.import_module("vpp_mpisppy.jobs.run")
    finally:
        gc.freeze()
        gc.enable()
