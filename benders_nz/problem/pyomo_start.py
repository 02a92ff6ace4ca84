"""Import `pyo` from here. Pyomo then loads only when a model is built, so reports and other kinds of input skip it."""

from types import ModuleType
from typing import Any

from benders_nz.starting import Postponed, import_without


def start_pyomo() -> ModuleType:
    """Call it before other code imports Pyomo, which would load half of SciPy too."""
    return import_without("pyomo.core", "scipy.stats", "scipy.integrate", "scipy.spatial", "numpy.testing")


pyo: Any = Postponed("pyomo.core", start_pyomo)
