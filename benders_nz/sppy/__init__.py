"""A study as a model module, for mpi-sppy's own command line."""
