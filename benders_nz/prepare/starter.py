"""A first study to edit: a copy of a bundled system, and a study file that explains every key."""

import shutil
from pathlib import Path

from benders_nz.errors import InputError
from benders_nz.inputs.files import bundled
from benders_nz.inputs.load import load_study
from benders_nz.inputs.names import Names
from benders_nz.inputs.settings import DEFAULT_TABLES
from benders_nz.prepare.staging import staged
from benders_nz.text import printable


def write_starter(folder: Path, system: str, *, records: bool = False, force: bool = False) -> None:
    systems = Names("a bundled system", bundled("system"))
    if (name := systems.find(system)) is None:
        raise InputError(printable(f"--system: {systems.complaint(system)}"))
    if records and name != "minimal":
        raise InputError("--records: the made-up records are for the minimal system. Add --system minimal.")
    with staged(folder, force=force) as scratch:
        for table in bundled("system")[name].glob("*.csv"):
            shutil.copyfile(table, scratch / table.name)
        for key, default in DEFAULT_TABLES.get(name, {}).items():
            shutil.copyfile(bundled(key)[default], scratch / f"{key}.csv")
        _write_study_file(scratch / "study.toml")
        if records:
            from benders_nz.prepare.made_up import write_records

            write_records(scratch / "records")


def _write_study_file(path: Path) -> None:
    """Its examples name a plant and a line of the system's own."""
    template = Path(__file__).with_name("starter.toml").read_text(encoding="utf-8")
    path.write_text(template, encoding="utf-8")
    system = load_study(path).system
    plant, line = max(system.plants, key=lambda plant: plant.potential), system.lines[0]
    for slot, name in {
        "TECHNOLOGY": plant.technology,
        "REGION": plant.region,
        "START": line.start,
        "END": line.end,
    }.items():
        template = template.replace(f'"{slot}"', f'"{name}"')
    path.write_text(template, encoding="utf-8")
