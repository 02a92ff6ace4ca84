"""A series study that cannot be run gets one error, with its place and its remedy."""

import pytest
from series_cases import Case, fifths

from benders_nz import InputError, load_study

CASE = Case({"a": fifths(1, 2, 3, 4, 5)}, {"wind a": {"existing": 9}}, {"wind a": fifths(1, 0, 1, 0, 1)})
TWO_SEASONS = {"years": "year,factor,technology,region,wet,dry\n2001,demand,,a,1,2\n"}


@pytest.mark.parametrize(
    ("keys", "tables", "words"),
    [
        ({"series.step_hours": 36}, {}, ["series.step_hours", "no multiple", "24 hours"]),
        ({"series.step_hours": 0}, {}, ["series.step_hours"]),
        ({"series.demand": "lode.csv"}, {}, ["lode.csv"]),
        ({"series.profiles": {"wnid": "wind.csv"}}, {}, ["series.profiles.wnid", "wind"]),
        ({"series.seasons": "a=jan-jun,b=jun-dec"}, {}, ["series.seasons", "one year"]),
        ({"series.seasons": "dry=apr-sep,wett=oct-mar"}, TWO_SEASONS, ["series.seasons", '"wett"', '"wet"']),
        ({"series.seasons": "quarters"}, TWO_SEASONS, ["series.seasons", '"q4"', '"wet"']),
        ({"series.profiles": {"wind": "wind.csv", "Wind": "wind.csv"}}, {}, ["series.profiles.Wind", "twice"]),
        ({"series.made_up": 1}, {}, ["made_up"]),
        ({}, {"years": "year,weight\n1999,1\n"}, ["years.csv", "1999", "2001", "series_year"]),
        ({}, {"years": "year,series_year\ndry,2002\n"}, ["years.csv", "2002", "2001"]),
        (
            {"events": "events.csv"},
            {"events": "event,technology,region,block,factor,all\ncalm,wind,,b1,0,0.1\n"},
            ["events.csv", "row 2", "block"],
        ),
    ],
)
def test_one_cause_gives_one_error(keys, tables, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = CASE.write(tmp_path)
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    with pytest.raises(InputError) as caught:
        load_study(path, keys)
    assert [word for word in words if word not in str(caught.value)] == [], caught.value
    assert "\n" not in str(caught.value)


def test_none_takes_a_profile_away(tmp_path):
    path = CASE.write(tmp_path)
    assert load_study(path).series.profiles
    assert not load_study(path, {"series.profiles.wind": "none"}).series.profiles
