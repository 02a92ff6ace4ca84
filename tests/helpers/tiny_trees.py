"""Pathways of one region and one block, whose optimum can be worked out on paper."""

from small_system import write_study

from benders_nz import load_study

H = 8760
GAS = 100 * H
"""What a MW of gas costs to run for a year."""
TABLES = {
    "hours": f"season,all\nyear,{H}\n",
    "demand": "case,region,season,all\nbase,here,year,100\nbase,there,year,0\n",
    "technologies": (
        "technology,kind,renewable,capital_cost,maintenance_cost,variable_cost,co2_t_per_mwh,efficiency\n"
        "gas,generator,no,0,0,100,0.5,\nwind,generator,yes,0,0,0,0,\npump,pumped,yes,0,0,0,0,0.75\n"
    ),
}


def tiny_tree(folder, futures, plants, *, rate=0, tables=None, **keys):
    """`futures` has the further columns, and then the rows. `plants` gives each "technology [region]" its cells."""
    further, *rows = futures
    tree = "\n".join([",".join(filter(None, ["node,parent,probability,from,to", further])), *rows]) + "\n"
    named = [(*name.split(), "here")[:2] for name in plants]
    listed = "technology,region\n" + "".join(f"{technology},{region}\n" for technology, region in named)
    file = write_study(folder, 'tree = "futures.csv"', **TABLES | {"futures": tree, "plants": listed} | (tables or {}))
    cells = {
        f"plant.{technology}.{region}.{column}": number
        for (technology, region), own in zip(named, plants.values(), strict=True)
        for column, number in own.items()
    }
    return load_study(file, {"discount_rate": rate, **cells, **keys})


def by_node(result, column, technology="wind"):
    return list(result.capacity.query("technology == @technology")[column].round(3))
