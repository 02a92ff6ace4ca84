"""Two-stage problems as mpi-sppy has them: a Pyomo model for each scenario."""
