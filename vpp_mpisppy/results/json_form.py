"""Typed values to JSON and back. JSON has no infinity, so a number that is not finite is null there."""

import json
import math
from collections.abc import Mapping
from dataclasses import Field, fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, dataclass_transform, get_args, get_origin, get_type_hints

import numpy as np

FORMAT = 1  # of results.json

_attribute_types = cache(get_type_hints)


@dataclass_transform(kw_only_default=True)
class JsonObject(dict[str, Any]):
    """A part of results.json that programs use as a dict. A subclass declares its keys as typed attributes.

    The dict holds exactly the keys that were given. An attribute's default stands in for a key that is
    absent, as it may be in the file of an earlier release.
    """

    def __init__(self, entries: Any = (), /, **values: Any) -> None:
        super().__init__(json_ready(dict(entries, **values)))
        for name, kind in _attribute_types(type(self)).items():
            if name in self:
                setattr(self, name, from_json(kind, self[name]))


def json_ready(value: Any) -> Any:
    """Plain Python values. A dataclass's field that is None by default is left out until it is set."""
    if isinstance(value, np.ndarray | np.generic):
        return json_ready(value.tolist())
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if is_dataclass(value):
        own = ((field, getattr(value, field.name)) for field in fields(value) if _key(field))
        return {_key(f): json_ready(item) for f, item in own if item is not None or f.default is not None}
    if isinstance(value, Mapping):
        return {key: json_ready(item) for key, item in value.items()}
    return value


def from_json(kind: Any, value: Any) -> Any:
    """The inverse of `json_ready`, for a value of the type `kind`."""
    if value is None:
        return math.nan if kind is float else None
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return from_json(arguments[0], value)
    if origin is list:
        return [from_json(arguments[0], item) for item in value]
    if origin is dict:
        return {key: from_json(arguments[1], item) for key, item in value.items()}
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**fields_from_json(kind, value))
    return kind(value) if isinstance(kind, type) and issubclass(kind, JsonObject) else value


def fields_from_json(kind: Any, entries: Mapping[Any, Any]) -> dict[str, Any]:
    return {f.name: from_json(f.type, entries[_key(f)]) for f in fields(kind) if _key(f) in entries}


def _key(field: Field[Any]) -> str | None:
    """A field's key is its name, unless its metadata give another, or None to keep it out of JSON."""
    return field.metadata.get("key", field.name)


def indented(value: Any, depth: int = 0) -> str:
    """As text, indented down to the second level, so that it is neither one line nor a hundred thousand."""
    indent = "\n" + "  " * (depth + 1)
    if depth < 2 and isinstance(value, dict) and value:
        items = (f"{json.dumps(key)}: {indented(item, depth + 1)}" for key, item in value.items())
        return "{" + indent + f",{indent}".join(items) + indent[:-2] + "}"
    if depth < 2 and isinstance(value, list) and value:
        return "[" + indent + f",{indent}".join(indented(item, 2) for item in value) + indent[:-2] + "]"
    return json.dumps(value)
