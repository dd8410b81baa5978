"""Numbers and names as text. A missing value is None, or not finite."""

import math
import re
from typing import TypeGuard

from vpp_mpisppy.confidence.intervals import Interval

MISSING = "n/a"
_MOST_DECIMALS = 9
_LONGEST_NAME = 40
# Control characters, line separators, characters that reverse the text after them, and lone surrogates.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def known(value: float | None) -> TypeGuard[float]:
    return value is not None and math.isfinite(value)


def plain(text: object) -> str:
    """A user's text, with nothing left in it that a terminal would obey."""
    return _UNSAFE.sub(" ", str(text))


def shorten(text: str, most: int) -> str:
    """From the middle, since names often differ only at their end."""
    end = most // 3
    return text if len(text) <= most else f"{text[: most - 3 - end]}...{text[-end:]}"


def name_of(text: str) -> str:
    return shorten(plain(text), _LONGEST_NAME)


def decimals_for(value: float, digits: int) -> int:
    """The decimals that show this many significant digits."""
    if not (value and known(value)):
        return 0
    return min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), _MOST_DECIMALS)


def fixed(value: float | None, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:,.{decimals}f}" if known(value) else MISSING


def amount(value: float | None, digits: int = 5) -> str:
    """Digits before the point are all kept, and trailing zeros after it are dropped."""
    text = fixed(value, decimals_for(value or 0.0, digits))
    return text.rstrip("0").rstrip(".") if "." in text else text


def megawatts(value: float) -> str:
    return amount(round(value, 3), 4)


def rounded_up(value: float, digits: int = 3) -> str:
    """For a bound, which rounding must not tighten."""
    scale = 10 ** decimals_for(value, digits)
    return amount(math.ceil(value * scale * (1 - 1e-12)) / scale, digits)


def percent(share: float | None, digits: int = 4) -> str:
    return amount(100 * share, digits) + "%" if known(share) else MISSING


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def estimate_and_margin(interval: Interval) -> tuple[str, str]:
    """With the same decimals, and enough of them that a narrow interval does not look like none."""
    estimate = interval.estimate
    if not all(map(known, (estimate, interval.low, interval.high))):
        return amount(estimate), ""
    margin = max(interval.high - estimate, estimate - interval.low)  # ± must cover a skewed interval
    margin = margin if margin > 1e-9 * abs(estimate) else 0.0
    decimals = max(decimals_for(max(abs(estimate), margin), 4 if margin else 5), decimals_for(margin, 2))
    return fixed(estimate, decimals), f"± {fixed(margin, decimals)}"


def with_margin(interval: Interval) -> str:
    return " ".join(estimate_and_margin(interval)).strip()
