"""Networks in files. What is written here reads back, by PyPSA alone, as the network that was solved."""

import json
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from benders_nz.errors import InputError
from benders_nz.files.names import nearest
from benders_nz.kinds.network.reading.library import calling_pypsa, cause_of, import_pypsa, without_model
from benders_nz.text import quoted

_NETCDF, _HDF5 = (".nc", ".nc4", ".netcdf"), (".h5", ".hdf5")
_NEAR_MISS = 0.85


def is_one_network(path: Path) -> bool:
    is_folder = os.path.lexists(path / "buses.csv") and not os.path.lexists(path / "study.toml")
    return is_folder or (path.suffix.lower() in (*_NETCDF, *_HDF5) and not path.is_dir())


def network_files_in(folder: Path) -> list[Path]:
    if os.path.lexists(folder / "study.toml"):
        return []
    return sorted(file for file in folder.glob("[!.]*") if file.suffix.lower() in (*_NETCDF, *_HDF5))


def read_network(path: Path, name: str | None = None) -> Any:
    """Choose PyPSA's reader by the file's suffix. PyPSA by itself knows only one spelling of each."""
    pypsa, name = import_pypsa(), name or str(path)
    remedy = "It is damaged, or is not a network that PyPSA exported. Restore it, or export it again."
    if (kind := _kind(path)) == "hdf5" and find_spec("tables") is None:
        raise InputError(f"{name} is an HDF5 file, which needs PyTables. Run: pip install tables")
    with calling_pypsa(f"PyPSA cannot read {name}", remedy):
        network = pypsa.Network()
        getattr(network, f"import_from_{kind}")(path.absolute())
    if network.c.buses.empty:
        raise InputError(f"{name} has no buses. {remedy}")
    if path.is_dir():
        _refuse_misnamed_tables(path, network)
    return network


def read_header(path: Path) -> tuple[Any, int]:
    """Read a network's `meta` and count its scenarios, without PyPSA. `read_network` will report any fault."""
    with suppress(Exception):
        if (kind := _kind(path)) == "netcdf":
            import netCDF4

            with netCDF4.Dataset(path.absolute()) as file:
                return json.loads(getattr(file, "meta", "{}")), len(file.dimensions.get("scenario", ()))
        if kind == "hdf5":
            import pandas as pd

            return json.loads(pd.read_hdf(path, "meta")[0]), 0
        return json.loads((path / "meta.json").read_bytes()), 0
    return {}, 0


def _kind(path: Path) -> str:
    return "csv_folder" if path.is_dir() else "hdf5" if path.suffix.lower() in _HDF5 else "netcdf"


def _refuse_misnamed_tables(folder: Path, network: Any) -> None:
    """PyPSA silently skips any file whose name it does not know."""
    known = [*(component.list_name for component in network.components.values()), "snapshots", "investment_periods"]
    for file in sorted(folder.glob("*.[cC][sS][vV]")):
        table, dash, attribute = file.stem.partition("-")
        if (meant := nearest(table, known, _NEAR_MISS)) and not (
            right := folder / f"{meant}{dash}{attribute}.csv"
        ).exists():
            raise InputError(f"PyPSA would not read {file}. Rename it to {right.name}, or move it away.")


def write_network(network: Any, path: Path) -> None:
    """Write a netCDF file. The time series are added here, since PyPSA's exporter is slow over them and loses some.

    It drops a series that equals its default, and writes NaN for one that only some scenarios have.
    Nothing is compressed. That would take most of the time, and save only a third of a solved network's size.
    """
    network = _with_own_types(network)
    known = [(c, key) for c in network.components for key in c.defaults.index.intersection(list(c.dynamic))]
    hidden = [(component, dict(component.dynamic)) for component in network.components]
    try:
        for component, key in known:
            del component.dynamic[key]
        dataset = network.export_to_netcdf(compression={})
    finally:
        for component, tables in hidden:
            component.dynamic.clear()
            component.dynamic.update(tables)
    scenarios = dataset.indexes["scenario"] if network.has_scenarios else None
    series = {name: array for component, key in known for name, array in _series(component, key, scenarios).items()}
    _write_dataset(dataset.assign(series), path)


