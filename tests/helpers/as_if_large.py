"""Make the solver treat a small problem as it treats a large one."""

from benders_nz.methods.benders.master import clusters, master_problem


def as_if_large(monkeypatch):
    monkeypatch.setattr(master_problem, "_MOST_COLUMNS_IF_SMALL", 0)
    monkeypatch.setattr(clusters, "_LARGE_SUBPROBLEM", 0)
