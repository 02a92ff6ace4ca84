"""A primal-dual barrier method that eliminates the subproblems, and solves a small system in the plan."""
