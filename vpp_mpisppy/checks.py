"""Options and arguments are checked against their annotations, by pydantic.

Importing pydantic would double the time that a command takes to print its help. So it is imported with the
first value that needs it, and limits are declared with `Wanted` in place of its own `Field`.
"""

import functools
import inspect
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from numbers import Real
from os import PathLike
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

from vpp_mpisppy.errors import InputError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_WORDS = {bool: "True or False", int: "an integer", float: "a number", str: "a string", PathLike: "a path"}


class Wanted:
    """In `Annotated`: the words that follow "Give" in a refusal, and limits such as `ge=0` for `Field`."""

    def __init__(self, words: str, **limits: Any) -> None:
        self.words, self.limits = words, limits

    def __get_pydantic_core_schema__(self, kind: Any, handler: Any) -> Any:
        from pydantic import Field

        return handler.generate_schema(Annotated[kind, Field(**self.limits)])


def integers(least: int, most: int) -> Wanted:
    return Wanted(f"an integer from {least} to {most:,}", ge=least, le=most)


def check_fields(options: Any, but: Collection[str] = ()) -> None:
    """For the `__post_init__` of a frozen dataclass. Each value is replaced by what `checked` gives."""
    for field in fields(options):
        if field.name not in but and (value := getattr(options, field.name)) is not field.default:
            name = f"{type(options).__name__}.{field.name}"
            object.__setattr__(options, field.name, checked(name, value, field.type))


def checks_arguments(job: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """A decorator: the job gets its arguments from `checked`, except those whose annotation is in quotes."""
    signature = inspect.signature(job)

    @functools.wraps(job)
    def checking(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        call = signature.bind(*args, **kwargs)
        for name, value in call.arguments.items():
            parameter = signature.parameters[name]
            shown = f"{job.__name__}({name}=...)" if parameter.kind is parameter.KEYWORD_ONLY else name
            if not isinstance(parameter.annotation, str):
                call.arguments[name] = checked(shown, value, parameter.annotation)
        return job(*call.args, **call.kwargs)

    return checking


def checked(name: str, value: Any, kind: Any) -> Any:
    """The value as the type `kind`: numpy's numbers become Python's, and any list becomes a tuple."""
    alternatives, value = alternatives_of(kind), _plain(value)
    if kind is bool and isinstance(value, Real | None) and value in (0, 1, None):  # as in `if value:`
        return value
    if type(value) in alternatives:
        return value
    if is_dataclass(alternatives[0]):  # It has checked its own fields, and pydantic would do so again.
        if not isinstance(value, kind):
            raise InputError(refusal(name, value, _words_for(kind)))
        return value

    from pydantic import ValidationError

    takes_a_list = any(get_origin(one) in (Sequence, tuple) for one in alternatives)
    is_a_list = takes_a_list and isinstance(value, Iterable) and not isinstance(value, str)
    try:
        return _adapter(kind).validate_python(_plain(tuple(value)) if is_a_list else value, strict=True)
    except ValidationError as errors:
        error = errors.errors()[0]
        if isinstance(value, dict) and error["loc"] and error["loc"][0] in value:
            name += f" for {error['loc'][0]}"
        raise InputError(refusal(name, error["input"], _words_for(kind), error["loc"])) from None


def refusal(name: str, value: Any, wanted: str, location: Iterable[int | str] = ()) -> str:
    """The message for a wrong option or a wrong key of a plant. `location` is that of pydantic's error."""
    if (position := next((step for step in location if isinstance(step, int)), None)) is not None:
        name = f"value {position + 1} of {name}"
    if not isinstance(value, str | Real | list | tuple | dict | None):
        return f"{name} is of type {type(value).__name__}. Give {wanted}."
    hint, is_share = "", re.search(r" to (below )?1($|, or)", wanted)
    if is_share and isinstance(value, int | float) and 1 < value < 100:
        hint = f" For {value:g}%, write {value / 100:g}."
    return f"{name} is {value!r:.60}. Give {wanted}.{hint}"


def alternatives_of(kind: Any) -> tuple[Any, ...]:
    return get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)


def _words_for(kind: Any) -> str:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return ", or ".join(_words_for(one) for one in arguments if one is not NoneType)
    if origin is Annotated:
        return str(arguments[-1].words)
    if origin is Literal:
        return f"{', '.join(map(repr, arguments[:-1]))} or {arguments[-1]!r}".removeprefix(" or ")
    if origin in (Sequence, tuple):
        return f"a list, with {_words_for(arguments[0])} in each place"
    return _WORDS.get(origin or kind) or getattr(kind, "_EXAMPLE", f"a {kind.__name__}")


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(map(_plain, value))
    if isinstance(value, Mapping):
        return dict(value)
    is_numpy_scalar = getattr(value, "ndim", None) == 0
    return value.item() if is_numpy_scalar else value


@functools.cache
def _adapter(kind: Any) -> Any:
    from pydantic import ConfigDict, TypeAdapter

    return TypeAdapter(kind, config=ConfigDict(arbitrary_types_allowed=True))
