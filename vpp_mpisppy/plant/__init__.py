"""The virtual power plant: one module for each kind of asset."""
