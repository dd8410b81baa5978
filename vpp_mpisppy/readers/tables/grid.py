"""A CSV file, a workbook or a pandas object as plain grids of text cells."""

import csv
import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpp_mpisppy.arrays import Ints
from vpp_mpisppy.data_options import FilePath
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.text import LEGACY, MAX_FILE_BYTES, decode, warn_of_legacy

MAX_CELLS = 30_000_000

Cells = NDArray[Any]  # of TEXT, which takes a fraction of the memory of Python's strings
TEXT = np.dtypes.StringDType()
_Record = tuple[int, list[str]]  # a line's number and its cells
_Block = tuple[Ints, Cells]
_BLOCK_ROWS = 500


@dataclass(frozen=True)
class CellGrid:
    """Trimmed cells, padded to one width, without the empty rows."""

    source: str  # the file, and the sheet of a workbook
    cells: Cells
    lines: Ints  # where each row stands in the file
    separator: str | None  # None in a workbook
    zone: str = ""  # the name of a pandas object's time zone

    def rows(self, first: int, end: int | None = None) -> "CellGrid":
        return replace(self, cells=self.cells[first:end], lines=self.lines[first:end])


def grids_in(content: bytes, path: FilePath) -> list[CellGrid]:
    """One grid for a text file, and one for each visible sheet of a workbook that holds anything."""
    is_workbook = content.startswith(b"PK\x03\x04")
    grids = _sheets(content, path) if is_workbook else [_delimited(_text(content, path), path)]
    if filled := [grid for grid in grids if len(grid.cells)]:
        return filled
    raise InputError(f"{path} has only empty cells. Save or download it again.")


def _text(content: bytes, path: FilePath) -> str:
    """Western exports are often in Windows-1252, which is no news. Other scripts come out as a jumble."""
    text, encoding = decode(content, path)
    if encoding == LEGACY and re.search(r"[^\x00-\x7f]{3}", text[:10_000]):
        warn_of_legacy(text, path)
    return text


def _grid(source: str, blocks: Iterable[_Block], separator: str | None) -> CellGrid:
    kept, kept_lines = [], [np.zeros(0, dtype=int)]
    rows, width = 0, 1
    for lines, block in blocks:
        rows, width = rows + len(block), max(width, block.shape[1])
        _check_cells(rows * width, source)
        filled = (block != "").any(axis=1)
        kept.append(block if filled.all() else block[filled])
        kept_lines.append(lines[filled])
    cells = np.zeros((sum(map(len, kept)), width), dtype=TEXT)
    end = len(cells)
    while kept:
        block = kept.pop()
        cells[end - len(block) : end, : block.shape[1]] = block
        end -= len(block)
    return CellGrid(source, cells, np.concatenate(kept_lines), separator)


def _check_cells(count: int, source: str) -> None:
    if count > MAX_CELLS:
        raise InputError(f"{source} is over the limit of {MAX_CELLS:,} cells. Keep only what is needed.")


def _trimmed(cells: Iterable[str], rows: int) -> Cells:
    return np.array(list(map(str.strip, cells)), dtype=TEXT).reshape(rows, -1)


def _padded_blocks(records: Iterator[_Record], source: str) -> Iterator[_Block]:
    while chunk := list(islice(records, _BLOCK_ROWS)):
        lines, rows = zip(*chunk, strict=True)
        width = max(1, *map(len, rows))
        _check_cells(len(rows) * width, source)
        padded = (row + [""] * (width - len(row)) for row in rows)
        yield np.array(lines), _trimmed(chain.from_iterable(padded), len(rows))


def _unquoted_blocks(text: str, separator: str, source: str) -> Iterator[_Block]:
    """Without quotation marks, lines of equal width can be split all at once, which is much faster."""
    first = 1
    for piece in re.finditer(rf"(?:.*\n){{1,{_BLOCK_ROWS}}}|.+", text):
        lines = piece[0].removesuffix("\n").split("\n")
        counts = set(map(str.count, lines, repeat(separator)))
        _check_cells(max(counts) * len(lines), source)
        if len(counts) == 1:
            yield first + np.arange(len(lines)), _trimmed(separator.join(lines).split(separator), len(lines))
        else:
            yield from _padded_blocks(enumerate((line.split(separator) for line in lines), first), source)
        first += len(lines)


