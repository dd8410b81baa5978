"""The jobs: options in, a result and its files out. The commands and the Python API both call these."""
