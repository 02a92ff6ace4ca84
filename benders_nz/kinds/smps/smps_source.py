"""A problem in SMPS files."""

import hashlib
from dataclasses import replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from warnings import catch_warnings

from benders_nz.errors import InputError
from benders_nz.kinds.smps.population import Smps
from benders_nz.kinds.smps.trio import is_smps
from benders_nz.kinds.two_stage.loaded import ProblemWarning, TwoStageProblem
from benders_nz.kinds.two_stage.problem_source import ProblemSource
from benders_nz.parallel.ranks import world
from benders_nz.results.result import Result
from benders_nz.source import Request, Source


class SmpsSource(ProblemSource):
    former_fingerprint = ProblemSource.fingerprint

    @classmethod
    def takes(cls, given: Any) -> bool:
        if not isinstance(given, str | PathLike):
            return False
        path = Path(given).expanduser()
        return world().on_root(lambda: is_smps(path) and not (path / "study.toml").exists())

    @classmethod
    def of_result(cls, result: Result, request: Request) -> Source | None:
        """The result's own sample is drawn again, unless the request gives another size or seed."""
        if not result.files or any(name.endswith(".py") for name in result.files):
            return None
        summary = result.summary
        if summary["sample"] is not None:
            size = summary["sample"] if request.sample is None else request.sample
            request = replace(request, sample=size, seed=summary["seed"] if request.seed is None else request.seed)
        # The scratch folder's name would mean nothing in a warning, so the result's own warnings stand.
        with TemporaryDirectory() as scratch, catch_warnings(action="ignore", category=ProblemWarning):
            for name, content in result.files.items():
                Path(scratch, name).write_bytes(content)
            loaded = cls.read(scratch, request).loaded
        return cls(replace(loaded, name=summary["problem"], warnings=summary["warnings"]))

    @classmethod
    def load(cls, given: Any, request: Request) -> TwoStageProblem:
        if request.sample is None and request.seed is not None:
            raise InputError("--seed chooses a sample. Give --sample N too.")
        if request.arguments:
            raise InputError(f"Unexpected arguments: {' '.join(request.arguments)}. Only a model module takes its own.")
        path = Path(given).expanduser()
        smps = world().locally(lambda: Smps(path))
        files = {file.name: content for file, content in smps.contents.items()}
        roles = zip(smps.files._fields, files.values(), strict=True)
        digests = {f"the {role} file": hashlib.sha256(content).hexdigest() for role, content in roles}
        return TwoStageProblem(path.resolve().name if path.is_dir() else path.stem, smps, digests, smps.warnings, files)