def cell_text(value: object) -> str:
    """A typed value, spelt so that it can be read back in one way only."""
    if value is None:
        return ""
    if isinstance(value, float):
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(float(value)))  # 1.234 could be a thousand and more
    if isinstance(value, dt.datetime):  # a spreadsheet's sums of 1/24 drift by fractions of a second
        return (value + dt.timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return str(value).encode(errors="replace").decode()  # JSON may hold half a character, which no cell can


def cells_of(values: Iterable[object]) -> Cells:
    return np.array([cell_text(value) for value in values], dtype=TEXT)


def _delimited(text: str, path: FilePath) -> CellGrid:
    if re.match(r"\s*<[!?a-zA-Z]", text) and re.search(r"<(!doctype|html|\?xml)", text[:500], re.IGNORECASE):
        raise InputError(f"{path} is a web page or XML, not a table. Download the data as CSV or xlsx.")
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        raise InputError(f"{path} is JSON, not a table. Download the data as CSV or xlsx.")
    if re.fullmatch(r'(?:"[^"\n]*[,;\t][^"\n]*"(?:\n+|\Z))++', text):
        text = text.replace('"', "")  # a spreadsheet took each line for one cell
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text)
    if '"' in text or separator == " ":
        return _grid(str(path), _padded_blocks(_records(text, separator, path), str(path)), separator)
    return _grid(str(path), _unquoted_blocks(text, separator, str(path)), separator)


def _separator(text: str) -> str:
    """Commas also stand in numbers and titles, so a tab or a semicolon on most lines outranks them."""
    lines = [line.strip() for line in re.sub(r'"[^"\n]*"', "x", text[:200_000]).split("\n")[:300]]
    count = {mark: sum(mark in line for line in lines) for mark in "\t;|,"}
    most = max(count.values())
    if 4 * most < sum(map(bool, lines)) and 2 * sum(" " in line for line in lines) > len(lines):
        return " "
    for mark, share in (("\t", 0.6), (";", 0.6), ("|", 1.0)):
        if most and count[mark] >= share * most:
            return mark
    return ","


def _records(text: str, separator: str, path: FilePath) -> Iterator[_Record]:
    stream = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    swallowed_row = re.compile(rf"\n.*(\d{re.escape(separator)}|{re.escape(separator)}-?\d)")
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(map(swallowed_row.search, cells)):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{path}, line {line}: a cell does not end. Look for a quotation mark (") that is never closed.'
        ) from None


def _sheets(content: bytes, path: FilePath) -> list[CellGrid]:
    import openpyxl

    try:
        _check_archive(content, path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return [_sheet(sheet, f"{path}, sheet {sheet.title!r}") for sheet in visible]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(f"{path} is a damaged workbook ({error}). Save it again as xlsx or CSV.") from error


def _check_archive(content: bytes, path: FilePath) -> None:
    parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
    if not any(part.filename == "xl/workbook.xml" for part in parts):
        raise InputError(f"{path} is an archive or a document, but no xlsx workbook. Save it as xlsx or CSV.")
    if sum(part.file_size for part in parts) > MAX_FILE_BYTES:
        raise InputError(
            f"{path} unpacks to more than the limit of {MAX_FILE_BYTES / 1e6:g} MB. Keep only what is needed."
        )


def _sheet(sheet: Any, source: str) -> CellGrid:
    return _grid(source, _padded_blocks(_sheet_rows(sheet), source), None)


def _sheet_rows(sheet: Any) -> Iterator[_Record]:
    sheet.reset_dimensions()  # some exporters declare a wrong size
    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = [cell_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def grid_of(table: Any, source: str, unnamed: str) -> CellGrid:
    """A pandas object as the cells of the file that it stands for, so that the same rules read both.

    Rows count from 0, as in `iloc`. `unnamed` is what a Series without a name holds.
    """
    import pandas as pd

    if table.empty:
        raise InputError(f"{source} is empty. Check the selection that made it.")
    if isinstance(table, pd.Series):
        table = table.to_frame(table.name if isinstance(table.name, str) else unnamed)
    levels = map(table.index.get_level_values, range(table.index.nlevels))
    columns = [
        (level.name or "time", pd.Series(level))
        for level in levels
        if (level.name not in table.columns if level.name else level.dtype.kind not in "iu")
    ]
    cells, zone = [], None
    for name, column in [*columns, *table.items()]:
        if isinstance(column.dtype, pd.PeriodDtype):
            column = column.dt.start_time
        zone = zone or getattr(column.dtype, "tz", None)
        texts = column.astype(str) if column.dtype.kind == "M" else map(cell_text, column.tolist())
        title = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        cells.append([title, *("" if gap else text for text, gap in zip(texts, column.isna(), strict=True))])
    grid = np.strings.strip(np.array(cells, dtype=TEXT).T)
    lines = np.flatnonzero((grid != "").any(axis=1))
    return CellGrid(source, grid[lines], lines - 1, None, str(zone or ""))
