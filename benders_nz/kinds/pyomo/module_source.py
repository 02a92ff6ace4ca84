"""An mpi-sppy model module, which makes a Pyomo model for each scenario."""

import os
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from benders_nz.files.text_files import bundled
from benders_nz.kinds.pyomo.locating import locate_module
from benders_nz.kinds.pyomo.module import read_module
from benders_nz.kinds.two_stage.loaded import TwoStageProblem
from benders_nz.kinds.two_stage.problem_source import ProblemSource, read_bytes
from benders_nz.parallel.ranks import world
from benders_nz.source import Request


class ModuleSource(ProblemSource):
    former_fingerprint = ProblemSource.fingerprint

    @classmethod
    def takes(cls, given: Any) -> bool:
        """A name without .py means a study, if there is a study of that name."""
        if not isinstance(given, str | PathLike) or str(Path(given)) in bundled("study"):
            return False
        return world().on_root(lambda: locate_module(given) is not None and not os.path.lexists(f"{given}.toml"))

    @classmethod
    def load(cls, given: Any, request: Request) -> TwoStageProblem:
        from benders_nz.kinds.pyomo.gather import build_scenarios

        ranks, arguments = world(), list(request.arguments)
        file = ranks.on_root(lambda: locate_module(given))
        assert file is not None
        path = file.path
        if request.sample is None and request.seed is not None:
            arguments += ["--seed", str(request.seed)]
        text = ranks.on_root(lambda: read_bytes(path))
        built = build_scenarios(*ranks.locally(lambda: read_module(file, text, arguments)))
        return replace(built, name=path.stem, files={path.name: text}, arguments=arguments)
