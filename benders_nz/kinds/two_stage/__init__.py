"""Any two-stage problem, in its own names. The kinds for SMPS, Pyomo and networks build on it."""
