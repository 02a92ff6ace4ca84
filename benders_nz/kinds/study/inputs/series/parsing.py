"""Parsing a file into a Sheet. pandas parses plain numbers, and other cells are read as in any table."""

import io
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benders_nz.files.cells import (
    HEAD_BYTES,
    HEAD_ROWS,
    SEPARATORS,
    head_rows,
    refuse_split_numbers,
    split_rows,
    trimmed,
)
from benders_nz.files.numerals import Mark, is_number
from benders_nz.files.sizes import MOST, require_size
from benders_nz.files.table import GAPS, decimal_mark
from benders_nz.files.text_files import TableFile, UnreadableError, is_workbook, read_text
from benders_nz.files.workbook import read_sheet, sheet_names
from benders_nz.kinds.study.inputs.series.dates import is_date
from benders_nz.kinds.study.inputs.series.file_request import FileRequest
from benders_nz.kinds.study.inputs.series.headers import SeriesHeader, header_row, read_header
from benders_nz.kinds.study.inputs.series.sheet import Sheet, Texts, combined, first_rows
from benders_nz.kinds.study.inputs.series.titles import SITE_TITLES, matches, squashed, time_part
from benders_nz.problem.arrays import Floats

_MOST_FOOTNOTES = 20
_SUMS = ("total", "totals", "sum", "grandtotal")
_CELLS_AT_ONCE = 12_000_000
_BLANKS = ["", *{spelling for gap in GAPS for spelling in (gap, gap.upper(), gap.title())}, "NaN"]
_PLAIN = {mark: re.compile(rf"[-+]?(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:[eE][-+]?\d+)?") for mark in ".,"}
# Older versions of pandas lose the last bit of a number unless they are asked not to.
_EXACTLY = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}

_Columns = list[Floats | Texts]


def parse_file(path: Path, request: FileRequest) -> Sheet:
    source = TableFile(path, request.keys.sheet if is_workbook(path) else None)
    try:
        sheet = _from_workbook(source, request) if is_workbook(path) else _from_text(source, request)
    except UnreadableError as error:
        raise request.refusal(str(source), str(error)) from error
    if not len(sheet := _only_data(sheet)):
        raise sheet.refusal(None, None, "there are no rows under the header. Add at least one.")
    return sheet


def _from_workbook(source: TableFile, request: FileRequest) -> Sheet:
    if source.sheet not in (None, *(names := sheet_names(source.path))):
        raise UnreadableError(f"there is no such sheet. Give {request.option('sheet')} one of {', '.join(names)}.")
    rows = read_sheet(source, f"Name the one to read with {request.option('sheet')}.")
    head = [trimmed(row, typed=True) for row in rows[:HEAD_ROWS]]
    header = _header(head, request)
    return _sheet(source, header, _by_column(rows[header.first_row :], typed=True), head, None, request)


def _from_text(source: TableFile, request: FileRequest) -> Sheet:
    data = read_text(source.path, request.errors, request.options.hints.encoding, "bytes in a series").encode()
    lines = list(islice(io.BytesIO(data[:HEAD_BYTES]), 2 * HEAD_ROWS))
    texts = [line.decode(errors="ignore") for line in lines]
    heads = {mark: head_rows(texts, mark) for mark in SEPARATORS if mark == "," or mark in "".join(texts)}
    separator = max(heads, key=lambda mark: header_row(heads[mark][0], request.keys.time or ())[0])
    head, ends = heads[separator]
    header = _header(head, request)
    width = len(header.titles)
    require_size(str(source), "columns in a table", width)
    require_size(str(source), "cells in a series", width * data.count(b"\n"))
    start = sum(map(len, lines[: ends[header.first_row - 1]]))
    columns = None
    # Only the slower reader can tell a comma at the end of a row from one within a number.
    if all(len(row) <= len(head[header.row]) for row in head[header.first_row :]) or len(data) > HEAD_BYTES:
        columns = _parse(data, start, separator, header, head, request)
    if columns is None:
        require_size(str(source), "cells in a table", data.count(separator.encode()))
        rows = split_rows(data.decode(), separator)[header.first_row :]
        if separator == ",":
            body = dict(enumerate(rows, start=header.first_row + 1))
            refuse_split_numbers(body, len(head[header.row]), str(source), request.errors)
            request.errors.raise_any()
        columns = _by_column(rows, typed=False)
    return _sheet(source, header, columns, head, separator, request)


