"""Pyomo, started without the half of SciPy that it would bring along. Import `pyo` from here.

Pyomo imports these subpackages as soon as it sees SciPy, which takes longer than the rest of a rank's start. Empty
modules stand in for them meanwhile. Nothing is lost: SciPy loads a subpackage when it is first used.
"""

import sys
from types import ModuleType

import scipy  # noqa: F401

__all__ = ["pyo"]

_UNUSED = {"scipy.stats", "scipy.integrate", "scipy.spatial"} - sys.modules.keys()
sys.modules.update({name: ModuleType(name) for name in _UNUSED})
try:
    import pyomo.common.dependencies  # noqa: F401
finally:
    for _name in _UNUSED:
        del sys.modules[_name]

import pyomo.core as pyo  # noqa: E402
