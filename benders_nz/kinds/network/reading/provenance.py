"""How a network was solved. It is kept in the network's `meta`, since PyPSA's files have no other place for it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

_KEY = "benders_nz"
_OUTCOME = ("version", "status", "objective", "lower_bound", "upper_bound", "gap")


@dataclass(frozen=True)
class Provenance:
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The options of PyPSA's model, and the risk preference."""
    weight: float | None = None
    """Among several networks that were not equally likely."""
    extend: str | None = None
    """The name of the user's code that changed the model."""

    @staticmethod
    def of(meta: Any) -> "Provenance":
        """An empty one, for a network that was not solved here."""
        if not (isinstance(meta, Mapping) and isinstance(kept := meta.get(_KEY), Mapping)):
            return Provenance()
        settings = kept.get("settings")
        return Provenance(settings if isinstance(settings, Mapping) else {}, kept.get("weight"), kept.get("extend"))

    @property
    def risk(self) -> dict[str, float]:
        return risk_in(self.settings)

    def write(self, network: Any, summary: Mapping[str, Any]) -> None:
        """With the status and the bounds from the solve's summary, and beside all that `meta` held."""
        network.meta = {**network.meta, _KEY: {key: summary[key] for key in _OUTCOME} | asdict(self)}


def risk_in(settings: Mapping[str, Any]) -> dict[str, float]:
    """As `set_risk_preference` takes it."""
    return {key.removeprefix("risk."): number for key, number in settings.items() if key.startswith("risk.")}
