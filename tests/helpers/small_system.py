"""One region, three blocks and two technologies: small enough to solve on paper.

Base load pays for any MW that runs over (200,000 − 40,000) / (100 − 10) = 1,778 hours, so it covers the 50 MW of the
low block. The peaker covers the other 50 MW, since even 10 hours of lost load cost more than it does.
"""

OBJECTIVE = 50 * (200_000 + 10 * 8760) + 50 * 40_000 + 100 * (50 * 10 + 30 * 990)

TABLES = {
    "hours": "season,top,middle,low\nall,10,990,7760\n",
    "demand": "case,region,season,top,middle,low\nbase,here,all,100,80,50\n",
    "technologies": (
        "technology,kind,renewable,capital_cost,maintenance_cost,variable_cost,co2_t_per_mwh\n"
        "coal,generator,no,200000,0,10,1\n"
        "peaker,generator,no,40000,0,100,0.5\n"
    ),
    "plants": "technology,region,existing,potential\ncoal,here,0,1000\npeaker,here,0,1000\n",
}
STANDING_PLANTS = "technology,region,existing,potential\ncoal,here,500,0\npeaker,here,500,0\n"
THREE_YEARS = (
    "year,factor,technology,region,weight,all\n"
    "low,demand,,here,5,0.5\n"
    "usual,demand,,here,3,1\n"
    "high,demand,,here,2,1.2\n"
)
ENERGY_MWH = 100 * 10 + 80 * 990 + 50 * 7760


def write_study(folder, keys="", rename=None, **tables):
    """Write the system, with any `tables` in place of its own, and give the study file. `rename` maps names."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in (TABLES | tables).items():
        for old, new in (rename or {}).items():
            text = text.replace(old, new)
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    (folder / "small.toml").write_text(f'system = "."\n{keys}\n', encoding="utf-8")
    return folder / "small.toml"
