"""Lists from CSV and xlsx files. The header is the first row with a `name` or an `object` column."""

import csv
import io
import re
import sys
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from gateway import limits
from gateway.config.faults import ConfigError, Fault, Place
from gateway.config.text import decode
from gateway.config.tree import Map, Seq

Row = tuple[int, list[str]]
_HEADER_WITHIN_ROWS = 50
_NO_HEADER = f"none of the first {_HEADER_WITHIN_ROWS} rows is a header with a `name` or an `object` column"
_SHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!")


def parse_table(data: bytes, file: str, faults: list[Fault]) -> Map | Seq:
    """A mapping from each row's name to the rest of it; without a `name` column, a list of rows."""
    rows = _sheet_rows(data, file) if data.startswith(b"PK") else _csv_rows(decode(data, file, faults), file)
    line, header = _find_header(rows) or (1, [])
    if not header:
        raise ConfigError.at(Place(file), _NO_HEADER)
    if twice := [title for title in header if title and header.count(title) > 1]:
        raise ConfigError.at(Place(file, line), f"there are two columns {twice[0]!r}")
    entries = _entries(rows, header, file, faults)
    if "name" not in header:
        listed = Seq(Place(file, line))
        for entry in entries:
            listed.add(entry, entry.place)
        return listed
    named = Map(Place(file, line))
    for entry in entries:
        if not (name := entry.pop("name", "")):
            faults.append(Fault(entry.place, "this row has no name"))
        elif name in named:
            text = f"duplicate name {name!r}; it is also on line {named.places[name].line}"
            faults.append(Fault(entry.place, text))
        else:
            named.put(name, entry, entry.place)
    return named


def _titles(cells: list[str]) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.strip().lower()) for cell in cells]


def _find_header(rows: Iterable[Row]) -> Row | None:
    for line, cells in islice(rows, _HEADER_WITHIN_ROWS):
        if {"name", "object"} & set(titles := _titles(cells)):
            return line, titles
    return None


def _entries(rows: Iterator[Row], header: list[str], file: str, faults: list[Fault]) -> Iterator[Map]:
    for line, cells in rows:
        entry = Map(Place(file, line))
        if line > limits.TABLE_ROWS:
            raise ConfigError.at(entry.place, f"a list has at most {limits.TABLE_ROWS} rows")
        for column, cell in enumerate(cells):
            if not (cell := cell.strip()):
                continue
            if column >= len(header) or not header[column]:
                faults.append(Fault(entry.place, f"{cell!r} stands in a column that has no title"))
            elif cell in _SHEET_ERRORS:
                faults.append(Fault(entry.place, f"{header[column]} holds the spreadsheet error {cell}"))
            else:
                entry[header[column]] = sys.intern(cell)
        if entry and not all(value.lower() == title for title, value in entry.items()):
            yield entry


def _csv_rows(text: str, file: str) -> Iterator[Row]:
    def read(delimiter: str) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise ConfigError.at(Place(file, line), f"not valid CSV: {error}") from None

    def columns(delimiter: str) -> int:
        header = _find_header(read(delimiter))
        return len(header[1]) if header else 0

    return read(max(",;\t|", key=columns))


def _sheet_rows(data: bytes, file: str) -> Iterator[Row]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
                raise ConfigError.at(Place(file), f"it unpacks to more than {limits.FILE_BYTES >> 20} MiB")
        yield from _chosen_sheet(data, file)
    except ConfigError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file.
        raise ConfigError.at(Place(file), f"not a readable xlsx file: {error}") from None


def _chosen_sheet(data: bytes, file: str) -> Iterator[Row]:
    import openpyxl

    def rows(title: str) -> Iterator[Row]:
        both = []
        for book in books:
            sheet: Any = book[title]
            sheet.reset_dimensions()  # Some writers state a wrong size.
            both.append(sheet.iter_rows())
        for line, (values, formulas) in enumerate(zip(*both, strict=True), 1):
            cells = islice(zip(values, formulas, strict=True), limits.TABLE_COLUMNS)
            yield line, [_cell_text(value, formula, Place(file, line)) for value, formula in cells]

    books = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=d) for d in (True, False)]
    visible = [sheet.title for sheet in books[0].worksheets if sheet.sheet_state == "visible"]
    listing = [title for title in visible if _find_header(rows(title))]
    if len(listing) > 1:
        raise ConfigError.at(Place(file), f"the sheets {' and '.join(listing)} each hold a list; keep one")
    return rows(listing[0]) if listing else iter(())


def _cell_text(cell: Any, formula: Any, place: Place) -> str:
    value = cell.value
    if value is None:
        if formula.data_type == "f" and cell.data_type != "str":
            raise ConfigError.at(place, f"{formula.value} has no stored result; open the file and save it")
        return ""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # The leading zeros that the sheet shows.
    return unicodedata.normalize("NFC", str(value))
