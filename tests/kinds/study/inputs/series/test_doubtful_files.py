"""What a file shows is read. Where it could mean two things, the error says so, and an option settles it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from series_files import HALF, HALVES, HOUR, HOURS, NORTH, OTHER, SOUTH, assert_holds, read, refusal, save

YEAR = pd.date_range("2021", "2022", freq="6h", inclusive="left")
RATES = {
    "Consumption (MWh/h)": 1,
    "load_mwh_per_hour": 1,
    "Energy per hour (kWh)": 0.001,
    "MWh h⁻¹": 1,
    "Demand [GWh/day]": 1000 / 24,
    "TWh/a": 1e6 / 8760,
    "kWh/15min": 0.004,
    "MWh per half hour": 2,
    "MWh per trading period": 2,
    "Load (MW·h)": 2,
    "Load (GWe)": 1000,
    "Load (actual)": 1,
    "Auckland (NZ)": 1,
    "Auckland (north)": 1,
    "TWH0331": 1,
    "Load （ＧＷ）": 1000,
    "Demand (Auckland)": 1,
    **dict.fromkeys(("Demand (GB)", "Load (DE-LU)", "Demand (New Zealand)", "Load (sent out)", "Load (base)"), 1),
    **dict.fromkeys(("Load (UTC)", "HP load"), 1),
    **dict.fromkeys(("Load/kW", "P/kW", "LOADKW"), 1e-3),
    **dict.fromkeys(("Load in W", "power_watts"), 1e-6),
    "Load/MWh": 2,
    "demandkwh": 2e-3,
    "load_Wh": 2e-6,
}


@pytest.mark.parametrize("title", RATES)
def test_a_unit_is_read_whole(title):
    save({"time": HALVES, title: NORTH})
    assert_holds(read(), HALVES, {title: NORTH * RATES[title]})


@pytest.mark.parametrize(
    ("above", "columns"),
    [
        *(("", {f"north ({unit})": NORTH}) for unit in ("GJ", "MVA", "kWh/customer", "MW/h", "'000 kW", "万kW", "%")),
        *(("", {f"north ({unit})": NORTH}) for unit in ("quads", "GWa", "MW x 10")),
        *(("", {title: NORTH}) for title in ("load_gj", "Load (MU)", "Demand, thousand MWh", "Load [TJ/day]")),
        ("", {"north (MU)": NORTH, "south (MU)": SOUTH}),
        ("", {"north": NORTH, "south (GW)": SOUTH}),
        ("", {"north": NORTH, "unit": "MU"}),
        ("", {"load_W": NORTH}),
        ("", {"Load (million units)": NORTH}),
        ("All figures are in GJ\n", {"north": NORTH}),
    ],
)
def test_a_unit_that_is_not_known_is_never_taken_for_mw(above, columns):
    save({"time": HALVES, **columns}, above=above)
    assert "Give --unit" in refusal()
    assert read(unit="MWh/h").iloc[:, 0].tolist() == NORTH.tolist()


@pytest.mark.parametrize("row", ["unit,MU", ",GJ"])
def test_nor_is_one_in_a_row_of_the_header(row):
    save({"time": HOURS, "north": NORTH}, above=f"time,north\n{row}\n", header=False)
    assert "is not a known unit" in refusal()


def test_a_column_of_units_is_known_by_its_cells_and_a_country_is_no_unit():
    save({"time": HOURS, "north": NORTH, "Einheit": "kW"})
    assert_holds(read(), HOURS, {"north": NORTH / 1000})
    save({"time": HOURS, "KW": NORTH, "TJ": SOUTH})
    assert_holds(read(), HOURS, {"KW": NORTH, "TJ": SOUTH})


@pytest.mark.parametrize(
    ("title", "keys", "factor"),
    [
        ("output (MWh/h)", {"capacity": 2000}, 1 / 2000),
        ("output (kW/kWp)", {}, 1),
        ("output (%)", {"unit": "%"}, 0.01),
        ("output (GJ)", {"capacity": 2000}, "not a known unit"),
        ("output (kWh/kWp)", {"capacity": 1}, "not a known unit"),
        ("output (%)", {"capacity": 2000}, "Remove --set wind.capacity"),
        ("energy", {"capacity": 2000}, "power, or energy"),
    ],
)
def test_the_unit_of_a_profile(title, keys, factor):
    save({"time": HALVES, "town": NORTH})
    profiles = {"wind": {"file": "wind.csv", **keys}}
    save({"time": HALVES, title: SOUTH / 2000 / (1 if isinstance(factor, str) else factor)}, "wind.csv")
    if isinstance(factor, str):
        assert factor in refusal(profiles=profiles)
    else:
        assert_holds(read(profiles=profiles)[1], HALVES, {"town": SOUTH / 2000})


def test_per_cent_signs_are_not_divided_twice():
    save({"time": HOURS, "town": NORTH})
    save({"time": HOURS, "town": "35%"}, "wind.csv")
    assert (read(profiles={"wind": {"file": "wind.csv", "unit": "%"}})[1] == 0.35).all(axis=None)


@pytest.mark.parametrize("form", ["%y-%m-%d %H:%M", "%y/%m/%d %H:%M", "%y-%b-%d %H:%M"])
@pytest.mark.parametrize("times", [YEAR, YEAR[:40], YEAR - pd.DateOffset(years=22)], ids=["year", "days", "1999"])
def test_a_year_of_two_digits_is_never_taken_for_a_day(form, times):
    save({"time": times.strftime(form), "north": 5})
    assert "demand.year_first=true" in refusal()
    assert "demand.year_first=true" in refusal(day_first=True)
    assert read(year_first=True).index.tolist() == times.tolist()


@pytest.mark.parametrize("form", ["%d/%m/%y %H:%M", "%m-%d-%y %H:%M", "%d-%b-%y %H:%M"])
def test_nor_is_a_day_taken_for_a_year_in_any_order_of_the_rows(form):
    for times in (YEAR.strftime(form), YEAR.strftime(form)[::-1], sorted(YEAR.strftime(form))):
        save({"time": times, "north": 5})
        assert read().index.tolist() == YEAR.tolist()


def test_a_century_that_the_rows_contradict_is_not_guessed():
    save({"time": pd.date_range("1968-12-20", "1969-01-20", freq="6h").strftime("%d/%m/%y %H:%M"), "north": 5})
    assert 'row 50, column time: "01/01/69" follows "31/12/68"' in refusal()


@pytest.mark.parametrize("hours", [1, 2, 3, 4, 6])
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M-", "%d.%m.%Y %H:%M-", "%Y-%m-%d %H:%M–", "%Y-%m-%d,%H:%M-"])
def test_a_range_is_no_offset_from_utc(hours, form):
    times = HOURS[::hours]
    cells = times.strftime(form) + (times + hours * HOUR).strftime("%H:%M")
    header = "date,time" if "," in form else "time (from - to)"
    Path("load.csv").write_text(f"{header},north\n" + "".join(f"{cell},{n}\n" for n, cell in enumerate(cells)), "utf-8")
    assert_holds(read(zone="Asia/Tokyo"), times, {"north": range(len(times))})
    assert "Remove --times-mark" in refusal(times_mark="end")


@pytest.mark.parametrize(
    "columns",
    [
        {"time": HOURS[::3].strftime("%Y-%m-%d %H:%M-03:00")},
        {"date": HOURS[::3].date, "time": HOURS[::3].strftime("%H:%M-03:00")},
        {"time (UTC-3)": HOURS[::3]},
    ],
)
def test_nor_is_an_offset_a_range(columns):
    save({**columns, "north": NORTH[::3]})
    assert_holds(read(zone="UTC"), HOURS[::3] + 3 * HOUR, {"north": NORTH[::3]})


def test_each_file_says_for_itself_which_end_its_times_mark():
    save({"Hour Ending": HOURS + HOUR, "north": NORTH}, "a.csv")
    save({"time": HOURS, "south": SOUTH}, "b.csv")
    assert_holds(read("?.csv"), HOURS, {"north": NORTH, "south": SOUTH})


def test_hours_that_do_not_run_from_midnight_are_refused():
    save(pd.DataFrame({"date": HOURS.date, "hour": HOURS.hour, "north": NORTH}).query("6 <= hour <= 18"))
    assert "from 6 to 18" in refusal()
    save({"Date": HOURS.date[::24], **{f"{(hour + 6) % 24:02}:00": NORTH[hour::24] for hour in range(24)}})
    assert "do not run from midnight" in refusal()


def test_a_file_without_a_header_keeps_its_first_row_or_is_refused():
    save({"time": HOURS, "north": NORTH}, header=False)
    assert "no header" in refusal()


def test_an_hour_that_comes_twice_is_no_change_of_the_clocks_unless_they_change_back():
    times = pd.date_range("2021", "2022", freq="h", inclusive="left")
    load = pd.DataFrame({"time": times, "north": np.arange(8760) % 7 + 1})
    again = load[load.time == "2021-06-06 02:00"]
    save(pd.concat([load, again]).sort_values("time"))
    assert_holds(read(), times, {"north": load.north})
    save(pd.concat([load, again.assign(north=9)]).sort_values("time"))
    assert "add --timezone" in refusal()


@pytest.mark.parametrize("title", ["Price", "Price River", "Cost", "Status", "Boise ID", "SP", "Day", "Index"])
def test_a_site_with_the_name_of_something_else_is_never_dropped(title):
    save({"time": HOURS, "Provo": NORTH, title: 40})
    for keys in ({}, {"regions": {"a": "*"}}, {"regions": {"a": "Provo"}}):
        assert '--columns "*"' in refusal(**keys)
    assert_holds(read(columns="*", regions={"a": "*"}), HOURS, {"a": NORTH + 40})
    assert_holds(read(regions={"a": ["Provo", title]}), HOURS, {"a": NORTH + 40})
    assert_holds(read(regions={"a": "*", "None": title}), HOURS, {"a": NORTH})
    assert_holds(read(columns="Provo"), HOURS, {"Provo": NORTH})


@pytest.mark.parametrize(
    ("kept", "others"),
    [
        ("load", {"price": OTHER}),
        ("north (MW)", {"status": 3}),
        ("north", {"north_price": OTHER}),
        ("north", {"spot price": OTHER, "Price (EUR)": OTHER, "RRP": OTHER}),
        ("north", {"price": OTHER - 1000}),
        ("north", {"flag": HOURS.hour % 2}),
        ("north", {"id": range(7, 7 + len(HOURS)), "SP": HOURS.hour + 1}),
    ],
)
def test_what_the_file_shows_to_be_no_site_is_passed_over(kept, others):
    save({"time": HOURS, kept: NORTH, **others})
    assert_holds(read(), HOURS, {kept: NORTH})


def test_numbers_with_marks_on_them_are_no_column_of_words():
    save({"time": HOURS, "north": NORTH, "south": "60 MW"})
    assert "row 2, column south" in refusal()


@pytest.mark.parametrize("by_column", [True, False])
def test_load_is_left_out_only_by_name(by_column):
    table = pd.DataFrame({"time": HOURS, "x1": NORTH, "x2": SOUTH})
    save(table if by_column else table.melt("time", var_name="site"))
    save({"site": ["x1", "x02"], "region": "a"}, "sites.csv")
    assert 'no region has "x2", and the files have no "x02"' in refusal(regions_file="sites.csv")
    assert 'no region has "x2"' in refusal(regions={"a": "x1"})
    assert_holds(read(regions={"a": "x1", "none": "*"}), HOURS, {"a": NORTH})
    assert by_column or '"x02"' in refusal(where={"site": ["x1", "x02"]})


@pytest.mark.parametrize("title", ["Peak Hill", "All Saints"])
def test_nor_is_a_site_left_out_for_a_word_in_its_name(title):
    save({"time": HOURS, "x1": NORTH, title: SOUTH / 2, "temperature": 12})
    assert f'no region has "{title}"' in refusal(regions={"a": "x1"})
    assert_holds(read(regions={"a": "x1", "A": title}), HOURS, {"a": NORTH + SOUTH / 2})


def test_a_profile_may_pick_its_sites_but_not_misspell_them():
    save({"time": HOURS, "a": NORTH})
    save({"time": HOURS, "white_hill": SOUTH, "te_uku": OTHER, "huntly": NORTH}, "wind.csv")
    profiles = {"wind": {"file": "wind.csv", "regions_file": "sites.csv", "capacity": 4000}}
    save({"site": ["white_hill", "te_uku", "not_yet_built"], "region": "a"}, "sites.csv")
    assert_holds(read(profiles=profiles)[1], HOURS, {"a": (SOUTH + OTHER) / 4000})
    save({"site": ["white_hill", "te_uki"], "region": "a"}, "sites.csv")
    assert 'the files have no "te_uki"' in refusal(profiles=profiles)


def test_a_total_of_plants_counts_once():
    save({"time": HOURS, "a": NORTH})
    save({"time": HOURS, "p": SOUTH, "q": OTHER, "Total": SOUTH + OTHER}, "wind.csv")
    profiles = {"wind": {"file": "wind.csv", "regions": {"a": "*"}, "capacity": 6000}}
    assert_holds(read(profiles=profiles)[1], HOURS, {"a": (SOUTH + OTHER) / 6000})


def test_sites_with_the_same_load_are_no_copies():
    save(pd.concat(pd.DataFrame({"time": HOURS, "feeder": name, "mw": NORTH}) for name in "pq"))
    assert "column feeder" in refusal()
    assert_holds(read(site="feeder"), HOURS, {"p": NORTH, "q": NORTH})


@pytest.mark.parametrize(
    "titles",
    [
        ("Market Demand", "Ontario Demand"),
        ("IESO Demand", "Ontario Demand"),
        ("Gross load", "Native load"),
        ("north (estimated)", "north (metered)"),
        ("Load (MVA)", "Load (MW)"),
        ("TSD", "ND"),
    ],
)
def test_two_measures_of_one_system_are_not_added(titles):
    save({"time": HOURS, titles[0]: NORTH + OTHER / 20, titles[1]: NORTH})
    for keys in ({}, {"regions": {"a": "*"}}):
        assert "--columns" in refusal(**keys, unit="MW")
    assert_holds(read(columns=titles[1]), HOURS, {titles[1]: NORTH})


def test_nor_are_they_in_rows_or_in_two_files():
    table = pd.DataFrame({"time": HOURS, "Market Demand": NORTH + 50, "Ontario Demand": NORTH})
    save(table.melt("time", var_name="area"))
    assert "count twice" in refusal()
    save(table.iloc[:, [0, 1]], "a.csv")
    save(table.iloc[:, [0, 2]], "b.csv")
    assert "count twice" in refusal("?.csv")


@pytest.mark.parametrize(
    "columns",
    [
        {"North Demand": NORTH * 1.1, "South Demand": NORTH},
        {"load_1": NORTH * 1.1, "load_2": NORTH},
        {"Auckland demand": NORTH * 2, "Market Harborough demand": NORTH},
        {"Auckland demand": NORTH, "Waikato demand": SOUTH},
        {"NSW": NORTH * 1.1, "QLD": NORTH},
    ],
)
def test_regions_that_are_alike_are_still_regions(columns):
    save({"time": HOURS, **columns})
    assert_holds(read(), HOURS, columns)


def test_series_of_different_steps_keep_their_peaks():
    save({"time": HOURS, "north": NORTH}, "a.csv")
    save({"time": HOURS[::6], "south": SOUTH[::6]}, "b.csv")
    save({"time": HALVES, "north": OTHER / 2000}, "wind.csv")
    load, wind = read("?.csv", profiles={"wind": "wind.csv"})
    halves = pd.date_range(HOURS[0], HOURS[-1] + HALF, freq="30min")
    assert_holds(load, halves, {"north": NORTH.repeat(2), "south": SOUTH[::6].repeat(12)})
    assert_holds(wind, HALVES, {"north": OTHER / 2000})


@pytest.mark.parametrize(("keys", "share"), [({}, 0), ({"times_mark": "start"}, 0.5)])
def test_times_at_half_past_are_middles_unless_they_are_said_to_be_starts(keys, share):
    save({"time": HOURS, "a": NORTH})
    save({"time": HOURS + HALF, "a": OTHER / 2000}, "wind.csv")
    wind = read(profiles={"wind": {"file": "wind.csv", **keys}})[1]
    assert_holds(wind[1:], HOURS[1:], {"a": ((1 - share) * OTHER[1:] + share * OTHER[:-1]) / 2000})


def test_periods_that_straddle_the_load_s_are_shared_out():
    save({"time": HOURS[::6], "a": NORTH[::6]})
    save({"time": HOURS[5::6], "a": OTHER[::6] / 2000}, "wind.csv")
    by_hour = np.r_[np.zeros(5), OTHER[::6].repeat(6)[:-5]] / 2000
    wind = read(profiles={"wind": "wind.csv"})[1]
    assert_holds(wind[1:], HOURS[6::6], {"a": by_hour.reshape(-1, 6).mean(axis=1)[1:]})


def test_a_daily_profile_keeps_its_dates_beside_a_clock_that_changes():
    hours = pd.date_range("2023", "2024", freq="h", tz="Europe/Berlin", inclusive="left").tz_localize(None)
    days, shares = pd.date_range("2023", "2023-12-31"), np.linspace(0.1, 0.9, 365)
    save({"time": hours, "a": 5})
    save({"time": days, "a": shares}, "river.csv")
    assert read(profiles={"river": "river.csv"})[1]["a"].at_time("12:00").tolist() == pytest.approx(shares)


def test_a_unit_at_the_foot_is_a_doubt():
    save({"time": HOURS, "north": NORTH})
    Path("load.csv").write_text(Path("load.csv").read_text() + "\nAll values are in kW\n")
    assert "only a note names a unit: kW" in refusal()


@pytest.mark.parametrize(
    "titles",
    [
        ("Load 2030", "Load 2040"),
        ("low", "high"),
        ("P10", "P90"),
        ("observed", "modelled"),
        ("north", "National"),
        ("P (MW)", "Voltage (kV)"),
        ("North (MW)", "Frequency (Hz)"),
    ],
)
def test_what_is_no_second_region_is_not_added(titles):
    save({"time": HOURS, **dict(zip(titles, (NORTH, SOUTH), strict=True))})
    assert "--columns" in refusal()


@pytest.mark.parametrize("titles", [("NI demand", "SI demand"), ("load_a", "load_b")])
def test_regions_with_codes_may_rise_and_fall_as_one(titles):
    columns = dict(zip(titles, (NORTH, 1.125 * NORTH), strict=True))
    save({"time": HOURS, **columns})
    assert_holds(read(), HOURS, columns)


def test_a_mark_for_a_missing_value_is_not_subtracted_from_a_sum():
    save({"time": HOURS, "north": NORTH, "south": np.r_[-99, SOUTH[1:]]})
    assert "row 2, column south: -99 stands for a missing value" in refusal(regions={"all": "*"})
