"""The lines and sections that the three files of an SMPS problem have in common."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.text import decode, read_bytes

T = TypeVar("T")

_TITLES = {"NAME", "TIME", "STOCH"}
_KEYWORDS = _TITLES | {
    *("OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"),
    *("PERIODS", "INDEP", "BLOCKS", "SCENARIOS"),
    # Known, so that they can be refused by name.
    *("SOS", "SETS", "QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "INDICATORS", "GENCONS"),
    *("LAZYCONS", "USERCUTS", "NODES", "DISTRIB", "CHANCE", "ICC", "SIMPLE", "ROBUST", "PLINQUAD"),
}
_QUALIFIERS = {
    *("DISCRETE", "NORMAL", "UNIFORM", "GAMMA", "BETA", "LOGNORM", "SUB", "LINTR", "MVNORMAL"),
    *("REPLACE", "ADD", "MULTIPLY"),
}
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_INFINITY = 1e20


class _LineError(InputError):
    position: int


@dataclass(frozen=True)
class Line:
    path: Path
    position: int
    fields: list[str]

    def error(self, message: str) -> InputError:
        error = _LineError(f"{self.path}, line {self.position}: {message}")
        error.position = self.position
        return error

    def expect(self, counts: tuple[int, ...], layout: str, *, or_more: bool = False) -> None:
        if len(self.fields) not in counts and not (or_more and len(self.fields) > max(counts)):
            raise self.error(f"expected '{layout}', but found '{' '.join(self.fields)[:80]}'.")

    def with_name_at(self, start: int, names: list[str]) -> "Line":
        """If the words of one of these names stand at `start`, they become one field."""
        for words in sorted((name.upper().split() for name in names), key=len, reverse=True):
            found, rest = self.fields[start : start + len(words)], self.fields[start + len(words) :]
            if [text.upper() for text in found] == words:
                return replace(self, fields=[*self.fields[:start], " ".join(found), *rest])
        return self

    def number(self, index: int, *, finite: bool = True) -> float:
        text = self.fields[index]
        try:
            value = float(text.lower().replace("d", "e"))  # Fortran writes 1.5D+02
        except ValueError:
            value = math.nan
        if math.isnan(value) or "_" in text or (finite and abs(value) >= _INFINITY):
            raise self.error(f"'{text}' stands where a {'finite ' * finite}number belongs.")
        return value if abs(value) < _INFINITY else math.copysign(math.inf, value)


@dataclass(frozen=True)
class Section:
    header: Line
    lines: list[Line] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.header.fields[0].upper()

    def refusal(self, allowed: str) -> InputError:
        return self.header.error(f"a {self.name} section cannot be read here. This file may hold {allowed}.")


def parse_file(path: Path, parse: Callable[[list[Section]], T]) -> T:
    """Tries the free format, then the fixed one, in which names may hold blanks."""
    text, _ = decode(read_bytes(path), path)  # only comments stray from ASCII, so the encoding is no news
    try:
        return parse(_sections(path, text, str.split))
    except _LineError as free_error:
        try:
            return parse(_sections(path, text, _fixed_fields))
        except _LineError as fixed_error:
            # The format that reads further is the one that was meant.
            raise max(free_error, fixed_error, key=lambda error: error.position) from None


def _sections(path: Path, text: str, split: Callable[[str], list[str]]) -> list[Section]:
    sections: list[Section] = []
    for position, row in enumerate(text.split("\n"), 1):
        if row.upper().startswith("ENDATA") or row.strip().upper() == "ENDATA":
            return [section for section in sections if section.name not in _TITLES or section.lines]
        words = row.split()
        if not words or words[0].startswith("*"):
            continue
        if is_header(row, words, is_first=not sections):
            sections.append(Section(Line(path, position, words)))
        elif sections:
            sections[-1].lines.append(Line(path, position, _without_comment(split(row))))
        else:
            raise Line(path, position, words).error("expected NAME, TIME or STOCH: is this an SMPS file?")
    raise InputError(f"{path} has no ENDATA line, so it may have been cut short. Copy it again.")


def is_header(row: str, words: list[str], *, is_first: bool = False) -> bool:
    """Some writers indent headers, and in the free format an entry of a set called RHS need not be."""
    keyword, *rest = (word.upper() for word in words)
    if keyword not in _KEYWORDS:
        return False
    if not row[0].isspace():
        return not (keyword in ("RHS", "RANGES") and len(rest) > 1)
    # A column or a period may have a keyword's name, so the rest of the line must be a header's too.
    if keyword in _TITLES:
        return is_first
    if keyword in ("INDEP", "BLOCKS", "SCENARIOS"):
        return set(rest) <= _QUALIFIERS
    return is_first or not rest or (len(rest) == 1 and keyword in ("OBJSENSE", "OBJNAME", "PERIODS"))


def _without_comment(fields: list[str]) -> list[str]:
    return next((fields[:at] for at in range(2, len(fields)) if fields[at].startswith("$")), fields)


def _fixed_fields(row: str) -> list[str]:
    fields = [row[start:end].strip() for start, end in _FIXED_FIELDS]
    fits = " ".join(fields).split() == row.split()
    return [text for text in fields if text] if fits else row.split()
