"""Studies with as many years as a test needs, drawn by the product's own sampler."""

from benders_nz.cli import main

RING = 'system = "ring"\nstorage_band_gwh = 80\n[[limit]]\nquantity = "co2"\nbound = 500000\n'
NEW_ZEALAND = 'demand = "increased"\n[[limit]]\nquantity = "co2"\nbound = 150000\n'


def sampled(folder, years, source="ring", keys=RING):
    assert main(["scenarios", "sample", source, "-n", str(years), "--out", str(folder / "drawn.csv")]) == 0
    (folder / "drawn.toml").write_text(f'years = "drawn.csv"\n{keys}')
    return folder / "drawn.toml"


def assert_same_optimum(summary, other, gap):
    """Each run's bounds must enclose the optimum, so neither's plan may be cheaper than the other's bound."""
    assert summary["status"] == other["status"] == "optimal"
    assert summary["gap"] <= gap
    assert_bounds_agree(summary, other)


def assert_bounds_agree(summary, other):
    objectives = [each["objective"] for each in (summary, other) if each["objective"] is not None]
    bounds = [each["lower_bound"] for each in (summary, other) if each["lower_bound"] is not None]
    assert max(bounds) <= min(objectives) + 1e-8 * abs(min(objectives))
