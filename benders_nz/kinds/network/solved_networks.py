"""The networks that hold an answer, in memory or as PyPSA's netCDF. A result opens without PyPSA until one is read."""

import re
import tempfile
from collections import UserDict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from benders_nz.kinds.network.reading.library import calling_pypsa
from benders_nz.kinds.network.reading.network_files import read_network, refuse_unsavable, write_network
from benders_nz.kinds.network.reading.provenance import Provenance, risk_in
from benders_nz.results.result import Result
from benders_nz.results.saving import read_part

ONE, SEVERAL = "network.nc", "networks"
_LONGEST_NAME = 60


class SolvedNetworks(UserDict[str, Any]):
    """Networks by name. One that was loaded stays as the bytes of its file until it is asked for."""

    def __getitem__(self, name: str) -> Any:
        if isinstance(content := self.data[name], bytes):
            with tempfile.TemporaryDirectory() as folder:
                (path := Path(folder, ONE)).write_bytes(content)
                network = self.data[name] = read_network(path, f"the saved {name}")
            if network.has_scenarios and (risk := risk_in(Provenance.of(network.meta).settings)):
                network.set_risk_preference(**risk)
        return self.data[name]

    def __repr__(self) -> str:
        return f"<Networks: {', '.join(self)}>"

    def write(self, draft: Path) -> dict[str, str]:
        """Write the networks into the `draft` of a result's folder, and give each one's file name."""
        files = file_names(self)
        for name, network in self.data.items():
            (path := draft / files[name]).parent.mkdir(exist_ok=True)
            if isinstance(network, bytes):
                path.write_bytes(network)
                continue
            refuse_unsavable(name, network, draft.parent)
            with calling_pypsa(f"Cannot save {name} in {draft.parent}", "If the disk is full, choose another folder."):
                write_network(network, path)
        return files


class NetworkResult(Result):
    """The solved networks have the inputs in them, so no other copy is saved."""

    subject = "network"
    networks: SolvedNetworks

    def outcomes(self) -> Any:
        return self.scenario_outcomes.set_index("scenario") if "scenario_outcomes" in self.tables else None

    def write_inputs(self, draft: Path) -> dict[str, Any]:
        return {"networks": self.networks.write(draft)} if self.networks else {}

    def with_inputs(self, folder: Path, manifest: dict[str, Any]) -> Self:
        saved = {name: file for name, file in manifest.get("networks", {}).items() if file in manifest["files"]}
        contents = {name: read_part(folder / file, Path.read_bytes) for name, file in saved.items()}
        return replace(self, networks=SolvedNetworks(contents))


def file_names(names: Iterable[str]) -> dict[str, str]:
    """Each network's file within a result's folder. If two would clash on some system, all are numbered."""
    plain = {name: re.sub(r"[^\w .-]|^[. ]", "_", name)[:_LONGEST_NAME] for name in names}
    if len(plain) == 1:
        return dict.fromkeys(plain, ONE)
    clash = len({file.casefold() for file in plain.values() if file}) < len(plain)
    return {name: f"{SEVERAL}/{f'{n} ' * clash}{file}.nc" for n, (name, file) in enumerate(plain.items(), start=1)}
