"""What mpi-sppy cannot take, said before it starts."""

from benders_nz.problem.arrays import Columns

REMEDY = "Use --method benders or --method extensive."


def integers_refusal(columns: Columns, stage: str, who: str) -> str | None:
    if not columns.integer.any():
        return None
    example = columns.names[int(columns.integer.argmax())]
    return f"{who} cannot take integer variables in the {stage} stage, such as {example}. {REMEDY}"


def ranks_refusal(ranks: int, scenarios: int, cylinders: int, who: str) -> str | None:
    """Each of the `cylinders`, a hub or a spoke, shares all the scenarios among an equal number of ranks."""
    each, spare = divmod(ranks, cylinders)
    if spare:
        trouble = f"needs a multiple of {cylinders} ranks, for its hub and spokes, and has {ranks}"
    elif each > scenarios:
        trouble = f"can use at most {cylinders * scenarios} ranks here, and has {ranks}"
    elif not keeps_every_scenario(each, scenarios):
        trouble = f"would lose a scenario when it splits them among {each} ranks"
    else:
        return None
    each = next(n for n in range(max(1, min(each, scenarios)), 0, -1) if keeps_every_scenario(n, scenarios))
    return f"{who} {trouble}. Start it with mpiexec -n {each * cylinders}."


def keeps_every_scenario(ranks: int, scenarios: int) -> bool:
    """mpi-sppy ends the last rank's share at this product, which round-off can leave just short."""
    return int(ranks * (scenarios / ranks)) == scenarios
