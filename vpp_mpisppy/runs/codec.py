"""JSON values, tuples and numpy arrays to JSON text and back, bit for bit, with no pickle."""

import base64
import json
import math
import struct
from typing import Any

import numpy as np

# A JSON object with this key stands for a value that JSON lacks.
_KIND = "$kind"


def encode(value: Any) -> str:
    return json.dumps(_pack(value), allow_nan=False, separators=(",", ":"))


def decode(text: str | bytes) -> Any:
    return json.loads(text, object_hook=_unpack)


def _pack(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else {_KIND: "float", "bits": struct.pack(">d", value).hex()}
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, list):
        return [_pack(item) for item in value]
    if type(value) is tuple:
        return {_KIND: "tuple", "items": [_pack(item) for item in value]}
    if isinstance(value, dict):
        if _KIND not in value and all(isinstance(key, str) for key in value):
            return {key: _pack(item) for key, item in value.items()}
        return {_KIND: "dict", "items": [[_pack(key), _pack(item)] for key, item in value.items()]}
    if not isinstance(value, np.ndarray | np.generic) or value.dtype.kind not in "biuf":
        raise TypeError(f"a checkpoint cannot hold this {type(value).__name__}")
    if isinstance(value, np.generic):
        return _pack(value.item())
    data = base64.b64encode(value.tobytes()).decode()
    return {_KIND: "array", "type": value.dtype.str, "shape": value.shape, "data": data}


def _unpack(fields: dict[str, Any]) -> Any:
    match fields.get(_KIND):
        case "float":
            return struct.unpack(">d", bytes.fromhex(fields["bits"]))[0]
        case "tuple":
            return tuple(fields["items"])
        case "dict":
            return dict(fields["items"])
        case "array":
            data = bytearray(base64.b64decode(fields["data"]))
            return np.frombuffer(data, fields["type"]).reshape(fields["shape"])
    return fields
