"""mpi-sppy model modules."""
