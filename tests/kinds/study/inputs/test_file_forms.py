"""However a table was saved, it reads like the clean one, or is refused with the cause."""

import csv
import io
import re
import unicodedata
from decimal import Decimal

import openpyxl
import pytest

from benders_nz.files.error_log import ErrorLog
from benders_nz.files.table import Hints, Layout, read_table
from benders_nz.kinds.study.inputs.save import describe

NAME_COLUMNS = {"technology", "region", "season", "case", "from", "to", "year", "event", "block", "kind", "renewable"}


def as_text(rows, separator=",", end="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting).writerows(rows)
    return text.getvalue()


def is_number(cell):
    return re.fullmatch(r"[\d.]+", cell) is not None


def numbers(rows, spell):
    return [[spell(cell) if is_number(cell) else cell for cell in row] for row in rows]


def grouped(cell, separator, mark):
    return f"{Decimal(cell):,.4f}".translate({ord(","): separator, ord("."): mark})


def names_last(rows):
    """The order of hours.csv's blocks has a meaning, so the numbers keep theirs."""
    order = sorted(range(len(rows[0])), key=lambda at: (rows[0][at] in NAME_COLUMNS) * (100 - at))
    return [[row[at] for at in order] for row in rows]


def flags(rows, yes, no):
    return [[{"yes": yes, "no": no}.get(cell, cell) for cell in row] for row in rows]


FORMS = {
    "byte-order mark": lambda rows: as_text(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: as_text(rows, "\t", "\r\n").encode("utf-16"),
    "UTF-32": lambda rows: as_text(rows).encode("utf-32"),
    "decomposed macrons": lambda rows: unicodedata.normalize("NFD", as_text(rows)),
    "semicolons and decimal commas": lambda rows: as_text(numbers(rows, lambda n: n.replace(".", ",")), ";"),
    "quoted decimal commas": lambda rows: as_text(numbers(rows, lambda n: n.replace(".", ","))),
    "semicolons and decimal points": lambda rows: as_text(rows, ";"),
    "a sep= line": lambda rows: "sep=;\n" + as_text(rows, ";"),
    "tabs": lambda rows: as_text(rows, "\t"),
    "thousands commas": lambda rows: as_text(numbers(rows, lambda n: f"{Decimal(n):,}")),
    "thousands points": lambda rows: as_text(numbers(rows, lambda n: grouped(n, ".", ",")), ";"),
    "thousands spaces": lambda rows: as_text(numbers(rows, lambda n: grouped(n, "\u202f", ",")), ";"),
    "thousands apostrophes": lambda rows: as_text(numbers(rows, lambda n: grouped(n, "'", ".")), ";"),
    "percentages": lambda rows: as_text(numbers(rows, lambda n: f"{Decimal(n) * 100}%" if float(n) < 2 else n)),
    "dollars": lambda rows: as_text(numbers(rows, lambda n: f"${Decimal(n):,}" if float(n) > 5000 else n)),
    "exponents": lambda rows: as_text(numbers(rows, lambda n: f"{Decimal(n):E}")),
    "CRLF": lambda rows: as_text(rows, end="\r\n"),
    "CR": lambda rows: as_text(rows, end="\r"),
    "no last line end": lambda rows: as_text(rows).rstrip(),
    "everything quoted": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL),
    "a title": lambda rows: as_text([["Plants by region; season, 2035"], [], ["region"], *rows]),
    "empty rows": lambda rows: as_text([line for row in rows for line in (row, [], [""] * len(row))]),
    "empty columns": lambda rows: as_text([["", *row, "", ""] for row in rows]),
    "no trailing commas": lambda rows: re.sub(r",+\n", "\n", as_text(rows)),
    "a repeated header": lambda rows: as_text([*rows[:2], rows[0], *rows[2:]]),
    "notes": lambda rows: as_text([[*row, "see\nabove, 2" if at else "Notes"] for at, row in enumerate(rows)]),
    "reordered columns": lambda rows: as_text(names_last(rows)),
    "capital headers": lambda rows: as_text([[c.upper() if c not in BLOCKS else c for c in rows[0]], *rows[1:]]),
    "spaces in headers": lambda rows: as_text([[cell.replace("_", " ") for cell in rows[0]], *rows[1:]]),
    "stray spaces": lambda rows: as_text([[f" {cell}\u00a0 " for cell in row] for row in rows]),
    "TRUE and FALSE": lambda rows: as_text(flags(rows, "TRUE", "FALSE")),
    "1 and 0": lambda rows: as_text(flags(rows, "1", "0")),
}
BLOCKS = ("peak", "high", "middle", "low")


@pytest.mark.parametrize("form", FORMS)
def test_every_table_reads_like_the_clean_one(ring, form):
    ring.rename({"west": "Ōhau", "north": "Upper North", "east": "NA"})
    clean = ring.load()
    before = {path: path.read_bytes() for path in ring.tables()}
    for path, rows in ring.tables().items():
        saved = FORMS[form](rows)
        path.write_bytes(saved if isinstance(saved, bytes) else saved.encode())
    study = ring.load()
    assert any(path.read_bytes() != data for path, data in before.items())
    assert study.system.regions == ("Ōhau", "Upper North", "NA")
    assert describe(study) == describe(clean)
    assert study.warnings == ()


def test_names_match_in_any_letter_case(ring):
    clean = describe(ring.load())
    for table in ("plants", "profiles", "lines"):
        ring.write(table, [[cell.upper() for cell in row] for row in ring.rows(table)])
    assert describe(ring.load()) == clean


def test_a_whole_number_is_a_name_like_any_other(ring):
    ring.rename({"wet": "1", "dry": "02"})
    assert ring.load().system.seasons == ("1", "02")


@pytest.mark.parametrize(
    ("region", "code_page", "keys"), [("Côte", "cp1252", ""), ("Ōhau", "cp1257", 'encoding = "cp1257"')]
)
def test_windows_code_pages(ring, region, code_page, keys):
    ring.rename({"west": region})
    clean = describe(ring.load())
    ring.keys(keys)
    for path, rows in ring.tables().items():
        path.write_bytes(as_text(rows).encode(code_page))
    study = ring.load()
    assert describe(study) == clean
    assert any("read as Windows-1252" in warning for warning in study.warnings) == (not keys)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le"])
def test_wide_unicode_without_a_mark_is_refused_and_never_passed_over(ring, encoding):
    lines = ring.path / "lines.csv"
    lines.write_bytes(as_text(ring.rows("lines")).encode(encoding))
    assert "without a byte-order mark. Save it as UTF-8" in ring.refusal()
    lines.rename(ring.path / "grid.csv")
    assert "seems to be the table of lines" in ring.refusal()


def test_a_letter_that_no_encoding_reads_is_warned_of(ring):
    ring.rename({"west": "Ťava"})
    for path, rows in ring.tables().items():
        path.write_bytes(as_text(rows).encode("cp1250"))
    assert any("some characters cannot be read" in warning for warning in ring.load().warnings)


def test_the_wrong_code_page_is_named_beside_the_fault_that_it_causes(ring):
    ring.rename({"west": "Ōhau"})
    (ring.path / "lines.csv").write_bytes(as_text(ring.rows("lines")).encode("cp1257"))
    message = ring.refusal()
    assert '"Ôhau" is not a region' in message
    assert "name its code page" in message


@pytest.mark.parametrize(
    ("text", "decimal", "expected"),
    [
        ("a;1.234", ",", [1234]),
        ("a;1.234", ".", [1.234]),
        ("a;1.234\nb;0,5", None, [1234, 0.5]),
        ("a;1.234\nb;0.5", ",", [1.234, 0.5]),
        ("a;1,234\nb;1,234,567", None, [1234, 1234567]),
        ("a;1,234\nb;12,5 %", None, [1.234, 0.125]),
    ],
)
def test_the_decimal_mark_comes_from_the_table_and_then_the_hint(tmp_path, text, decimal, expected):
    (tmp_path / "t.csv").write_text(f"name;size\n{text}")
    faults = ErrorLog()
    table = read_table(tmp_path / "t.csv", Layout(("name",), ("size",)), faults, Hints(decimal=decimal))
    assert table.numbers("size").tolist() == expected
    assert not faults


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (b"from;to;capacity_mw;loss\nwest;east;1.200;0", 'row 2, column capacity_mw: "1.200" may mean 1.2 or 1200'),
        (b"from;to;capacity_mw;loss\nwest;east;12.5;0.1\neast;north;9;0,2", '"0,2" does not have the decimal mark'),
        (b"from,to,capacity_mw,loss\nwest,east,1,200,0.1", 'row 2, column 5: "0.1" has no header'),
        (b"from,to,capacity_mw,loss\nwest,east,1,000,\neast,north,5,", "row 2: it has 5 cells but the header has 4"),
        (b'from,to,capacity_mw,loss,notes\nwest,east,1,0,"old\neast,north,5,0,', "row 2 has a cell that never ends"),
        (b"from,to,capacity_mw,loss\nwest,east,1_0,0", '"1_0" is not a finite number'),
        (b"", "no header was found"),
        (b"PK\x03\x04\x14\x00\x00\x00\xff\xfe" * 9, "not a text file"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_cause(ring, lines, cause):
    (ring.path / "lines.csv").write_bytes(lines)
    assert cause in ring.refusal()


def as_workbook(ring):
    book = openpyxl.Workbook()
    for path, rows in ring.tables().items():
        sheet = book.create_sheet(path.stem.title())
        for row in [["A title"], [], *flags(numbers(rows, float), True, False)]:
            sheet.append([None if cell == "" else cell for cell in row])
    return book


def test_a_system_can_be_one_workbook(ring):
    ring.rename({"wet": "1", "dry": "2", "west": "Ōhau"})
    ring.put("lines", 2, "capacity_mw", "1.234")
    for row in (2, 3, 4):
        ring.put("lines", row, "loss", "")
        ring.put("lines", row, "reactance", "")
    as_workbook(ring).save(ring.path / "system.xlsx")
    assert describe(ring.load({"system": ring.path / "system.xlsx"})) == describe(ring.load())


@pytest.mark.parametrize(
    ("value", "cause"),
    [(-5, "sheet Plants, row 4, column existing"), ("=2*350", 'cell C4 has the formula "=2*350" but no value')],
)
def test_a_fault_in_a_workbook_names_its_sheet_and_cell(ring, value, cause):
    book = as_workbook(ring)
    book["Plants"]["C4"] = value
    book.save(ring.path / "system.xlsx")
    assert cause in ring.refusal({"system": ring.path / "system.xlsx"})


def test_a_damaged_workbook_is_refused(ring):
    (ring.path / "system.xlsx").write_text("not a workbook")
    assert "cannot be read as a workbook" in ring.refusal({"system": ring.path / "system.xlsx"})
