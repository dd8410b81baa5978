"""The orders of a seasonal ARIMA, and the text in which users give them."""

import re
from typing import NamedTuple

from vpp_mpisppy.errors import InputError

MAX_ORDER = 8
MAX_DIFFERENCES = 2
MAX_PERIOD = 672
_USUAL_PERIODS = (1, 24, 168)

# p,d,q in brackets with the period after or inside them, or bare.
_TRIPLE = r"(\d{1,6})[, ](\d{1,6})[, ](\d{1,6})"
_FACTOR = re.compile(rf"\({_TRIPLE}(?:[, ](\d{{1,6}})\)|\)(?:[_,s=]*(\d{{1,6}})|\((\d{{1,6}})\))?)[,x*]?")
_SPELLINGS = str.maketrans("[]{};×₀₁₂₃₄₅₆₇₈₉", "()(),x0123456789")


class Factor(NamedTuple):
    """The orders that belong to one period, in hours. Period 1 is the part that is not seasonal."""

    ar: int
    differences: int
    ma: int
    period: int = 1

    def __str__(self) -> str:
        return f"({self.ar},{self.differences},{self.ma}){self.period if self.period > 1 else ''}"


Orders = tuple[Factor, ...]


def spell(orders: Orders) -> str:
    return "".join(map(str, orders))


def parse_orders(text: str) -> Orders:
    """Read "2,1,1", "(1,0,1)(1,1,1)24" or "SARIMA(1,0,1)x(1,1,1,24)". Periods default to 1, 24 and 168."""
    rest = _tidy(text)
    factors: list[Factor] = []
    while rest or not factors:
        match = _FACTOR.match(rest)
        if match is None:
            raise _refusal(text, "cannot be read as ARIMA orders")
        ar, differences, ma, *period = (int(number) for number in match.groups() if number is not None)
        if not period and len(factors) >= len(_USUAL_PERIODS):
            raise _refusal(text, f"gives no period for its part {len(factors) + 1}")
        factors.append(Factor(ar, differences, ma, period[0] if period else _USUAL_PERIODS[len(factors)]))
        rest = rest[match.end() :]
    _check(text, factors)
    return tuple(sorted(factors, key=lambda factor: factor.period))


def _tidy(text: str) -> str:
    tidy = " ".join(text.lower().translate(_SPELLINGS).split())
    tidy = re.sub(r"^s?arimax?|(?<!\d) | (?!\d)", "", tidy).strip()
    return tidy if "(" in tidy else f"({tidy})"


def _check(text: str, factors: list[Factor]) -> None:
    periods = [factor.period for factor in factors]
    if len(set(periods)) < len(periods):
        raise _refusal(text, "gives the same period twice")
    if len(periods) > len(_USUAL_PERIODS) + 1:
        raise _refusal(text, f"has more than {len(_USUAL_PERIODS)} seasons")
    if not all(1 <= period <= MAX_PERIOD for period in periods):
        raise _refusal(text, f"has a period outside 1 to {MAX_PERIOD} hours")
    if any(max(factor.ar, factor.ma) > MAX_ORDER for factor in factors):
        raise _refusal(text, f"has an order above {MAX_ORDER}; a season reaches longer lags")
    if sum(factor.differences for factor in factors) > MAX_DIFFERENCES:
        raise _refusal(
            text, f"takes more than {MAX_DIFFERENCES} differences in all, so prices would run away"
        )


def _refusal(text: str, cause: str) -> InputError:
    return InputError(
        f"Data(arima={text!r}) {cause}. Give p,d,q, then (P,D,Q) and a period in hours for each season, "
        'as in "2,1,1" or "(1,0,1)(1,1,1)24(1,0,1)168".'
    )
