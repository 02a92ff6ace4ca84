"""An mpi-sppy model module, run as mpi-sppy's own driver runs it."""

import io
import math
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from benders_nz.errors import InputError
from benders_nz.kinds.pyomo.locating import ModuleFile
from benders_nz.kinds.two_stage.user_code import user_code
from benders_nz.problem.pyomo_start import start_pyomo

_DRIVERS_GROUPS = (
    *("EF_base", "proper_bundle_config", "pickle_scenarios_config"),
    *("pre_pickle_args", "chance_constraint_args", "mmw_args"),
)
_DRIVERS_OWN = ("solution_base_name", "write_scenario_lp_mps_files_dir")


def read_module(file: ModuleFile, source: bytes, arguments: Sequence[str]) -> tuple[Any, list[str], dict[str, Any]]:
    """Run a module with its own command-line arguments. Gives its `scenario_creator`, and that one's arguments."""
    import_mpisppy()
    path = file.path
    module: Any = _run(file, source)
    config = _parse(module, path, arguments)
    if hasattr(module, "get_mpisppy_helper_object"):
        with user_code(f"{path}: get_mpisppy_helper_object"):
            module = module.get_mpisppy_helper_object(config)
    missing = [name for name in ("scenario_creator", "scenario_names_creator") if not hasattr(module, name)]
    if missing:
        raise InputError(f"{path} is not an mpi-sppy model module. Define {' and '.join(missing)} in it.")

    with user_code(f"{path}: kw_creator"):
        kwargs = dict(module.kw_creator(config) or {}) if hasattr(module, "kw_creator") else {}
    factors = config.get("branching_factors")
    count = config.get("num_scens") if factors is None else math.prod(factors)
    with user_code(f"{path}: scenario_names_creator", "\nIt may need --num-scens N." if count is None else ""):
        return module.scenario_creator, list(module.scenario_names_creator(count)), kwargs


def import_mpisppy() -> None:
    """Hide its greeting. With no MPI library, hide mpi4py too, so that mpi-sppy falls back to one process."""
    start_pyomo()
    with redirect_stdout(io.StringIO()):
        try:
            import_module("mpisppy")
        except RuntimeError:
            sys.modules["mpi4py.MPI"] = None  # type: ignore[assignment]
            try:
                import_module("mpisppy")
            finally:
                del sys.modules["mpi4py.MPI"]


def _run(file: ModuleFile, source: bytes) -> ModuleType:
    """Execute the source afresh, since an import might return a cached module of the same name."""
    path, module = file.path, ModuleType(f"_benders_nz_model_{file.path.stem}")
    module.__file__, module.__package__ = str(path.absolute()), file.package
    sys.modules[module.__name__] = module
    # mpi-sppy's driver is run with python -m, which puts the working folder on the path.
    folders = map(str, (file.root, path.absolute().parent, Path.cwd()))
    sys.path.extend(folder for folder in dict.fromkeys(folders) if folder not in sys.path)
    with user_code(f"Loading {path}"):
        exec(compile(source, module.__file__, "exec", dont_inherit=True), module.__dict__)
    return module


def _parse(module: ModuleType, path: Path, arguments: Sequence[str]) -> Any:
    from mpisppy.generic.admm import admm_args
    from mpisppy.generic.parsing import add_decomp_args
    from mpisppy.utils.config import Config

    standard, config = Config(), Config()
    for add in (add_decomp_args, admm_args):
        add(standard)
    for group in _DRIVERS_GROUPS:
        getattr(standard, group)()
    for name, default in {"module_name": path.stem, **dict.fromkeys(_DRIVERS_OWN)}.items():
        standard.add_to_config(name, name, str, default)
    if hasattr(module, "inparser_adder"):
        with user_code(f"{path}: inparser_adder"):
            module.inparser_adder(config)
    # Declare --num-scens only if it is given, since some modules declare it later and fail if it exists.
    if any(argument.partition("=")[0] == "--num-scens" for argument in arguments):
        config.num_scens_optional()
    config.add_to_config("seed", "Seed for the module's random numbers", int, standard.seed)
    parser = config.create_parser(path.name)
    # A module may read any of mpi-sppy's options. They cannot be set, or --cvar would be accepted and ignored.
    for name, default in standard.items():
        config.add_to_config(name, name, None, default, argparse=False)

    def refuse(message: str) -> NoReturn:
        raise InputError(f"{path}: {message}\n{parser.format_usage().rstrip()}")

    parser.error = refuse
    parsed = parser.parse_args(list(arguments))
    try:
        config.import_argparse(parsed)
    except ValueError as error:
        refuse(" ".join(str(error).split()))
    return config
