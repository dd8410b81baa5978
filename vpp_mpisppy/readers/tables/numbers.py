"""Numbers as people and spreadsheets spell them."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import filterfalse

_MISSING = re.compile(
    r"|[-–—.?]+|n[/.]?[aed]\.?|nan|null|none|missing|k\.\s?a\.|#[\w/¡¿]+[!?]?", re.IGNORECASE
)
_CURRENCY = re.compile(r"\s*(?:[€$£]|\b(?:EUR|USD|GBP)\b)\s*")
_LOOKALIKES = str.maketrans("−–‐‑－．，\u00a0\u202f\u2009’", "-----.,   '")


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+"
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def is_missing(text: str) -> bool:
    """Whether the cell is empty, or holds one of the usual signs for "no value"."""
    return _MISSING.fullmatch(text) is not None


def is_number(text: str) -> bool:
    return bool(fitting_marks(text))


def parse_number(text: str, decimal: str = ".") -> float | None:
    """The finite number that the text spells with this decimal mark, or None."""
    bare = _bare(text)
    if not _SPELLINGS[decimal].fullmatch(bare):
        return None
    value = float(bare.translate(_TO_PYTHON[decimal]))
    return value if math.isfinite(value) else None


@lru_cache(maxsize=4096)
def fitting_marks(text: str) -> str:
    """The decimal marks with which the text is a number: both for 12 and for 1.234."""
    bare = _bare(text)
    return "".join(mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(bare))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in one way only, if there is one."""
    marked = filterfalse(str.isdecimal, cells)
    return next((marks for marks in map(fitting_marks, marked) if len(marks) == 1), None)


def _bare(text: str) -> str:
    """Without a currency sign, and with an accountant's minus moved to the front."""
    text = _CURRENCY.sub("", text.strip().translate(_LOOKALIKES)).removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text
