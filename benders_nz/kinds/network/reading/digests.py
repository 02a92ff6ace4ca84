"""A digest of a network's data, which is far quicker to make than its model."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def digest_of(member: Any) -> str:
    """`member` is a network, its file, or its folder of CSV files."""
    digest = hashlib.sha256()
    for part in _contents(member) if isinstance(member, Path) else _inputs(member):
        digest.update(part)
    return digest.hexdigest()[:16]


def _contents(path: Path) -> Iterator[bytes]:
    return map(Path.read_bytes, sorted(path.glob("*.csv")) if path.is_dir() else [path])


def _inputs(network: Any) -> Iterator[bytes]:
    """The results of a solve are left out."""
    from pandas.util import hash_pandas_object

    tables = {"weightings": network.snapshot_weightings, "periods": network.investment_period_weightings}
    tables["scenarios"] = network.scenario_weightings
    for component in network.components:
        outputs = list(component.defaults.query("status == 'Output'").index)
        if component.name != "SubNetwork":
            tables[component.name] = component.static.drop(columns=outputs, errors="ignore").astype(str)
        series = {**component.dynamic, **{f"{key} curve": curve for key, curve in component.piecewise.items()}}
        tables |= {f"{component.name}.{key}": table for key, table in series.items() if key not in outputs}
    yield repr(network.risk_preference).encode()
    for name, table in tables.items():
        if not table.empty:
            yield repr([name, *table.columns]).encode() + hash_pandas_object(table).to_numpy().tobytes()
