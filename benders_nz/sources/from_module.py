"""An mpi-sppy model module, which makes a Pyomo model for each scenario."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from benders_nz.parallel.ranks import world
from benders_nz.readers.creators.module import read_module
from benders_nz.readers.two_stage import TwoStageProblem
from benders_nz.sources.from_problem import ProblemSource, read_bytes
from benders_nz.sources.protocol import Request


class ModuleSource(ProblemSource):
    @classmethod
    def takes(cls, given: Any) -> bool:
        return isinstance(given, str | PathLike) and Path(given).suffix.lower() == ".py"

    @classmethod
    def load(cls, given: Any, request: Request) -> TwoStageProblem:
        from benders_nz.readers.creators.gather import build_scenarios

        path, ranks, arguments = Path(given).expanduser(), world(), list(request.arguments)
        if request.sample is None and request.seed is not None:
            arguments += ["--seed", str(request.seed)]
        text = ranks.on_root(lambda: read_bytes(path))
        built = build_scenarios(ranks.locally(lambda: read_module(path, text, arguments)), ranks)
        return replace(built, name=path.stem, files={path.name: text}, arguments=arguments)
