"""The solvers of single linear and quadratic programs."""
