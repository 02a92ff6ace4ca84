import numpy as np
import openpyxl
import pandas as pd
import pytest

from benders_nz.errors import InputError
from benders_nz.files.error_log import ErrorLog
from benders_nz.kinds.study.inputs.series.file_request import SeriesOptions
from benders_nz.kinds.study.inputs.series.gathering import gather
from benders_nz.kinds.study.inputs.series.series_keys import SeriesFile

TIMES = pd.date_range("2024-02-11", periods=96, freq="h")


def read(path, day_first=None):
    load, _ = gather([SeriesFile(file=path)], {}, SeriesOptions(day_first=day_first), ErrorLog(), longest=60)
    return pd.to_datetime(load.wall, unit="m").tolist()


def save(tmp_path, **columns):
    pd.DataFrame(columns).assign(north=1.5).to_csv(tmp_path / "load.csv", index=False)
    return tmp_path / "load.csv"


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y-%m-%d %H:%M:%S+13:00",
        "%Y-%m-%d %H:%M UTC",
        "%Y/%m/%d %H:%M",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M",
        "%d/%m/%Y %H:%M",
        "%d/%m/%y %H:%M",
        "%d.%m.%Y %H.%M",
        "%d-%m-%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%y %H:%M",
        "%a, %d %B %Y %H:%M",
        "%b %d, %Y %I:%M %p",
    ],
)
def test_one_column(tmp_path, form):
    assert read(save(tmp_path, time=TIMES.strftime(form))) == TIMES.tolist()


@pytest.mark.parametrize(
    "columns",
    [
        {"Date": TIMES.strftime("%d/%m/%Y"), "Time": TIMES.strftime("%H:%M")},
        {"date": TIMES.date, "hour": TIMES.hour},
        {"date": TIMES.date, "hour": TIMES.hour + 1},
        {"date": TIMES.date, "time": [f"{hour + 1}:00" for hour in TIMES.hour]},
        {"date": TIMES.date, "timestamp": TIMES},
        {"time": [str(time).removesuffix(" 00:00:00") for time in TIMES]},
        {"time": (45333 + np.arange(96) / 24).round(6)},
        {"time": 1707609600 + 3600 * np.arange(96)},
    ],
)
def test_other_layouts(tmp_path, columns):
    assert read(save(tmp_path, **columns)) == TIMES.tolist()


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("date", "time", "north"), *((time.date(), time.time(), 1.5) for time in TIMES)]:
        book.active.append(row)
    book.save(tmp_path / "load.xlsx")
    assert read(tmp_path / "load.xlsx") == TIMES.tolist()


def test_day_and_month_are_never_guessed(tmp_path):
    path = save(tmp_path, time=TIMES[:24].strftime("%d/%m/%Y %H:%M"))
    with pytest.raises(InputError, match="may be 2024-02-11 or 2024-11-02"):
        read(path)
    assert read(path, day_first=True)[0] == pd.Timestamp("2024-02-11")
    assert read(path, day_first=False)[0] == pd.Timestamp("2024-11-02")


@pytest.mark.parametrize(
    "cell", ["2024-02-30 05:00", "9024-02-11 05:00", "2024-02-11 25:00", "2024-02-11 05:10", "2024-02-11 05:00Z", ""]
)
def test_a_bad_time_names_its_row(tmp_path, cell):
    times = TIMES.strftime("%Y-%m-%d %H:%M").tolist()
    with pytest.raises(InputError, match="row 2, column time" if "Z" in cell else "row 7, column time"):
        read(save(tmp_path, time=[*times[:5], cell, *times[6:]]))
