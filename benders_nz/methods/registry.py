"""The methods by name. Each is imported only when it is asked for, so `--help` can list them."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from benders_nz.methods.interface import Method

METHODS = {
    "auto": "benders_nz.methods.auto:Auto",
    "barrier": "benders_nz.methods.barrier.barrier_method:BarrierMethod",
    "benders": "benders_nz.methods.benders.solver:Benders",
    "extensive": "benders_nz.methods.extensive:Extensive",
    "lshaped": "benders_nz.methods.mpi_sppy.driver:LShaped",
    "ph": "benders_nz.methods.mpi_sppy.driver:ProgressiveHedging",
}

DEFAULT_METHOD = "auto"
DEFAULT_PAIR = ("benders", "extensive")
"""The two methods that `compare` runs by default."""


def method_class(name: str) -> "type[Method]":
    return resolve_name(METHODS[name])
