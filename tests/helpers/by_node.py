"""Make the solver split a small problem by node, as it does a large one."""

from as_if_large import as_if_large

from benders_nz.problem import separation

WAYS = ["extensive", "benders", "benders by node", "benders by node, as if large"]


def method_of(way, monkeypatch):
    if "by node" in way:
        monkeypatch.setattr(separation, "_FEWEST_COLUMNS", 1)
    if "large" in way:
        as_if_large(monkeypatch)
    return way.split()[0]