def _header(head: Sequence[Sequence[str]], request: FileRequest) -> SeriesHeader:
    score, row = header_row(head, request.keys.time or ())
    if score == (0, 0) or (not score[0] and is_date(head[row][0]) and all(map(is_number, head[row][1:]))):
        raise UnreadableError("no header was found above any numbers. Start with a row such as time,north,south.")
    return read_header(head, row)


def _samples(header: SeriesHeader, head: Sequence[Sequence[str]]) -> list[list[str]]:
    """The filled cells of each column, in the first rows."""
    rows = head[header.first_row :]
    return [[row[at] for row in rows if at < len(row) and row[at] not in _BLANKS] for at in range(len(header.titles))]


def _is_text(title: str, sample: Sequence[str], request: FileRequest) -> bool:
    """Whether a column must stay text because its spelling matters, as in a site 007 or a time 17.30."""
    keys = request.keys
    named = [*(keys.time or ()), *keys.where, *filter(None, [keys.site])]
    known = time_part(title) or squashed(title) in SITE_TITLES or matches(title, named)
    return bool(known) or any(map(is_date, sample[:1]))


def _parse(
    data: bytes, start: int, separator: str, header: SeriesHeader, head: Sequence[Sequence[str]], request: FileRequest
) -> _Columns | None:
    """Parse the data with pandas. Return None if rows are ragged or a quote is open, for the slower reader."""
    samples = _samples(header, head)
    values = [at for at, title in enumerate(header.titles) if not _is_text(title, samples[at], request)]
    mark = decimal_mark([samples[at] for at in values], separator, request.options.hints)
    plain = [at for at in values if mark and mark != separator and all(map(_PLAIN[mark].fullmatch, samples[at]))]
    quick: dict[int, Any] = dict.fromkeys(plain, float)
    for at, sample in enumerate(samples):
        if sample and is_date(sample[0]):
            quick[at] = f"S{8 * (max(map(len, sample)) // 8 + 2)}"
    for kinds in (quick, {}):
        buffer = io.BytesIO(data)
        buffer.seek(start)
        try:
            return _read_csv(buffer, separator, mark, [kinds.get(at, object) for at in range(len(samples))])
        except pd.errors.ParserError as error:
            if len(data) > MOST["bytes in a table"]:
                cause = str(error).rpartition("error: ")[2].strip()
                raise UnreadableError(f"counting from the first row of data: {cause}. Correct that row.") from error
            break
        except ValueError:
            continue  # A later row has a number that is not plain, or a far longer time.
    return None


def _read_csv(buffer: io.BytesIO, separator: str, mark: Mark | None, kinds: Sequence[Any]) -> _Columns:
    chunks = pd.read_csv(
        buffer,
        sep=separator,
        decimal="," if mark == "," and separator != "," else ".",
        header=None,
        names=range(len(kinds)),
        dtype=dict(enumerate(kinds)),
        na_values={at: _BLANKS for at, kind in enumerate(kinds) if kind is float},
        keep_default_na=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
        chunksize=_CELLS_AT_ONCE // len(kinds),
        **_EXACTLY,
    )
    with chunks:
        parts = [[_column(chunk[at].to_numpy(), kind) for at, kind in enumerate(kinds)] for chunk in chunks]
    return [_joined(column) for column in zip(*parts, strict=True)]


def _column(cells: NDArray, kind: Any) -> Floats | Texts:
    if kind is float:
        return cells + 0.0  # No negative zero.
    if kind is not object:
        return _from_bytes(np.ascontiguousarray(cells, dtype=kind))
    codes, distinct = pd.factorize(cells)
    texts = list(map(str.strip, distinct.tolist()))
    absent = codes < 0
    return Texts(np.where(absent, len(texts), codes), [*texts, ""]) if absent.any() else Texts(codes, texts)


