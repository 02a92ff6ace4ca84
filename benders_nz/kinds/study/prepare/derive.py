"""Years from records: W = generation + rise in storage, in GWh or as the factor ν = W / (capacity · hours)."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benders_nz.files.cells import possible_headers
from benders_nz.files.names import Names, listing, nearest
from benders_nz.files.sizes import require_size
from benders_nz.files.table import InputTable, Layout, read_table
from benders_nz.files.text_files import TableFile
from benders_nz.kinds.study.inputs.season_days import MONTH_STARTS, days_of_seasons, without_months
from benders_nz.kinds.study.inputs.series.dates import as_text
from benders_nz.kinds.study.inputs.series.file_request import FileRequest
from benders_nz.kinds.study.inputs.series.headers import SeriesHeader
from benders_nz.kinds.study.inputs.series.sheet import Sheet, Texts
from benders_nz.kinds.study.inputs.series.stamps import read_stamps
from benders_nz.kinds.study.inputs.study import INFLOWS, Factor, Plant, System, Years
from benders_nz.kinds.study.inputs.system import region_names, season_names, technology_names
from benders_nz.kinds.study.prepare.inflows import PlantEnergy, dated_spans, has_odd_days, read_inflows
from benders_nz.problem.arrays import Floats, Ints
from benders_nz.text import quoted

_DATE = ("date", "month", "week", "day")
_TEXT = ("technology", "region", *_DATE, "year", "season", "factor")
_NUMBERS = ("generation_gwh", "inflow_gwh", "storage_gwh", "capacity_mw")
_LAYOUT = Layout(_TEXT, _NUMBERS, optional=_TEXT[2:] + _NUMBERS, gaps=True)


@dataclass(frozen=True)
class Derived:
    years: Years
    recorded_gwh: dict[tuple[Factor, str, str], Floats]
    """For each factor, the energy of each year in the records."""
    modelled_gwh: dict[tuple[Factor, str, str], float]
    """The mean energy a year that each factor gives its plant, at its existing capacity."""


def derive_years(request: FileRequest, technology: str | None, system: System, seasons: str | None) -> Derived:
    """Derive years from a table with rows for each plant, or from the inflows of lakes as they are published."""
    errors = request.errors
    if technology is None and _is_by_plant(request):
        records, dated = _by_plant(request, system)
    else:
        records, dated = read_inflows(request, technology, system), True
    if seasons is not None and not dated:
        raise request.refusal(request.name, "its rows are by season already. Remove --seasons.")
    times = np.concatenate([record.starts for record in records])
    names, edges = _dated_years(times, _first_days(system, seasons)) if dated else _numbered_years(times, system)
    require_size(request.name, "cells in a table", len(edges) * len(records))

    factors, energies, worth, count = {}, {}, {}, len(system.seasons)
    for record in records:
        key, spans = (record.factor, *record.plant.key), (record.starts, record.ends, edges)
        gwh = _by_season(record.gwh / record.capacity, *spans).reshape(len(names), -1)[:, :count]
        unit = _gwh_per_unit(system, record.plant, record.factor)
        factors[key] = gwh / np.where(unit > 0, unit, np.inf)
        worth[key] = unit * (1 if record.factor == "inflow_gwh" else record.plant.existing)
        energies[key] = _by_season(record.gwh, *spans).reshape(len(names), -1)[:, :count].sum(axis=1)

    whole = _whole_years(request, names, list(factors.values()), times if dated else None)
    for key, values in factors.items():
        if (negative := (values[whole] < 0).sum()) > 0:
            what = f"storage of {quoted(' '.join(key[1:]))} falls by more than it generates in {negative} seasons"
            errors.warn(request.name, f"{what}. Their factors are set to 0.")
    kept = tuple(name for name, is_whole in zip(names, whole, strict=True) if is_whole)
    years = Years(kept, np.full(len(kept), 1 / len(kept)), {k: np.maximum(v[whole], 0) for k, v in factors.items()})
    modelled = {key: float(years.probability @ values @ worth[key]) for key, values in years.factors.items()}
    return Derived(years, {key: values[whole] for key, values in energies.items()}, modelled)


def _is_by_plant(request: FileRequest) -> bool:
    """Whether the file is a table by plant, with technologies or seasons that the reader for lakes would ignore."""
    keys, path = request.keys, request.paths[0]
    options = keys.model_fields_set - {"file"}
    titles = max(possible_headers(TableFile(path)), key=lambda row: len(row & {*_TEXT, *_NUMBERS}), default=set())
    by_season = not options and len(request.paths) == 1 and titles & {"season", "storage_gwh"}
    if options & {"sheet", "columns", "where"} or not (nearest("technology", titles, 0.75) or by_season):
        return False
    if len(request.paths) > 1 or options - ({"unit"} if keys.unit == "GWh" else set()):
        remedy = "Give one file, without the options for lakes; or say whose the inflows are with --technology."
        raise request.refusal(request.name, f"it is a table by plant. {remedy}")
    return True


def _by_plant(request: FileRequest, system: System) -> tuple[list[PlantEnergy], bool]:
    """Read each plant's rows, and say whether they are dated. If not, times are seasons counted from the year 0."""
    errors = request.errors
    table = read_table(request.paths[0], _LAYOUT, errors, request.options.hints)
    table.require_rows()
    numbers = {column: table.numbers(column, blank=np.nan) for column in _NUMBERS}
    if table.readable and "generation_gwh" not in table and "inflow_gwh" not in table:
        table.refuse(None, None, "there is no column generation_gwh or inflow_gwh. Add one.")
    plants = _rows_by_plant(table, system, numbers)
    dated = any(column in table for column in _DATE) and ("date" in table or "season" not in table)
    times = _dates(table, request) if dated and len(table) else _season_numbers(table, system)
    errors.raise_any()
    records = []
    for (factor, plant), rows in plants.items():
        rows = rows[np.argsort(times[rows], kind="stable")]
        for row in rows[1:][np.diff(times[rows]) == 0].tolist():
            table.refuse(row, "date" if dated else "season", "this plant has another row for this time. Keep one.")
        errors.raise_any()
        starts, ends = dated_spans(times[rows], has_odd_days(system)) if dated else (times[rows], times[rows] + 1)
        gwh = _energy({column: values[rows] for column, values in numbers.items()}, starts, ends)
        capacity = 1.0 if factor == "inflow_gwh" else np.nan_to_num(numbers["capacity_mw"][rows], nan=plant.existing)
        records.append(PlantEnergy(factor, plant, starts, ends, gwh, capacity))
    return records, dated


