"""Imports the slow libraries for a command. Every rank pays for this, and no more ranks make it shorter."""

import gc
import importlib
import sys


def import_libraries() -> None:
    if "pyomo" in sys.modules:
        return
    gc.disable()  # Imports make no garbage, but very many objects to search through.
    try:
        importlib.import_module("vpp_mpisppy.jobs.run")
    finally:
        gc.freeze()
        gc.enable()
