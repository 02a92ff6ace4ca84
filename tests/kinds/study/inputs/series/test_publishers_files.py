"""Files in the shapes that publishers use, each made from the same known load and read back."""

import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
from series_files import HALF, HALVES, HOUR, HOURS, NORTH, NZ, OTHER, SOUTH, assert_holds, read, refusal, save

from benders_nz.cli import main
from benders_nz.files import sizes
from benders_nz.files.error_log import ErrorLog


def ranges(times, form, joint=" - "):
    return times.strftime(form) + joint + (times + HOUR).strftime(form)


TIMES = {
    "any title": {"Zeitpunkt": HOURS},
    "no title": {"": HOURS},
    "an index before it": {"": range(len(HOURS)), "time": HOURS},
    "range": {"MTU (CET/CEST)": ranges(HOURS, "%d.%m.%Y %H:%M")},
    "range with names of clocks": {"MTU": ranges(HOURS, "%d/%m/%Y %H:%M:%S (CET)")},
    "range within a date": {"time": HOURS.strftime("%Y-%m-%d ") + ranges(HOURS, "%H:%M", "-")},
    "range beside a date": {"Date": HOURS.date, "Time": ranges(HOURS, "%H:%M")},
    "range of hours": {"Date": HOURS.date, "Hours": ranges(HOURS, "%H")},
    "end before start": {"Period end": HOURS + HOUR, "Period start": HOURS, "Trading period": HOURS.hour + 1},
    "hour ending": {"Hour Ending": HOURS.strftime("%m/%d/%Y ") + [f"{hour + 1:02}:00" for hour in HOURS.hour]},
    "hour ending beside a date": {"OperDay": HOURS.date, "HourEnding": [f"{h + 1}:00" for h in HOURS.hour]},
    "numbered hour ending": {"Date": HOURS.strftime("%d-%b-%Y").str.upper(), "HE": HOURS.hour + 1},
    "hours alone": {"period": HOURS.strftime("%Y-%m-%dT%H")},
    "hours in words": {"Timestamp": HOURS.strftime("%m/%d/%Y %I %p EST").str.replace("AM", "a.m.")},
    "names of clocks beside it": {"time": HOURS, "Zone": np.where(HOURS.day < 15, "NZDT", "NZST")},
    "digits": {"time": HOURS.strftime("%Y%m%d%H")},
    "milliseconds": {"time": (HOURS - pd.Timestamp(0)) // pd.Timedelta("1ms")},
    "in parts": {"Year": HOURS.year, "Month": HOURS.month, "Day": HOURS.day, "Period": HOURS.hour + 1.0},
    "with minutes": {"Year": HOURS.year, "Month": "Jan", "Day": HOURS.day, "Hour": HOURS.hour, "Minute": 0},
    "day of the year": {"year": HOURS.year, "day_of_year": HOURS.day_of_year, "hour": HOURS.hour},
    "a calendar beside it": {"time": HOURS, "Year": HOURS.year, "Day": HOURS.day, "weekday": HOURS.day_of_week},
    "local beside UTC": {"datetime_beginning_utc": HOURS + 5 * HOUR, "datetime_beginning_ept": HOURS},
}


@pytest.mark.parametrize("times", TIMES)
def test_the_time_is_found(times):
    save({**TIMES[times], "1": NORTH, "HR": SOUTH})
    assert_holds(read(), HOURS, {"1": NORTH, "HR": SOUTH})


def test_the_time_can_be_named():
    save({"Issued": "2020-01-01", "Dag": HOURS.date, "Uur": HOURS.hour + 1, "north": NORTH})
    assert_holds(read(time=["dag", "uur"]), HOURS, {"north": NORTH})
    assert 'Did you mean "Dag"' in refusal(time="Dg")


def test_numbered_rows_need_their_start_and_perhaps_their_step():
    save({"Time_Index": range(1, 8761), "z1": 5.0})
    assert "--start" in refusal()
    assert read(start=2023).index[[0, -1]].tolist() == [pd.Timestamp("2023"), pd.Timestamp("2023-12-31 23:00")]
    assert read(start=2024).index[-1] == pd.Timestamp("2024-12-31 23:00")
    save({"north": NORTH})
    assert "demand.step_minutes" in refusal(start="2023-01-09")
    assert_holds(read(start="2023-01-09", step_minutes=30), HALVES, {"north": NORTH})


@pytest.mark.parametrize(
    ("above", "titles", "factor"),
    [
        ("Hourly load\nDate,2024-05-01\n\n", ["time", "north", "south"], 1),
        ("Year,2023,all\n", ["time", "north", "south"], 1),
        ('# {"units": {"time": "local", "a": "b"}}\n', ["time", "north", "south"], 1),
        ("time,north,south\n", ["", "kW", "(kW)"], 0.001),
        (",north,south\n", ["time", "GW", "GW"], 1000),
        ("region,north,south\nvariable,load,load\nunit,MW,MW\n", ["timestamp", "", ""], 1),
        (",Load (GW),\n,north,south\n", ["time", "actual", "actual"], 1000),
    ],
)
def test_headers_of_several_rows(above, titles, factor):
    save({"a": HOURS, "b": NORTH, "c": SOUTH}, above=above, below="Total,1,2\n\nSource: the operator\n", header=titles)
    assert_holds(read(), HOURS, {"north": NORTH * factor, "south": SOUTH * factor})


def test_numbers_that_stop_being_plain_and_files_that_were_joined():
    cells = [*NORTH[:200], *(f"{value:,}" for value in NORTH[200:])]
    save(
        {"time": HOURS[150:], "north": cells[150:]},
        above=pd.DataFrame({"time": HOURS, "north": cells})[:150].to_csv(index=False),
    )
    assert_holds(read(), HOURS, {"north": NORTH})
    save({"time": HOURS, "north": NORTH}, sep=";", decimal=",")
    assert_holds(read(), HOURS, {"north": NORTH})
    save({"time": HOURS, "north": [*NORTH[:200], "12 MW", *NORTH[201:]]})
    assert "row 202, column north" in refusal()
    save({"time": HOURS, "north": NORTH}, below="2023-01-23 00:00,1,200\n")
    assert "row 338, column 3" in refusal()


def test_a_sheet_can_be_named():
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("Data")
    for row in [("Hour Ending", "COAST"), *zip((HOURS + HOUR).to_pydatetime(), NORTH, strict=True)]:
        sheet.append(row)
    book.save("load.xlsx")
    assert "demand.sheet" in refusal("load.xlsx")
    assert_holds(read("load.xlsx", sheet="Data"), HOURS, {"COAST": NORTH})


@pytest.mark.parametrize(
    "others",
    [
        {"north_load_forecast": OTHER},
        {"solar_generation": OTHER},
        {"IFA_FLOW": OTHER - 1000},
        {"net": OTHER, "temperature": 12},
        {"IFA": OTHER - 1000},
        {"south": SOUTH, "ERCOT": NORTH + SOUTH + 0.1},
        {"south": SOUTH, "Total": NORTH + SOUTH + OTHER},
    ],
)
def test_what_may_not_be_a_region_is_never_added_to_the_load(others):
    save({"time": HOURS, "north": NORTH, **others})
    assert "--columns" in refusal()
    assert_holds(read(columns="North"), HOURS, {"north": NORTH})


def test_a_total_that_is_the_sum_is_left_out_unless_it_is_asked_for():
    save({"time": HOURS, "north": NORTH, "Total": NORTH + SOUTH, "south": SOUTH, "price ($/MWh)": OTHER})
    assert_holds(read(errors=(log := ErrorLog())), HOURS, {"north": NORTH, "south": SOUTH})
    assert '"price ($/MWh)"' in log.warnings[0]
    assert '"Total" is the sum' in log.warnings[1]
    assert_holds(read(regions={"island": "*th"}), HOURS, {"island": NORTH + SOUTH})
    assert_holds(read(regions={"island": "*"}), HOURS, {"island": NORTH + SOUTH})
    assert_holds(read(columns="Total"), HOURS, {"Total": NORTH + SOUTH})


@pytest.mark.parametrize(
    ("columns", "unit", "factor"),
    [
        ({"Demand (GWh)": NORTH}, None, 2000),
        ({"demand_kwh": NORTH}, None, 0.002),
        ({"loadMWh": NORTH}, None, 2),
        ({"Demand [GW]": NORTH}, None, 1000),
        ({"value": NORTH, "value-units": "megawatthours"}, None, 2),
        ({"W": NORTH}, None, 1),
        ({"Demand (GWh)": NORTH}, "mwh", 2),
    ],
)
def test_units(columns, unit, factor):
    save({"time": HALVES, "Region": "North", **columns})
    assert_holds(read(unit=unit), HALVES, {"North": NORTH * factor})


@pytest.mark.parametrize(("above", "title"), [("Demand in GWh\n", "north"), ("", "Energy"), ("", "kW or kWh")])
def test_a_unit_in_doubt_is_asked_for(above, title):
    save({"time": HALVES, title: NORTH}, above=above)
    assert "--unit" in refusal()


def test_a_file_for_each_region_and_week_with_prices_and_times_that_end():
    for region, values in {"NSW1": NORTH, "VIC1": SOUTH}.items():
        ends = (HALVES + HALF).strftime("%Y/%m/%d %H:%M:%S")
        rows = {
            "REGION": region,
            "SETTLEMENTDATE": ends,
            "TOTALDEMAND": values,
            "RRP": OTHER - 900,
            "PERIODTYPE": "TRADE",
        }
        save(pd.DataFrame(rows)[:100], f"a_{region}.csv")
        save(pd.DataFrame(rows)[90:], f"b_{region}.csv")
    assert_holds(read("?_*.csv"), HALVES, {"NSW1": NORTH, "VIC1": SOUTH})
    save(pd.DataFrame(rows).assign(TOTALDEMAND=1), "c_VIC1.csv")
    assert '"VIC1" at 2023-01-09 00:00 has another value' in refusal("?_*.csv")


def test_a_step_that_changes_within_a_file():
    later = pd.date_range(HOURS[100], HOURS[-1] + HALF, freq="30min")
    halves = np.column_stack([NORTH[100:] / 4, NORTH[100:] * 3 / 4]).ravel()
    save({"time": HOURS[:100].append(later), "north": [*NORTH[:100], *halves]})
    whole = pd.date_range(HOURS[0], later[-1], freq="30min")
    assert_holds(read(unit="MWh"), whole, {"north": [*NORTH[:100].repeat(2), *(2 * halves)]})
    save({"time": (HOURS[:100] + HOUR).append(later + HALF), "north": [*NORTH[:100], *halves]})
    assert_holds(read(unit="MWh", times_mark="end"), whole, {"north": [*NORTH[:100].repeat(2), *(2 * halves)]})


def test_rows_of_several_kinds_must_be_told_apart():
    parts = [("PJM", "D", NORTH), ("PJM", "DF", OTHER), ("MISO", "D", SOUTH), ("MISO", "DF", OTHER)]
    save(pd.concat(pd.DataFrame({"period": HOURS, "BA": a, "type": b, "value": c}) for a, b, c in parts))
    assert "--site-column or --where" in refusal()
    assert "--where" in refusal(site="BA")
    assert_holds(read(site="BA", where={"type": "D"}), HOURS, {"PJM": NORTH, "MISO": SOUTH})
    assert "no row has the values" in refusal(where={"type": "NG"})


def test_an_area_listed_under_two_types_is_not_counted_twice():
    areas = {"DE BZN": "BZN", "DE CTY": "CTY"}
    save(
        pd.concat(
            pd.DataFrame({"DateTime": HOURS, "AreaTypeCode": b, "AreaName": a, "MW": NORTH}) for a, b in areas.items()
        )
    )
    assert "--where" in refusal()
    assert_holds(read(where={"AreaTypeCode": "CTY"}), HOURS, {"DE CTY": NORTH})


def test_sites_are_summed_into_regions():
    sites = {"007": NORTH, "010": SOUTH, "RTO": NORTH + SOUTH + OTHER, "011": OTHER}
    save(pd.concat(pd.DataFrame({"time": HOURS, "load_area": site, "mw": mw}) for site, mw in sites.items()))
    assert list(read()) == ["007", "010", "011"]
    assert_holds(read(regions={"a": "0*", "b": "010"}), HOURS, {"a": NORTH + OTHER, "b": SOUTH})
    save({"site": ["007", "011", "099"], "region": "a"}, "sites.csv")
    assert 'no region has "010"' in refusal(regions_file="sites.csv")
    assert_holds(read(regions_file="sites.csv", regions={"none": "010"}), HOURS, {"a": NORTH + OTHER})
    assert 'Did you mean "007"' in refusal(regions={"a": "0007"})
    assert "Choose one" in refusal(regions={"a": "007", "b": "007"})


def test_a_site_that_opens_late_is_refused_unless_it_is_zero():
    save({"time": HOURS, "old": NORTH, "new": np.where(HOURS.day < 12, np.nan, SOUTH)})
    assert "demand.missing=zero" in refusal(regions={"a": "*"})
    assert_holds(read(regions={"a": "*"}, missing="zero"), HOURS, {"a": NORTH + SOUTH * (HOURS.day >= 12)})


def by_day(times, values, **labels):
    """A row for each day, as the Electricity Authority publishes them."""
    days = pd.Series(values, times).groupby(times.date)
    rows = [{**labels, "Trading_Date": day, **{f"TP{n}": kwh for n, kwh in enumerate(own, 1)}} for day, own in days]
    return pd.DataFrame(rows, columns=[*labels, "Trading_Date", *(f"TP{n}" for n in range(1, 51))])


@pytest.mark.parametrize("zone", [None, NZ])
@pytest.mark.parametrize("first", ["2024-04-04", "2024-09-26"], ids=["50 periods", "46 periods"])
def test_a_row_for_each_site_and_day(first, zone):
    times = pd.date_range(first, periods=len(NORTH), freq="30min", tz=NZ)[:-10]
    north, south, other = NORTH[:-10], SOUTH[:-10], OTHER[:-10]
    meters = [("ABY", "ALPE", north), ("PEN", "VECT", south), ("PEN", "SHPK", other), ("ABY", "ALPE", north)]
    save(pd.concat(by_day(times, kwh, POC=poc, Nwk_Code=net, Unit_Measure="kWh") for poc, net, kwh in meters))
    assert_holds(read(zone=zone), times.tz_localize(None), {"ABY": north / 500, "PEN": (south + other) / 500})
    save(by_day(times, north, Site_Code="WWD", POC_Code="WWD1102", Nwk_Code="MERI", Gen_Code="west_wind"))
    assert_holds(read(zone=zone), times.tz_localize(None), {"west_wind": north / 500})
    save(by_day(times, north, site="mill"))
    assert "--unit" in refusal()


def test_a_column_for_each_hour_of_the_day():
    save({"Date": HOURS.date[::24], **{f"{hour:02}:00": NORTH[hour::24] for hour in range(24)}})
    assert_holds(read(), HOURS, {"all": NORTH})


@pytest.mark.parametrize("zone", [NZ, "Europe/London", "America/Chicago"])
@pytest.mark.parametrize("spelling", ["end on the period's clock", "end on the instant's clock", "numbered"])
@pytest.mark.parametrize("step", [HOUR, HALF])
def test_days_when_the_clocks_change(zone, spelling, step):
    year = pd.date_range("2023", "2024", freq=step, tz=zone, inclusive="left")
    for change in year[1:][np.diff(year.tz_localize(None)) != step]:
        times = year[abs(year.tz_localize(None).normalize() - change.tz_localize(None).normalize()).days <= 2]
        local, values = times.tz_localize(None), NORTH[: len(times)]
        columns = {
            "end on the period's clock": {"time": local + step},
            "end on the instant's clock": {"time": (times + step).tz_localize(None)},
            "numbered": {"date": local.date, "period": pd.Series(values).groupby(local.date).cumcount() + 1},
        }
        save({**columns[spelling], "north": values})
        assert_holds(read(zone=zone), local, {"north": values})


def test_a_blank_row_for_the_hour_that_clocks_skip():
    times = pd.date_range("2023-03-25", periods=72, freq="h")
    exists = times != "2023-03-26 02:00"
    save({"MTU": ranges(times, "%d.%m.%Y %H:%M"), "north": np.where(exists, NORTH[:72].astype(str), "n/e")})
    assert_holds(read(zone="Europe/Berlin"), times[exists], {"north": NORTH[:72][exists]})
    save({"time": times, "north": NORTH[:72]})
    assert "row 28, column time: clocks in Europe/Berlin skip this time" in refusal(zone="Europe/Berlin")


@pytest.mark.parametrize("zone", [None, "Australia/Brisbane"])
def test_the_sun_shines_by_the_local_clock(zone):
    sun = (HOURS.hour == 12) * 0.9
    save({"time": HOURS, "town": NORTH})
    note = "# Units: time in UTC, local_time in Australia/Brisbane, electricity in kW\n"
    save({"time": HOURS - 10 * HOUR, "local_time": HOURS, "electricity": sun}, "solar.csv", above=note)
    assert_holds(read(zone=zone, profiles={"solar": "solar.csv"})[1], HOURS, {"town": sun})


def test_each_file_can_have_its_own_zone_unit_and_capacity():
    save({"time": HOURS, "town": NORTH})
    save({"time": HOURS - 13 * HOUR, "a": SOUTH, "b": OTHER}, "wind.csv")
    keys = {"file": "wind.csv", "timezone": "UTC", "unit": "kW", "regions": {"town": ["a", "b"]}}
    assert "wind.capacity" in refusal(zone=NZ, profiles={"wind": keys})
    assert "Add --timezone" in refusal(profiles={"wind": keys | {"capacity": 5}})
    assert_holds(read(zone=NZ, profiles={"wind": keys | {"capacity": 5}})[1], HOURS, {"town": (SOUTH + OTHER) / 5000})


def test_too_much_is_refused_before_any_file_is_parsed(tmp_path, monkeypatch):
    (tmp_path / "load.csv").write_text("no series at all")
    for month in range(3):
        with (tmp_path / f"wind_{month}.csv").open("wb") as file:
            file.truncate(sizes.MOST_IN_A_SERIES["bytes in a series"] // 2)
    assert "bytes in a series are more than the limit" in refusal(profiles={"wind": "wind_*.csv"})
    save({"time": HOURS, "north": NORTH})
    monkeypatch.setitem(sizes.MOST_IN_A_SERIES, "cells in a series", 500)
    assert "cells in a series are more than the limit" in refusal()


def blocks(options):
    return main(["blocks", *shlex.split(options), "--seasons", "year", "--out", "out"])


def test_blocks_takes_the_options_and_prints_each_region(capsys):
    for name, part in {"a.csv": slice(100), "b.csv": slice(100, None)}.items():
        rows = [{"t": HALVES[part], "who": site, "kind": "x", "v": 50, "w": 1} for site in ("p", "q", "r")]
        save(pd.concat(map(pd.DataFrame, rows)), name)
    save({"time": HALVES, "farm": 2}, "wind.csv")
    load = "a.csv b.csv --time-column t --site-column who --columns v --where kind=x --unit MWh"
    wind = "--profile wind=wind.csv --set wind.regions.east=farm --set wind.capacity=8"
    assert blocks(f"{load} --regions east=p,q --regions west=r {wind}") == 0
    printed = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["east", "1,752.0", "200.0", "33.6"] in printed
    assert ["west", "876.0", "100.0", "16.8"] in printed
    assert pd.read_csv("out/profiles.csv").loc[0, ["region", "b1"]].tolist() == ["east", 0.25]


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ("--unit MVA", '--unit: "MVA" is not a unit'),
        ("--times-mark middle", "--times-mark"),
        ("--where north", "is not COLUMN=VALUE"),
        ("--set wind.unit=kW", '"wind" is not a series'),
        ("--set demand.units=kW", 'Did you mean "unit"'),
        ("--set demand.timezone=Mars", "--set demand.timezone"),
        ("--columns nrth", 'Did you mean "north"'),
        ("--regions absent.csv", "no such file"),
    ],
)
def test_a_bad_option_is_named(options, fault, capsys):
    save({"time": HOURS, "north": NORTH})
    assert blocks(f"load.csv {options}") == 2
    assert fault in capsys.readouterr().err
