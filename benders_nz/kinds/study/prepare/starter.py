"""A first study to edit: a copy of a bundled system, and a study file that explains every key."""

import re
import shutil
from pathlib import Path

import tomli_w

from benders_nz.errors import InputError
from benders_nz.files.names import Names
from benders_nz.files.staging import staged
from benders_nz.files.text_files import bundled
from benders_nz.kinds.study.inputs.about import about_system
from benders_nz.kinds.study.inputs.load import load_study
from benders_nz.kinds.study.inputs.settings import DEFAULT_TABLES

_FUTURES = """\
node,parent,probability,from,to,demand_scale,tax.co2,note
now,,,2026,2030,1,50,These futures are made up. Add a column for any key that --set takes.
fast growth,now,0.4,2031,2040,1.25,120,The probability is given the parent.
slow growth,now,0.6,2031,2040,1.05,,A blank cell inherits from the parent.
fast growth later,fast growth,,2041,2050,1.5,250,
slow growth later,slow growth,,2041,2050,1.1,150,
"""


def write_starter(folder: Path, system: str, *, records: bool, pathway: bool, force: bool) -> None:
    name = Names("a bundled system", bundled("system")).required(system, "--system")
    if records and name != "minimal":
        raise InputError("--records: the made-up records are for the minimal system. Add --system minimal.")
    with staged(folder, force=force) as scratch:
        for table in bundled("system")[name].glob("*.csv"):
            shutil.copyfile(table, scratch / table.name)
        for key, default in DEFAULT_TABLES.get(name, {}).items():
            shutil.copyfile(bundled(key)[default], scratch / f"{key}.csv")
        _write_study_file(scratch / "study.toml", about_system(name, has_tree=pathway), pathway=pathway)
        if records:
            from benders_nz.kinds.study.prepare.made_up import write_records

            write_records(scratch / "records")


def _write_study_file(path: Path, words: dict[str, str], *, pathway: bool) -> None:
    """Fill in the template, so that its examples name a plant and a line that the system has."""
    text = Path(__file__).with_name("starter.toml").read_text(encoding="utf-8")
    path.write_text(text, encoding="utf-8")
    system = load_study(path).system
    plant, line = max(system.plants, key=lambda plant: plant.potential), system.lines[0]
    for slot, name in zip(("TECHNOLOGY", "REGION", "START", "END"), (*plant.key, line.start, line.end), strict=True):
        text = text.replace(f'"{slot}"', f'"{name}"')
    if pathway:
        path.with_name("futures.csv").write_text(_FUTURES, encoding="utf-8")
        text = re.sub(r"# (discount_rate = \S+)", r"\1  ", text.replace('# tree = "none"     ', 'tree = "futures.csv"'))
    currency = "" if "currency" in words else '# currency = "EUR"\n'
    path.write_text(text.replace("# WORDS\n", tomli_w.dumps(words) + currency), encoding="utf-8")
