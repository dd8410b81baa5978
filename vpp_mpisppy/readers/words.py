"""Comparing names as people write them, and listing them in messages."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The words and numbers of a name, in lower case and without accents: `SpotPrice_ES2` has four."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


@lru_cache(maxsize=4096)
def mentions(text: str, vocabulary: str) -> bool:
    """Whether an entire word of the text, or a run of them, matches the regular expression."""
    return re.search(rf"\b(?:{vocabulary})\b", " ".join(words(text))) is not None


def natural_order(name: str) -> tuple[str, str]:
    """A sort key that puts s2 before s10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name


def listing(items: Sequence[str], most: int = 20) -> str:
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def quoted(text: str) -> str:
    return repr(text if len(text) <= 70 else text[:67] + "...")


def quoted_listing(items: Sequence[str], most: int = 20) -> str:
    return listing([quoted(item) for item in items], most)
