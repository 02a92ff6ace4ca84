"""The first stage's variables as a table, for the terminal and the page alike."""

import pandas as pd

from benders_nz.results.words import count, value
from benders_nz.tolerances import ZERO
from benders_nz.views.comparability import Results, having
from benders_nz.views.sections import Section, Table


def plans(results: Results) -> pd.DataFrame:
    values = {name: result.plan.set_index("variable").value for name, result in having(results, "plan").items()}
    table = pd.concat(values, axis=1, sort=False) if values else pd.DataFrame()
    return table.reset_index().reindex(columns=["variable", *results])


def first_stage_section(results: Results, most: int) -> Section:
    """Lists the first `most` variables that are not zero in every result."""
    values = plans(results).set_index("variable")
    nonzero = values[values.abs().max(axis=1) >= ZERO]
    rows = [[name, *map(value, own)] for name, *own in nonzero.head(most).itertuples()]
    finding = f"The first stage has {count(len(values), 'variable')}, with {len(values) - len(nonzero):,} at zero."
    if len(nonzero) > most:
        finding += f" The first {most} of the others are listed. A saved result has them all, in plan.csv."
    return Section("First stage", finding, [Table("The variables that are not zero", ["Variable", *results], rows)])
