"""New Zealand's made-up hours as files, with a note that says what they are."""

from pathlib import Path

from benders_nz.errors import InputError
from benders_nz.files.names import Names
from benders_nz.files.staging import staged
from benders_nz.kinds.study.inputs.invented import invented_record
from benders_nz.kinds.study.inputs.load import load_study
from benders_nz.kinds.study.inputs.record import write_record
from benders_nz.text import printable

_NOTE = """\
These hours are made up. Nothing in them was measured, and the weather of a year is not that year's. They come from

    benders-nz invent --years {first}-{last} --seed {seed} --demand {case}

demand.csv is in MW. Each quarter has the load-duration curve of the nz2035 system.
wind.csv and solar.csv are shares of capacity. Over many years, each quarter has that system's means.
Times are standard time, and mark the start of the hour. No year has a 29 February.
"""


def write_invented(folder: Path, years: range, seed: int, demand: str, *, force: bool) -> None:
    cases = Names("a case of New Zealand's demand", load_study("base").system.catalogue.demand_cases)
    if (case := cases.find(demand)) is None:
        raise InputError(printable(f"--demand: {cases.complaint(demand)}"))
    record = invented_record(load_study("base", {"demand": case}).system, years, seed)
    with staged(folder, force=force) as scratch:
        keys = write_record(record, years, scratch)
        for name, own in {"demand": keys["demand"], **keys["profiles"]}.items():
            (scratch / own["file"]).rename(scratch / f"{name.lower()}.csv")
        note = _NOTE.format(first=years[0], last=years[-1], seed=seed, case=case)
        (scratch / "MADE_UP.txt").write_text(note, encoding="utf-8")