def _dates(table: InputTable, request: FileRequest) -> Floats:
    parts = ("date",) if "date" in table else ("year", "month", "day") if "day" in table else ("year", *_DATE)
    titles = [title for title in parts if title in table]
    header = SeriesHeader(titles, [[]] * len(titles), table.grid.header_row - 1, table.grid.header_row)
    columns = [Texts.of(table.cells(title)) for title in titles]
    sheet = Sheet(table.name, header, np.array(table.grid.rows), columns, ".", request)
    stamps, codes = read_stamps(sheet, {"stamp" if title == "date" else title: at for at, title in enumerate(titles)})
    return stamps.wall[codes].astype(float)


def _gwh_per_unit(system: System, plant: Plant, factor: str) -> Floats:
    """The GWh that a factor of 1 gives a MW in each season. A power factor includes availability and profile."""
    if factor == "inflow_gwh":
        return np.ones(len(system.seasons))
    shares = [plant.availability * system.mean_share(plant.key, t) if factor == "power" else 1 for t in system.seasons]
    return system.season_hours * shares / 1000


def _rows_by_plant(
    table: InputTable, system: System, numbers: dict[str, Floats]
) -> dict[tuple[Factor, Plant], NDArray[np.int64]]:
    plants = {plant.key: plant for plant in system.plants}
    technologies = table.names("technology", technology_names(system.technologies))
    regions = table.names("region", region_names(system.regions))
    factors = table.names("factor", Names("a factor of a plant", (*INFLOWS, "power")), blank=True)
    groups: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(technologies, regions, strict=True)):
        if all(key):
            groups.setdefault(key, []).append(row)
    found: dict[Any, NDArray[np.int64]] = {}
    for key, rows in groups.items():
        name, named = quoted(" ".join(key)), {factors[row] for row in rows} - {""}
        if key not in plants or plants[key].kind == "battery":
            table.refuse(rows[0], "technology", f"the system has no generating plant {name}. Add it to plants.csv.")
            continue
        plant, own = plants[key], {column: values[rows] for column, values in numbers.items()}
        sizes = np.nan_to_num(own["capacity_mw"], nan=plant.existing)
        factor = min(named, default=_usual_factor(plant, own, system))
        if len(named) > 1:
            table.refuse(rows[0], "factor", f"{name} has rows for both {' and '.join(sorted(named))}. Choose one.")
        elif factor == "inflow_gwh" and (other := sizes != plant.existing).any():
            remedy = "Blank this or, to scale the record by the MW, put energy in a column called factor."
            table.refuse(rows[other.argmax()], "capacity_mw", f"an inflow does not grow with the turbines. {remedy}")
        elif factor != "inflow_gwh" and not sizes.all():
            table.refuse(rows[sizes.argmin()], "capacity_mw", f"{name} has no capacity. Give the MW it had then.")
        else:
            found[factor, plant] = np.array(rows)
    return found


def _usual_factor(plant: Plant, numbers: dict[str, Floats], system: System) -> str:
    """Choose `energy` for generation from a fleet that changed size or follows a profile, else `inflow_gwh`."""
    given = {column for column, values in numbers.items() if not np.isnan(values).all()}
    has_lake = plant.storage_gwh is not None or "storage_gwh" in given
    follows_weather = not has_lake and plant.key in system.profiled
    was_resized = (np.nan_to_num(numbers["capacity_mw"], nan=plant.existing) != plant.existing).any()
    return "energy" if "inflow_gwh" not in given and (follows_weather or was_resized) else "inflow_gwh"