def _from_bytes(cells: NDArray) -> Texts:
    """Find the distinct cells by comparing eight bytes at a time, which is far faster than making strings."""
    words = cells.view(np.uint64).reshape(len(cells), -1)
    if cells.view(np.uint8)[cells.itemsize - 1 :: cells.itemsize].any():
        raise ValueError("a cell was cut short")
    codes = combined([pd.factorize(word)[0] for word in words.T if word.any()] or [np.zeros(len(cells), np.int64)])
    texts = b"\0".join(cells[first_rows(codes)].tolist()).decode().split("\0")
    return Texts(codes, list(map(str.strip, texts)))


def _joined(parts: Sequence[Any]) -> Floats | Texts:
    if not isinstance(parts[0], Texts):
        return np.concatenate(parts)
    if len(parts) == 1:
        return parts[0]
    known: dict[str, int] = {}
    codes = [np.array([known.setdefault(cell, len(known)) for cell in part.cells])[part.codes] for part in parts]
    return Texts(np.concatenate(codes), list(known))


def _by_column(rows: Sequence[Sequence[str]], *, typed: bool) -> _Columns:
    return [Texts.of(trimmed(cells, typed=typed)) for cells in zip_longest(*rows, fillvalue="")]


def _sheet(
    source: TableFile,
    header: SeriesHeader,
    columns: _Columns,
    head: Sequence[Sequence[str]],
    separator: str | None,
    request: FileRequest,
) -> Sheet:
    length = max((len(column.codes if isinstance(column, Texts) else column) for column in columns), default=0)
    columns += [np.full(length, np.nan)] * (len(header.titles) - len(columns))
    more = len(columns) - len(header.titles)
    header = replace(header, titles=header.titles + [""] * more, units=header.units + [[]] * more)
    numbers = [
        column.cells if isinstance(column, Texts) else sample
        for title, column, sample in zip(header.titles, columns, _samples(header, head), strict=True)
        if not _is_text(title, sample, request)
    ]
    mark = decimal_mark(numbers, separator, request.options.hints)
    return Sheet(str(source), header, np.arange(length) + header.first_row + 1, columns, mark, request)


def _only_data(sheet: Sheet) -> Sheet:
    """Drop empty rows, repeats of the header, and notes or totals at the foot."""
    kept, notes = np.ones(len(sheet), dtype=bool), [sheet.header.notes]
    for cells in ([""] * len(sheet.titles), *sheet.header.lines):
        kept[_rows_like(sheet, cells)] = False
    for row in np.flatnonzero(kept)[::-1][:_MOST_FOOTNOTES].tolist():
        if not _is_footnote(sheet, row):
            break
        kept[row] = False
        notes += [column.cells[column.codes[row]] for column in sheet.columns if isinstance(column, Texts)]
    return sheet if kept.all() else replace(sheet, header=replace(sheet.header, notes="\n".join(notes))).take(kept)


def _rows_like(sheet: Sheet, cells: Sequence[str]) -> Any:
    """Find the rows that equal `cells`. Each column narrows the search, and numbers go first as they are quickest."""
    rows: Any = slice(None)
    for column, cell in sorted(zip(sheet.columns, cells, strict=False), key=lambda pair: isinstance(pair[0], Texts)):
        if isinstance(column, Texts):
            same = (np.array(column.cells, dtype=object) == cell)[column.codes[rows]]
        else:
            same = np.isnan(column[rows]) & (not cell)
        if not len(rows := np.flatnonzero(same) if isinstance(rows, slice) else rows[same]):
            break
    return rows


def _is_footnote(sheet: Sheet, row: int) -> bool:
    """Whether the row holds totals, or has neither a date nor a number in a column of numbers."""
    for column in sheet.columns:
        if isinstance(column, Texts) and squashed(column.cells[code := column.codes[row]]) in _SUMS:
            return bool((column.codes == code).sum() == 1)
    for column in sheet.columns:
        if not isinstance(column, Texts):
            if not np.isnan(column[row]):
                return False
        elif is_date(cell := column.cells[column.codes[row]]) or (
            is_number(cell) and is_number(column.cells[column.codes[0]])
        ):
            return False
    return True
