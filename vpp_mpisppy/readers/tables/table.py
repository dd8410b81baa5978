"""A table's named columns, read as numbers or as labels."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vpp_mpisppy.arrays import Bools, Floats, Ints
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.tables.grid import Cells
from vpp_mpisppy.readers.tables.numbers import decimal_mark, is_missing, is_number, parse_number
from vpp_mpisppy.readers.words import natural_order, quoted, quoted_listing

_USUAL_DECIMAL_MARK = {",": ".", ";": ","}


@dataclass(frozen=True)
class Table:
    """Named columns of text."""

    source: str
    names: list[str]  # each with whatever stands under it in the header, such as a unit
    cells: Cells
    lines: Ints
    titles: tuple[tuple[str, ...], ...] = ()  # the rows above the header
    separator: str | None = None
    decimal: str | None = None  # the mark to take where the numbers leave it open

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def columns(self) -> range:
        return range(len(self.names))

    @cached_property
    def title(self) -> str:
        return "\n".join(" ".join(row).strip() for row in self.titles)

    def place(self, row: int, column: int | None = None) -> str:
        line = f"{self.source}, {'line' if self.separator else 'row'} {self.lines[row]}"
        return line if column is None else f"{line}, column {quoted(self.names[column])}"

    def refuse(self, wrong: Bools, column: int | None, fault: str) -> None:
        """Raises for the first row that is wrong, if any. In `fault`, {cell} stands for its text."""
        if wrong.any():
            row = int(wrong.argmax())
            cell = "" if column is None else quoted(self.cells[row, column])
            raise InputError(f"{self.place(row, column)}: {fault.replace('{cell}', cell)}")

    def is_named(self, column: int) -> bool:
        return self.names[column] != nameless(column)

    def column_listing(self) -> str:
        return quoted_listing(self.names)

    def texts(self, column: int) -> list[str]:
        return self.cells[:, column].tolist()

    def sample(self, column: int) -> list[str]:
        """Some of the column's cells that hold something, from all over it."""
        return self._samples[column]

    def holds_numbers(self, column: int) -> bool:
        sample = self.sample(column)
        return 2 * sum(map(is_number, sample)) > len(sample)

    def splits(self, keys: list[int], column: int) -> bool:
        """Whether the column tells many rows apart that agree in the keys: more than a clock change would."""
        parts = [self.texts(at) for at in (*keys, column)]
        return len(set(zip(*parts, strict=True))) > 1.2 * len(set(zip(*parts[:-1], strict=True)))

    def where(self, keep: Bools) -> "Table":
        return replace(self, cells=self.cells[keep], lines=self.lines[keep])

    def with_column(self, column: int, texts: Cells | list[str]) -> "Table":
        cells = self.cells.copy()
        cells[:, column] = texts
        return replace(self, cells=cells)

    def renamed(self, names: Mapping[int, str]) -> "Table":
        new = [names.get(at, name) for at, name in enumerate(self.names)]
        return replace(self, names=new) if names else self

    def plus_column(self, name: str, texts: Cells) -> "Table":
        return replace(self, names=[*self.names, name], cells=np.column_stack([self.cells, texts]))

    def without(self, columns: list[int]) -> "Table":
        kept = [column for column in self.columns if column not in columns]
        return replace(self, names=[self.names[column] for column in kept], cells=self.cells[:, kept])

    def numbers(self, column: int, *, small: bool = False) -> Floats:
        """The column's values, NaN where there is none. `small` says that none can reach a thousand."""
        texts = self.texts(column)
        mark = decimal_mark(texts) or self._unsettled_mark(column, texts, small)
        if (plain := _plain_numbers(texts, mark)) is not None:
            return plain
        values = {text: np.nan if is_missing(text) else parse_number(text, mark) for text in set(texts)}
        if None in values.values():
            row = next(row for row, text in enumerate(texts) if values[text] is None)
            raise InputError(f"{self.place(row, column)}: {_why_no_number(texts[row], mark)}")
        return np.array([values[text] for text in texts], dtype=float)

    def complete_numbers(self, column: int, *, small: bool = False) -> Floats:
        values = self.numbers(column, small=small)
        self.refuse(np.isnan(values), column, "{cell} is no value. Fill it in.")
        return values

    def shares(self, column: int) -> Floats:
        """Fractions of one, which may be written as percentages."""
        signed = np.strings.endswith(self.cells[:, column], "%")
        bare = np.strings.rstrip(self.cells[:, [column]], "% \u00a0")
        values = replace(self, names=[self.names[column]], cells=bare).numbers(0, small=True)
        return np.where(signed | ("%" in self.names[column]), values / 100, values)

    def labels(self, column: int) -> tuple[list[str], Ints]:
        """The column's distinct names in natural order, and the position of each row's among them."""
        texts = self.texts(column)
        if "" in texts:
            raise InputError(f"{self.place(texts.index(''), column)}: the name is missing. Fill it in.")
        name_of = {
            text: re.sub(r"^(\d+)[.,]0$", r"\1", unicodedata.normalize("NFC", text)) for text in set(texts)
        }
        names = sorted(set(name_of.values()), key=natural_order)
        position = {name: at for at, name in enumerate(names)}
        return names, np.array([position[name_of[text]] for text in texts], dtype=np.int64)

    @cached_property
    def _samples(self) -> list[list[str]]:
        samples = []
        for cells in self.cells.T:
            filled = np.flatnonzero((cells != "") & (cells != "-"))
            spread = filled[np.linspace(0, len(filled) - 1, min(len(filled), 40)).astype(int)]
            samples.append([text for text in cells[spread].tolist() if not is_missing(text)])
        return samples

    def _unsettled_mark(self, column: int, texts: list[str], small: bool) -> str:
        """The decimal mark of a column whose numbers are all like 12 or 1.234."""
        doubtful = (row for row, text in enumerate(texts) if ("." in text or "," in text) and is_number(text))
        if (row := next(doubtful, None)) is None:
            return "."
        seen = "." if "." in texts[row] else ","
        if small:
            return seen
        if settled := self.decimal or decimal_mark(text for sample in self._samples for text in sample):
            return settled
        has_hundreds = any(re.fullmatch(r"-?\d{3}", text) for text in texts)
        if seen == _USUAL_DECIMAL_MARK.get(self.separator or "") and not has_hundreds:
            return seen
        raise InputError(
            f"{self.place(row, column)}: no number in the file tells whether the {seen!r} of "
            f"{quoted(texts[row])} separates decimals or thousands. Give Data(decimal='point') or "
            "Data(decimal='comma')."
        )


def nameless(column: int) -> str:
    return f"column {column + 1}"


def _plain_numbers(texts: list[str], mark: str) -> Floats | None:
    """The quick way, for a column with nothing in it but digits, signs, exponents and the decimal mark."""
    if "".join(texts).translate(str.maketrans("", "", "0123456789+-eE" + mark)):
        return None
    pointed = texts if mark == "." else (text.replace(",", ".") for text in texts)
    try:
        values = np.fromiter(map(float, pointed), dtype=float, count=len(texts))
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _why_no_number(text: str, mark: str) -> str:
    if is_number(text) and parse_number(text, "," if mark == "." else ".") is not None:
        return f"{quoted(text)} does not fit the column's decimal mark, {mark!r}. Use one mark throughout."
    if re.fullmatch(r"[-+]?[\d.,]+\s*[^\d.,]+", text):
        return f"{quoted(text)} is not a number. Keep the number alone; a unit belongs in the column's name."
    return f"{quoted(text)} is not a number. Correct the cell."
