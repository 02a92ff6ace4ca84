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
    """The network's weight, if it was one of several that were not equally likely."""
    extend: str | None = None
    """The name of the user's code that changed the model."""

    @staticmethod
    def of(meta: Any) -> "Provenance":
        """Read it from a network's `meta`. It is empty if benders-nz did not solve that network."""
        if not (isinstance(meta, Mapping) and isinstance(kept := meta.get(_KEY), Mapping)):
            return Provenance()
        settings = kept.get("settings")
        return Provenance(settings if isinstance(settings, Mapping) else {}, kept.get("weight"), kept.get("extend"))

    def write(self, network: Any, summary: Mapping[str, Any]) -> None:
        """Add it to the network's `meta`, with the status and the bounds from the solve's summary."""
        network.meta = {**network.meta, _KEY: {key: summary[key] for key in _OUTCOME} | asdict(self)}


def risk_in(settings: Mapping[str, Any]) -> dict[str, float]:
    """The risk preference among the settings, as keywords for `set_risk_preference`."""
    return {key.removeprefix("risk."): number for key, number in settings.items() if key.startswith("risk.")}
