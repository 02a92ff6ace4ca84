"""Two weeks of known load, written as a file in the working folder and read back."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benders_nz.errors import InputError
from benders_nz.files.error_log import ErrorLog
from benders_nz.kinds.study.inputs.series.file_request import SeriesOptions
from benders_nz.kinds.study.inputs.series.gathering import gather
from benders_nz.kinds.study.inputs.series.series_keys import SeriesFile

HOURS = pd.date_range("2023-01-09", periods=14 * 24, freq="h")
HALVES = pd.date_range("2023-01-09", periods=len(HOURS), freq="30min")
HOUR, HALF = pd.Timedelta("1h"), pd.Timedelta("30min")
NORTH, SOUTH, OTHER = np.random.default_rng(0).integers(1000, 4000, (3, len(HOURS))) / 2
NZ = "Pacific/Auckland"


def save(columns, name="load.csv", above="", below="", **options):
    text = pd.DataFrame(columns).to_csv(index=False, lineterminator="\n", **options)
    Path(name).write_text(above + text + below, encoding="utf-8")


def read(file="load.csv", zone=None, profiles=None, errors=None, **keys):
    """The load, and the profiles if there are any, by local time."""
    files = {name: [SeriesFile.model_validate(own)] for name, own in (profiles or {}).items()}
    errors = ErrorLog() if errors is None else errors
    load, shares = gather([SeriesFile(file=file, **keys)], files, SeriesOptions(timezone=zone), errors, 360)
    frames = [pd.DataFrame(s.values, pd.to_datetime(s.wall, unit="m"), s.columns) for s in (load, *shares.values())]
    return frames if profiles else frames[0]


def assert_holds(frame, times, columns):
    assert frame.index.tolist() == times.tolist()
    assert list(frame) == list(columns)
    assert frame.to_numpy() == pytest.approx(np.column_stack(list(columns.values())), rel=1e-12)


def refusal(*arguments, **keys):
    with pytest.raises(InputError) as caught:
        read(*arguments, **keys)
    (message,) = [line for line in str(caught.value).splitlines() if not line.startswith("Warning")]
    return message


def warnings(*arguments, **keys):
    read(*arguments, errors=(log := ErrorLog()), **keys)
    return log.warnings