def _series(component: Any, key: str, scenarios: Any) -> dict[str, Any]:
    """A table of series and its index, as netCDF variables. An output omits the assets that have only the default."""
    import pandas as pd

    if (table := component.dynamic[key]).empty:
        return {}
    network, default, columns = component.n, component.defaults.default[key], table.columns
    if not (is_input := component.defaults.status[key].startswith("Input")):
        columns = columns[(table.notna() if pd.isna(default) else table != default).to_numpy().any(axis=0)]
    assets = columns.unique(-1)
    if (assets := assets[assets.isin(component.names)]).empty:
        return {}
    name = f"{component.list_name}_t_{key}"
    axes = ({} if scenarios is None else {"scenario": scenarios}) | {f"{name}_i": assets}
    columns = assets if scenarios is None else pd.MultiIndex.from_product([scenarios, assets])
    table = network.get_switchable_as_dense(component.name, key) if is_input else table.reindex(network.snapshots)
    values = table.reindex(columns=columns, fill_value=default).to_numpy(dtype=float)
    return {
        name: (["snapshots", *axes], values.reshape(len(values), *map(len, axes.values()))),
        f"{name}_i": assets.to_numpy(dtype=object),
    }


def _write_dataset(dataset: Any, path: Path) -> None:
    import pandas as pd

    # As in PyPSA's exporter: netCDF has no place for the string type of pandas 3.
    with pd.option_context("future.infer_string", False):
        dataset.to_netcdf(path)


def _with_own_types(network: Any) -> Any:
    """PyPSA never saves a standard type of line or transformer. So rename any that the user has changed."""
    import pandas as pd

    for kind in ("Line", "Transformer"):
        types, used = network.c[f"{kind}Type"], network.c[kind].static["type"]
        standard = types.standard_types
        own = types.static[types.static.index.isin(standard.index, level=-1)]
        numbers = standard.select_dtypes("number").columns.intersection(own.columns)
        differs = own[numbers].fillna(0).to_numpy() != standard.loc[own.index.get_level_values(-1), numbers].fillna(0)
        changed = {name: f"{name} (changed)" for name in differs.index[differs.any(axis=1)] if name in set(used)}
        if changed or len(own) < len(standard):
            network = without_model(network)
            renamed = types.static.rename(index=changed, level=-1)
            missing = standard[~standard.index.isin(renamed.index.get_level_values(-1))]
            if network.has_scenarios:
                missing = pd.concat(dict.fromkeys(network.scenarios, missing), names=["scenario"])
            network.c[f"{kind}Type"].static = pd.concat([renamed, missing])
            network.c[kind].static["type"] = used.replace(changed)
    return network


def refuse_unsavable(name: str, network: Any, folder: Path) -> None:
    for part in _unsavable_parts(network):
        raise InputError(f"Cannot save {name} in {folder}: {part}. Change or remove that.")


def _unsavable_parts(network: Any) -> Iterator[str]:
    """Describe each part that a netCDF file cannot hold. To be quick, only unusual columns are written on trial."""
    import numpy as np
    import pandas as pd

    try:
        json.dumps(network.meta)
    except (TypeError, ValueError) as error:
        yield f"its meta is not all text, numbers, lists and dicts ({error})"
    parts = {"its snapshots": ("snapshots", network.snapshots.get_level_values(-1))}
    for component in network.components:
        for key, column in component.static.items():
            place = f"the column {quoted(key)} of its {component.list_name}"
            if not isinstance(key, str) or re.match(r"t_|pw_|i$|$", key):
                yield f"{place} has a name that PyPSA could not read back"
            elif component.name != "SubNetwork" and (component.name, key) != ("Shape", "geometry"):
                parts[place] = f"{component.list_name}_{key}", column
        for key, table in component.dynamic.items():
            if key not in component.defaults.index and not table.empty:
                parts[f"the series {quoted(key)} of its {component.list_name}"] = f"t_{key}", table.stack()
    for place, (name, values) in parts.items():
        values = values.astype(object) if isinstance(values.dtype, pd.StringDtype) else values
        is_text = values.dtype == object and pd.api.types.infer_dtype(values, skipna=False) == "string"
        is_plain = is_text or (isinstance(values.dtype, np.dtype) and values.dtype.kind in "biufM")
        if not (is_plain and name.isidentifier()):
            try:
                with tempfile.TemporaryDirectory() as folder:
                    trial = pd.Series(values.array, dtype=values.dtype).to_frame(name).to_xarray()
                    _write_dataset(trial, Path(folder, "trial.nc"))
            except (TypeError, ValueError, RuntimeError) as error:
                yield f"{place} cannot be written ({cause_of(error)})"