def _first_days(system: System, seasons: str | None) -> Ints:
    """The day of the year on which each season starts. A year of 52 weeks also gets the day left over."""
    days = days_of_seasons(seasons, system.seasons, system.hours, "--seasons")
    if tuple(days) != system.seasons:
        raise without_months(system.seasons, "--seasons")
    return np.array([own[0] for own in days.values()] + [MONTH_STARTS[-1] - 1] * (not has_odd_days(system)))


def _dated_years(times: Floats, first_days: Ints) -> tuple[list[str], Floats]:
    """The years' names, and the times at which their seasons meet. A year is named after its middle.

    Seasons of whole months keep to their months in a leap year. Others, such as weeks, count their days from 1 January.
    """
    by_month = np.isin(first_days, MONTH_STARTS).all()
    months = np.searchsorted(MONTH_STARTS, first_days) * by_month
    spanned = times.astype("datetime64[m]").astype("datetime64[M]").astype(np.int64) - months[0]
    years = np.arange(spanned.min() // 12, spanned.max() // 12 + 2)
    starts = np.add.outer(12 * years, months + 12 * (first_days < first_days[0])).astype("datetime64[M]")
    starts = starts.astype("datetime64[D]") + first_days * ~by_month
    names = [str(1970 + year + (months[0] >= 6)) for year in years[:-1]]
    return names, starts.ravel()[: len(names) * len(first_days) + 1].astype("datetime64[m]").astype(float)


def _season_numbers(table: InputTable, system: System) -> Floats:
    """Number each row's season, counting from the first of the year 0."""
    if "year" not in table or "season" not in table:
        if len(table):
            table.refuse(None, None, "there is no column date, nor both year and season. Add them.")
        return np.zeros(len(table))
    order = {season: index for index, season in enumerate(system.seasons)}
    seasons = [order.get(season, 0) for season in table.names("season", season_names(system.hours))]
    years = [int(cell) if re.fullmatch(r"\d{1,4}", cell) else np.nan for cell in table.cells("year")]
    for row in np.flatnonzero(np.isnan(years)).tolist():
        table.refuse(row, "year", f"{quoted(table.cells('year')[row])} is not a year. Write one such as 2019.")
    return np.array(years, dtype=float) * len(order) + seasons


def _numbered_years(times: Floats, system: System) -> tuple[list[str], Floats]:
    count = len(system.seasons)
    first, last = int(times.min() // count), int(times.max() // count)
    return [str(year) for year in range(first, last + 1)], np.arange(first * count, (last + 1) * count + 1.0)


def _energy(numbers: dict[str, Floats], starts: Floats, ends: Floats) -> Floats:
    """W for each row, in GWh: its inflow if given, else its generation and the rise in storage. NaN if unknown."""
    storage, rise = numbers["storage_gwh"], np.zeros(len(starts))
    if not np.isnan(storage).all():
        rise = np.where(starts == np.roll(ends, 1), np.diff(storage, prepend=np.nan), np.nan)
    return np.where(np.isnan(numbers["inflow_gwh"]), numbers["generation_gwh"] + rise, numbers["inflow_gwh"])


def _by_season(amounts: Floats, starts: Floats, ends: Floats, edges: Floats) -> Floats:
    """Total the amounts between the edges, splitting a row that straddles one. A total with a gap is NaN."""
    knots, known = np.column_stack([starts, ends]).ravel(), ~np.isnan(amounts)

    def between_edges(values: Floats) -> Floats:
        running = np.concatenate([[0], np.cumsum(np.where(known, values, 0))])
        return np.diff(np.interp(edges, knots, np.column_stack([running[:-1], running[1:]]).ravel()))

    covered = np.isclose(between_edges(ends - starts), np.diff(edges), rtol=1e-9)
    return np.where(covered, between_edges(amounts), np.nan)


def _whole_years(
    request: FileRequest, names: list[str], factors: list[Floats], dates: Floats | None
) -> NDArray[np.bool_]:
    known = ~np.isnan(np.hstack(factors))
    whole = np.asarray(known.all(axis=1))
    need = "A year needs every plant's rows for all of it, and with storage_gwh the row before it too."
    if not whole.any():
        read = "" if dates is None else f" in the rows from {as_text(dates.min())[:10]} to {as_text(dates.max())[:10]}"
        raise request.refusal(request.name, f"no year is complete{read}. {need}")
    # A first year with nothing known only gives the opening storage.
    partial = [name for at, name in enumerate(names) if not whole[at] and (at or known[at].any())]
    if partial:
        request.errors.warn(request.name, f"incomplete years are left out: {listing(partial)}. {need}")
    return whole
