"""The networks that hold an answer, in memory or as PyPSA's netCDF. A result opens without PyPSA until one is read."""

import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from benders_nz.kinds.network.reading.library import calling_pypsa
from benders_nz.kinds.network.reading.network_files import read_network, refuse_unsavable, write_network
from benders_nz.kinds.network.reading.provenance import Provenance
from benders_nz.results.result import Result
from benders_nz.results.saving import read_part

ONE, SEVERAL = "network.nc", "networks"
_LONGEST_NAME = 60


class SolvedNetworks(Mapping[str, Any]):
    def __init__(self, networks: Mapping[str, Any] | None = None) -> None:
        """Each is a network, or the bytes of its file."""
        self._networks = dict(networks or {})

    def __getitem__(self, name: str) -> Any:
        if isinstance(content := self._networks[name], bytes):
            with tempfile.TemporaryDirectory() as folder:
                (path := Path(folder, ONE)).write_bytes(content)
                network = self._networks[name] = read_network(path, f"the saved {name}")
            if network.has_scenarios and (risk := Provenance.of(network.meta).risk):
                network.set_risk_preference(**risk)
        return self._networks[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._networks)

    def __len__(self) -> int:
        return len(self._networks)

    def __repr__(self) -> str:
        return f"<Networks: {', '.join(self)}>"

    def write(self, draft: Path) -> dict[str, str]:
        """Gives each one's file. The `draft` lies within the result's folder."""
        files = file_names(self)
        for name, network in self._networks.items():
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
    """Within a result's folder. If a name will not do for a file on every system, all are numbered."""
    plain = {name: re.sub(r"[^\w .-]|^[. ]", "_", name)[:_LONGEST_NAME] for name in names}
    if len(plain) == 1:
        return dict.fromkeys(plain, ONE)
    clash = len({file.casefold() for file in plain.values() if file}) < len(plain)
    return {name: f"{SEVERAL}/{f'{n} ' * clash}{file}.nc" for n, (name, file) in enumerate(plain.items(), start=1)}
