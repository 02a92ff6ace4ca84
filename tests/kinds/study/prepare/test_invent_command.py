"""`invent`"""

import numpy as np
import pandas as pd
import pytest

from benders_nz.cli import main
from benders_nz.kinds.study.inputs.invented import invented_record
from benders_nz.kinds.study.inputs.load import load_study


def test_the_files_hold_the_made_up_hours_and_say_so(tmp_path):
    options = "--years 2016-2017 --seed 4 --demand increased"
    assert main(["invent", "--out", str(tmp_path), *options.split()]) == 0
    assert f"benders-nz invent {options}" in (tmp_path / "MADE_UP.txt").read_text()
    record = invented_record(load_study("base", {"demand": "increased"}).system, [2016, 2017], 4)
    expected = {
        "demand": record.demand["NI"],
        **{name.lower(): record.profiles[name, "NI"] for name in ("WIND", "SOLAR")},
    }
    for name, values in expected.items():
        written = pd.read_csv(tmp_path / f"{name}.csv", index_col="time")
        assert written.index[[0, -1]].tolist() == ["2016-01-01 00:00", "2017-12-31 23:00"]
        assert np.array_equal(written["NI"], values.ravel())
    assert main(["invent", "--out", str(tmp_path), "--years", "2017"]) == 2


@pytest.mark.parametrize("option", ["--years=2022-2012", "--years=17", "--years=1000-9999", "--seed=-1", "--demand=x"])
def test_a_bad_option_is_named(option, tmp_path, capsys):
    assert main(["invent", "--out", str(tmp_path / "out"), option]) == 2
    assert option.partition("=")[0] in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
