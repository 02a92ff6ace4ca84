"""How a series meets a system's tables: their seasons, profiles, events, demand and years."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benders_nz import InputError, load_study, solve
from benders_nz.kinds.study.inputs.load import revise
from benders_nz.kinds.study.inputs.save import describe, save_study

DAYS = pd.date_range("2021", "2021-12-31")
TABLES = {
    "technologies": "technology,kind,renewable,capital_cost,maintenance_cost,variable_cost\n"
    "coal,generator,no,0,0,20\ngas,generator,no,50000,0,100\nriver,generator,yes,0,0,0\n",
    "plants": "technology,region,existing,potential\ncoal,a,100,0\ngas,a,0,100\n",
}
WEEKS = [f"w{number:02}" for number in range(1, 53)]


def study(keys=None, load=None, **tables):
    for name, text in (TABLES | tables).items():
        Path(f"{name}.csv").write_text(text)
    (pd.Series(100, DAYS) if load is None else load).rename("a").to_csv("load.csv", index_label="time")
    Path("study.toml").write_text('system = "."\n[series]\ndemand = "load.csv"\n')
    return load_study(".", keys)


def refusal(*arguments, **tables):
    with pytest.raises(InputError) as caught:
        study(*arguments, **tables)
    return str(caught.value)


def years(seasons):
    return f"year,factor,region,{','.join(seasons)}\n2021,demand,a,{','.join('1' * len(seasons))}\n"


def blocks(hours, mw=100):
    return {
        "hours": "season,all\n" + "".join(f"{season},{own}\n" for season, own in hours.items()),
        "demand": "case,region,season,all\n" + "".join(f"base,a,{t},{mw * (n + 1)}\n" for n, t in enumerate(hours)),
    }


def spans(study):
    """season → its first day and its length in days"""
    return [(starts[0] // 1440, study.series.lengths[t].sum() / 24) for t, starts in study.series.starts.items()]


@pytest.mark.parametrize(
    ("seasons", "given", "found"),
    [
        (["whole"], None, [(0, 365)]),
        (["H1", "H2"], None, [(0, 181), (181, 184)]),
        (["Apr-Sep", "Oct-Mar"], None, [(90, 183), (273, 182)]),
        (["Q3", "Q4", "Q1", "Q2"], None, [(181, 92), (273, 92), (0, 90), (90, 91)]),
        (list("0123"), "quarters", [(0, 90), (90, 91), (181, 92), (273, 92)]),
        (WEEKS, None, [(7 * week, 7 + (week == 51)) for week in range(52)]),
        (["wet", "dry"], "Dry=jan-mar,Wet=apr-dec", [(0, 90), (90, 275)]),
        (["wet", "dry"], "in_order", [(0, 181), (181, 184)]),
    ],
)
def test_seasons_have_the_days_that_their_names_or_the_key_give(seasons, given, found):
    assert spans(study({"series.seasons": given}, years=years(seasons))) == found


@pytest.mark.parametrize(
    ("given", "tables", "words"),
    [
        (None, {"years": years(["summer", "winter"])}, 'seasons = "summer=FIRST-LAST,winter=FIRST-LAST"'),
        (None, {"years": years(["wet1", "dry2"])}, "nothing shows the months"),
        (None, {"years": years(["2", "1"])}, "nothing shows the months"),
        (None, blocks({"summer": 4344, "winter": 4416}), "nothing shows the months"),
        (None, blocks({"s1": 2000, "s2": 6760}), "nothing shows the months"),
        (None, {"events": "event,technology,factor,wet,dry\nout,coal,0,0.1,0\n"}, "nothing shows the months"),
        ("hot=oct-mar,cold=apr-sep", {"years": years(["winter", "summer"])}, "by their names"),
        ("summer=dec-feb,b=3-5,c=6-8,d=9-11", {"years": years(list("0123"))}, "by their names"),
        ("summer=dec-feb,winter=mar-nov", blocks({"summer": 4380, "winter": 4380}), "182 days in hours.csv, but 90"),
    ],
)
def test_the_months_of_a_season_are_never_guessed(given, tables, words):
    assert words in refusal({"series.seasons": given}, **tables)


@pytest.mark.parametrize("mw", [100, 0.4])
@pytest.mark.parametrize("hours", [{"wet": 2400, "dry": 6360}, dict.fromkeys(WEEKS, 168)], ids=["uneven", "weeks"])
def test_made_up_hours_keep_the_energy_of_any_seasons_and_are_saved_with_them(hours, mw):
    made = study({"series": {"made_up": 0, "step_hours": 24}}, **blocks(hours, mw))
    lengths = np.array([*hours.values()])
    lengths[-1] += 8760 - lengths.sum()
    assert made.demand_mwh() == approx(mw * lengths @ np.arange(1, len(hours) + 1))
    assert describe(load_study(save_study(made, "saved"))) == describe(made)


@pytest.mark.parametrize(("day", "night", "mean"), [(1, 0, None), (0.15, 0.02, None), (0.6, 0.2, 0.4), (0, 0, 0)])
def test_a_profile_by_block_keeps_its_mean_unless_it_has_nights(day, night, mean):
    tables = {
        "hours": "season,day,night\nyear,4380,4380\n",
        "profiles": f"technology,region,season,day,night\nriver,a,year,{day},{night}\n",
        "plants": TABLES["plants"] + "river,a,0,0\n",
    }
    idle = study(**tables)
    if mean is None:
        with pytest.raises(InputError, match='"river a" has no series'):
            revise(idle, {"plant.river.a.potential": 5})
    else:
        assert revise(idle, {"plant.river.a.potential": 5}).system.profiles["river", "a", "year", "all"] == approx(mean)


def test_a_daily_profile_leaves_the_load_its_peak():
    times = pd.date_range("2021", "2022", freq="12h", inclusive="left")
    pd.Series(0.5, DAYS, name="a").to_csv("river.csv", index_label="time")
    plants = "technology,region,existing,potential\ngas,a,0,1000\nriver,a,20,0\n"
    made = study({"series.profiles.river": "river.csv"}, pd.Series(100 + 100 * (times.hour > 0), times), plants=plants)
    assert solve(made, method="extensive").summary["objective"] == approx(190 * 50_000 + 140 * 8760 * 100)


@pytest.mark.parametrize("chance", [0.1, 1])
def test_a_systems_outages_hold_in_hours_and_its_calm_peaks_do_not(chance):
    events = f"event,technology,block,factor,year\noutage,coal,,0,{chance}\ncalm,gas,peak,0,{1 - chance}\n"
    made = study({"series.step_hours": 24 * 73}, events=events)
    cost = 100 * (50_000 + 8760 * (100 * chance + 20 * (1 - chance)))
    assert solve(made, method="extensive").summary["objective"] == approx(cost)
    assert describe(load_study(save_study(made, "saved"))) == describe(made)
    assert [event.name for event in revise(made, {"events": "none"}).events] == ["normal"]


def test_calm_peaks_alone_do_not_ask_for_their_seasons():
    made = study(events="event,technology,block,factor,wet,dry\ncalm,gas,peak,0,0.1,0.2\n")
    assert (made.system.seasons, made.scenarios) == (("q1", "q2", "q3", "q4"), 1)


def test_a_case_of_demand_is_refused_where_the_series_gives_the_demand():
    tables = {"hours": "season,all\nyear,8760\n", "demand": "case,region,season,all\nbase,a,year,9\nhigh,a,year,150\n"}
    assert "key demand: the series gives the demand" in refusal({"demand": "high"}, **tables)
    Path("tree.csv").write_text(
        "node,parent,from,to,series.demand,demand\nnow,,2030,2030,,\nthen,now,2031,2031,load.csv,\n"
    )
    keys = {"demand": "high", "series": None, "tree": "tree.csv", "discount_rate": 0}
    assert [node.study.peak_mw for node in study(keys, **tables).tree.nodes] == [150, 100]
    Path("tree.csv").write_text("node,parent,from,to,demand\nnow,,2030,2030,\nthen,now,2031,2031,high\n")
    assert "row 3, key demand" in refusal({"tree": "tree.csv", "discount_rate": 0}, **tables)


def test_a_node_of_made_up_hours_is_saved_with_its_case():
    tables = {"hours": "season,all\nyear,8760\n", "demand": "case,region,season,all\nbase,a,year,9\nhigh,a,year,150\n"}
    Path("tree.csv").write_text("node,parent,from,to,demand\nnow,,2030,2030,\nthen,now,2031,2031,high\n")
    made = study({"series": {"made_up": 0, "step_hours": 24}, "tree": "tree.csv", "discount_rate": 0}, **tables)
    assert describe(load_study(save_study(made, "saved"))) == describe(made)


@pytest.mark.parametrize("absent", ["day_of_year > 100 and day_of_year < 104", "hour == 18 and month < 3"])
def test_a_year_with_gaps_is_left_out_only_by_the_table_of_years(absent):
    times = pd.date_range("2021", "2023-02", freq="6h")
    parts = pd.DataFrame({name: getattr(times, name) for name in ("year", "month", "day_of_year", "hour")}, times)
    load = pd.Series(100, times)[~parts.eval(f"year == 2022 and {absent}")]
    assert "2022 is not whole, since load.csv lacks" in refusal(load=load)
    assert "2022 is not whole" in refusal(load=load, years="year\n2021\n2022\n")
    assert study(load=load, years="year\n2021\n").years.names == ("2021",)


def test_so_is_a_year_of_load_that_a_profile_lacks():
    pd.Series(0.5, pd.date_range("2019", "2021-12-31"), name="a").to_csv("coal.csv", index_label="time")
    keys = {"series.profiles.coal": "coal.csv"}
    assert study(keys).years.names == ("2021",)
    assert "coal.csv has none of it" in refusal(keys, pd.Series(100, pd.date_range("2021", "2022-12-31")))


def test_a_year_is_listed_once():
    assert '"2021" is already in row 2' in refusal(years="year\n2021\n2021\n")
