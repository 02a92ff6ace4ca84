"""A study as an mpi-sppy model module. A scenario is a year with all its events, and costs are in $ million.

python -m mpi4py -m mpisppy.generic_cylinders --module-name benders_nz.sppy.model --study co2_tax ...
"""

from typing import Any

import pyomo.core as pyo
from mpisppy.utils.rank_apportionment import apportion_ranks
from mpisppy.utils.sputils import attach_root_node, extract_num

from benders_nz.errors import InputError
from benders_nz.files.assignments import parse_assignments
from benders_nz.kinds.study.inputs.load import load_study
from benders_nz.kinds.study.inputs.study import Study
from benders_nz.methods.mpi_sppy.refusals import keeps_every_scenario, ranks_refusal
from benders_nz.sppy.year_model import DOLLARS, outline, year_model


def inparser_adder(cfg: Any) -> None:
    cfg.add_to_config("study", "A study file, or the name of a bundled study (default co2_cap)", str, "co2_cap")
    cfg.add_to_config(
        "set",
        "Change a key of the study, such as tax.co2=200. Repeatable",
        list,
        [],
        argparse_args={"action": "append", "metavar": "KEY=VALUE", "type": str},
    )


def kw_creator(cfg: Any) -> dict[str, Study]:
    """Load the study, and set `num_scens` to its number of years."""
    study = load_study(cfg.study, parse_assignments(cfg.get("set")))
    study.require_one_year("mpi-sppy")
    outline(study)
    if cfg.get("num_scens") not in (None, len(study.years.names)):
        raise InputError(f"{study.name} has {len(study.years.names)} years, not {cfg.num_scens}. Give it other years.")
    cfg.quick_assign("num_scens", int, len(study.years.names))
    return {"study": study}


def scenario_names_creator(num_scens: int, start: int | None = None) -> list[str]:
    """The years are named year0, year1 and so on, in the order of their table."""
    return [f"year{number}" for number in range(start or 0, (start or 0) + num_scens)]


def scenario_creator(scenario_name: str, study: Study) -> pyo.ConcreteModel:
    year = extract_num(scenario_name)
    if year >= len(study.years.names):
        raise InputError(f"{study.name} has no {scenario_name}: its last is year{len(study.years.names) - 1}.")
    model = year_model(study, year)
    first_stage = [family for family in model.plan.component_objects(pyo.Var) if len(family)]
    attach_root_node(model, model.plan.cost / DOLLARS, first_stage)
    model._mpisppy_probability = float(study.years.probability[year])
    return model


def scenario_denouement(rank: int, scenario_name: str, scenario: pyo.ConcreteModel) -> None:
    """mpi-sppy requires this. Its --solution-base-name saves the solution."""


def hub_and_spoke_dict_callback(hub: dict[str, Any], spokes: list[dict[str, Any]], cfg: Any) -> None:
    """Refuse a number of ranks at which mpi-sppy would drop a scenario."""
    from mpisppy import MPI

    ranks, scenarios = MPI.COMM_WORLD.Get_size(), len(hub["opt_kwargs"]["all_scenario_names"])
    ratios = [cylinder.get("rank_ratio", 1.0) for cylinder in (hub, *spokes)]
    if set(ratios) == {1.0}:
        if refusal := ranks_refusal(ranks, scenarios, len(ratios), "mpi-sppy"):
            raise InputError(refusal)
    elif not all(keeps_every_scenario(share, scenarios) for share in apportion_ranks(ratios, ranks)):
        raise InputError(f"mpi-sppy would lose a scenario among {ranks} ranks in these ratios. Change either.")
