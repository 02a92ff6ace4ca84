"""mpi-sppy's L-shaped method and progressive hedging, for any two-stage problem."""
