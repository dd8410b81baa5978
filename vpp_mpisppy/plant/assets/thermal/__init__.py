"""Thermal units: their data, two formulations and the compiled dispatch."""
