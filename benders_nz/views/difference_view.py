"""What `difference` shows: how much more the changed policy costs than the base, and where they differ."""

from functools import partial
from typing import TYPE_CHECKING, Any

from benders_nz.results.currency import signed
from benders_nz.results.headlines import headlines, objective_text, terms_of
from benders_nz.results.result import Result
from benders_nz.results.words import NOTHING, capitalised, cell, percent, value
from benders_nz.tolerances import NEAR_ZERO
from benders_nz.views.sections import FEW_ROWS, Chart, Section, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 1000
_OF_THE_SOLVE = ("Method", "Gap", "Lower bound", "Upper bound")


def opening(result: Result) -> list[str]:
    if not (summary := result.summary)["difference"]:
        return []
    objective, *others = summary["difference"]
    terms, spell = terms_of(summary), partial(objective_text, summary)
    base, changed = summary["base"][terms.subject], summary[terms.subject]
    changes = ", ".join(f"{key} = {given}" for key, given in summary["changes"].items())
    policy = " ".join(filter(None, [f"In {changed}" * (changed != base), changes and f"with {changes}"]))

    def step(row: dict[str, Any]) -> str:
        size = f"{'rises' if row['difference'] >= 0 else 'falls'} by {spell(abs(row['difference']))}"
        if row["at_least"] is None:
            return size
        sign, ends = 1 if row["difference"] >= 0 else -1, (row["at_least"], row["at_most"])
        least, most = (spell(end).removesuffix(f" {terms.period}") for end in sorted(sign * end for end in ends))
        return f"{size} ({percent(summary['confidence'])} interval: {least} to {most})"

    sentences = [f"{capitalised(policy) or 'In the changed policy'}, the objective {step(objective)}."]
    for row in others:
        if spell(row["difference"]) != spell(objective["difference"]):
            sentences.append(f"The system cost, which counts all assets but no tax or premium for risk, {step(row)}.")
    return sentences


def sections(result: Result) -> list[Section]:
    if "difference" not in result.tables:
        return []
    summary, terms = result.summary, terms_of(result.summary)
    spell = partial(cell, decimals=0, zero=True) if terms.currency else value
    rows = [[capitalised(name.replace("_", " ")), *map(spell, figures)] for name, *figures in result.difference.values]
    unit = terms.currency and signed(f", $ {terms.period}")
    header = ["", "Base", "Changed", "Difference", "At least", "At most"]
    blocks: list[Chart | Table] = [Table(f"The objectives{unit}", header, rows)]
    finding = ""
    if "scenario_differences" in result.tables:
        blocks.append(Chart(partial(_draw, result), "The difference in each scenario"))
        finding = (
            f"The interval covers only the variation between the {len(result.scenario_differences):,} {terms.draws}. "
            "It is approximate, and assumes that they are independent and that both plans could be run in others."
        )
    base, changed = (dict(headlines(own)) for own in (summary["base"], summary))
    labels = [label for label in base | changed if base.get(label) != changed.get(label) and label not in _OF_THE_SOLVE]
    facts = [[label, base.get(label, NOTHING), changed.get(label, NOTHING)] for label in labels]
    both = [Table("Where the outcomes differ", ["", *header[1:3]], facts, names=3), _plans_table(result)]
    return [Section("The difference", finding, blocks), Section("The two policies", blocks=both)]


def _plans_table(result: Result) -> Table:
    plans = result.both_plans.fillna({"base": 0.0, "changed": 0.0})
    spell = partial(cell, zero=True) if "unit" in plans else value
    plans = plans.assign(difference=plans.changed - plans.base)
    plans = plans[plans.difference.abs() > (0.05 if "unit" in plans else NEAR_ZERO)].head(_MOST_ROWS)
    sizes = plans.set_index(list(plans.columns[:-3])).rename(columns=capitalised)
    return Table.of("Where the plans differ", sizes, spell, folded=len(sizes) > FEW_ROWS)


def _draw(result: Result) -> "Figure":
    from benders_nz.views.figures.analysis_figures import draw_differences

    return draw_differences(result)
