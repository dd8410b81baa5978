"""The virtual power plant: its assets, its Pyomo model and its dispatch."""
