"""A table of the plant file, or the same keys in code: its kinds of value, and the words for wrong ones."""

import difflib
import re
from collections.abc import Iterable
from decimal import ROUND_FLOOR, Context
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from vpp_mpisppy.checks import refusal
from vpp_mpisppy.errors import InputError, log

# Far above any real plant, and low enough for a solver's tolerances to mean something.
_LARGEST = 1e9
# Values that a program has computed, such as 0.1 + 0.2, miss their limits by less than this share.
_ROUNDING = 1e-12
# A meter's reading, or a figure from a data sheet, may miss its limit by this share.
SLIGHTLY = 0.05
_MOST_LISTED = 1000
_MOST_FAULTS = 6
_TAKEN = ("price", "time", "hour", "step", "scenario", "member", "probability")
_WANTED = {
    "float_type": "a number, without quotes and with a decimal point",
    "finite_number": "a finite number",
    "int_type": "an integer, without quotes",
    "bool_type": "true or false, without quotes",
    "string_type": "a text in quotes",
    "tuple_type": "a list such as [1, 2, 3]",
    "too_long": f"a list of at most {_MOST_LISTED:,} values",
}


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    near = (limit for limit in (0.0, 1.0) if isinstance(value, float) and abs(value - limit) < _ROUNDING)
    return next(near, value)


def _integral(value: Any) -> Any:
    """8.0 is an integer, but "8" and true are not."""
    return int(value) if isinstance(value := _plain(value), float) and value.is_integer() else value


def _series_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w .-]{0,59}", name) or name.lower() in _TAKEN:
        raise ValueError(
            f"{name!r:.60} cannot name a series. Use a column's name, other than {', '.join(_TAKEN)}."
        )
    return name


Number = Annotated[
    float, Field(strict=True, ge=-_LARGEST, le=_LARGEST, allow_inf_nan=False), BeforeValidator(_plain)
]
Amount = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Integer = Annotated[int, Field(strict=True, ge=-(10**6), le=10**6), BeforeValidator(_integral)]
Hours = Annotated[Integer, Field(ge=0)]
Numbers = Annotated[tuple[Number, ...], Field(max_length=_MOST_LISTED)]
Amounts = Annotated[tuple[Amount, ...], Field(max_length=_MOST_LISTED)]
Switch = Annotated[bool, Field(strict=True), BeforeValidator(_plain)]
SeriesName = Annotated[str, Field(strict=True), AfterValidator(_series_name)]
Name = Annotated[str, Field(strict=True, max_length=200)]


class KeysError(InputError):
    """`faults` are sentences, each with the unknown key that it is about, if it is about one."""

    def __init__(self, place: str, faults: Iterable[tuple[str, str | None]] = ()) -> None:
        self.faults = list(faults)
        texts = [text for text, _ in self.faults[:_MOST_FAULTS]]
        texts += ["there are more faults than these."] * (len(self.faults) > _MOST_FAULTS)
        super().__init__("\n".join(f"{place}: {text}" for text in texts) or place)


class Validated(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise KeysError(
                type(self).__name__, _faults(error.errors()[:200], list(type(self).model_fields))
            ) from None

    def changed(self, **keys: Any) -> Self:
        """A copy with other values, which are checked."""
        return type(self)(**{key: getattr(self, key) for key in self.model_fields_set} | keys)

    def require_order(self, smaller: str, larger: str, why: str = "") -> None:
        low, high = getattr(self, smaller), getattr(self, larger)
        if exceeds(low, high):
            raise ValueError(
                f"{smaller} ({low:.14g}) is above {larger} ({high:.14g}){why and ': ' + why}. "
                f"Lower {smaller} or raise {larger}."
            )
        self.__dict__[smaller] = min(low, high)

    def take_as(self, key: str, value: Any, why: str) -> None:
        """For a validator: correct a figure that is slightly off, and say so."""
        log.warning(f"{getattr(self, 'name', '') or type(self).__name__}: {key} {why}.")
        self.__dict__[key] = value


def exceeds(value: float, limit: float) -> bool:
    return value > limit + _ROUNDING * abs(limit)


def shown_limit(limit: float, wanted: float) -> str:
    """Rounded down, so that a user may copy it, and with the digits that tell it from what was wanted."""
    digits = 6 if limit < wanted * (1 - 1e-4) else 13
    return f"{float(Context(digits, ROUND_FLOOR).create_decimal(f'{limit:.14g}')) + 0.0:.14g}"


def nearest_key(key: str, keys: Iterable[str]) -> str:
    return difflib.get_close_matches(key.lower()[:60], list(keys), n=1, cutoff=0.0)[0]


def unknown_key(key: str, keys: Iterable[str]) -> tuple[str, str]:
    return f"unknown key {key!r:.60}. The nearest valid name is {nearest_key(key, keys)}.", key


def _faults(errors: list[Any], keys: list[str]) -> Iterable[tuple[str, str | None]]:
    """A misspelt key is also a missing one, and is told once."""
    meant = {nearest_key(error["loc"][0], keys) for error in errors if error["type"] == "extra_forbidden"}
    for error in errors:
        (key, *inner), kind = error["loc"] or [""], error["type"]
        if kind == "value_error":
            yield f"{key and key + ': '}{error['ctx']['error']}", None
        elif kind == "extra_forbidden":
            yield unknown_key(key, keys)
        elif kind == "missing" and not inner:
            yield from [(f"{key} is missing. Add `{key} = ...`.", None)] * (key not in meant)
        else:
            told = error["msg"].removeprefix("Input should be ").removeprefix("String should have ")
            told = f"a number {told}" if kind.startswith(("greater_than", "less_than")) else told
            yield refusal(key, error["input"], _WANTED.get(kind, told), inner), None
