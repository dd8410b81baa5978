"""All that speaks mpi-sppy: its module contract, its Config, the hub and the MMW class."""
