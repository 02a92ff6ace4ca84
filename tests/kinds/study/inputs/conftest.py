import csv
import shutil

import pytest

from benders_nz.errors import InputError
from benders_nz.files.text_files import bundled
from benders_nz.kinds.study.inputs.load import load_study


class Folder:
    """An editable copy of the ring system, with a study file beside its tables."""

    def __init__(self, path):
        self.path = path
        shutil.copytree(bundled("system")["ring"], path)
        self.keys("")

    def keys(self, text):
        (self.path / "study.toml").write_text(f'system = "."\n{text}', encoding="utf-8")

    def tables(self):
        return {path: self.rows(path.stem) for path in sorted(self.path.glob("*.csv"))}

    def rows(self, table):
        return list(csv.reader((self.path / f"{table}.csv").read_text(encoding="utf-8").splitlines()))

    def write(self, table, rows):
        with (self.path / f"{table}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)

    def put(self, table, row, column, value):
        """Rows count as in a spreadsheet, with the header as 1."""
        rows = self.rows(table)
        if column not in rows[0]:
            rows = [[*cells, "" if number else column] for number, cells in enumerate(rows)]
        rows[row - 1][rows[0].index(column)] = value
        self.write(table, rows)

    def drop(self, table, row):
        rows = self.rows(table)
        self.write(table, rows[: row - 1] + rows[row:])

    def rename(self, names):
        for path, rows in self.tables().items():
            self.write(path.stem, [[names.get(cell, cell) for cell in row] for row in rows])

    def load(self, overrides=None):
        return load_study(self.path / "study.toml", overrides)

    def refusal(self, overrides=None):
        with pytest.raises(InputError) as caught:
            self.load(overrides)
        return str(caught.value)


@pytest.fixture
def ring(tmp_path):
    return Folder(tmp_path / "ring")
