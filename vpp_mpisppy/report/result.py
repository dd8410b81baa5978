"""What the results of all commands share: they are results.json as a mapping, and show themselves."""

import html
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property
from pathlib import Path
from types import UnionType
from typing import Any, ClassVar, Literal, get_args, get_origin

from vpp_mpisppy.report.files import FORMAT, json_ready, key_of


@dataclass(frozen=True, kw_only=True, eq=False, repr=False, init=False)
class Result(Mapping[str, Any]):
    """A mapping with the keys of results.json. `folder` is where the files went, if any were written.

    Each command has a subclass with typed fields, which gives `_text`, `page` and any further `files`.
    """

    command: ClassVar[str]
    sense: Literal["max", "min"] = "max"
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    seconds: float = 0.0
    folder: Path | None = field(default=None, metadata={"key": None})
    _by_command: ClassVar[dict[str, type["Result"]]] = {}

    def __init_subclass__(cls) -> None:
        if "command" in vars(cls):
            cls._by_command[cls.command] = cls

    def __init__(self, results: Mapping[str, Any], folder: Path | None = None) -> None:
        """From a stored results.json. It becomes a result of that command's class."""
        if results.get("command") not in self._by_command or "settings" not in results:
            vars(self).update(_json=dict(results), folder=folder)  # any other mapping is only kept
            return
        stored = _typed(self._by_command[results["command"]], results)
        vars(self).update(vars(stored), _json=dict(results), folder=folder)
        object.__setattr__(self, "__class__", type(stored))

    @cached_property
    def _json(self) -> dict[str, Any]:
        entries = json_ready(self)
        tail = {key: entries.pop(key) for key in ("notes", "warnings", "settings", "versions", "seconds")}
        return {"format": FORMAT, "command": self.command} | entries | tail

    def __getitem__(self, key: str) -> Any:
        return self._json[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._json)

    def __len__(self) -> int:
        return len(self._json)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str | None:
        """A frame keeps the page's style out of the notebook. Without a base, its links would load that."""
        if (page := self.page()) is None:
            return None
        page = html.escape(page.replace("<head>", '<head><base href="about:srcdoc">', 1))
        return f'<iframe sandbox title="Report" width="100%" height="720" srcdoc="{page}"></iframe>'

    def summary(self) -> str:
        """What the command prints."""
        return self._text() + (f"\nThe files are in {self.folder}\n" if self.folder else "")

    def _text(self) -> str:
        raise NotImplementedError

    def page(self) -> str | None:
        """The text of report.html."""
        raise NotImplementedError

    def files(self) -> Iterable[tuple[str, str | bytes]]:
        """The name and content of each file. results.json comes last: it marks the run as finished."""
        if page := self.page():
            yield "report.html", page
        yield "results.json", _indented(self._json) + "\n"


def _typed(kind: Any, value: Any) -> Any:
    """The inverse of `json_ready`."""
    if value is None:
        return math.nan if kind is float else None
    if get_origin(kind) is UnionType:
        return _typed(get_args(kind)[0], value)
    if get_origin(kind) is list:
        return [_typed(get_args(kind)[0], item) for item in value]
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{f.name: _typed(f.type, value[key_of(f)]) for f in fields(kind) if key_of(f) in value})
    return value


def _indented(value: Any, depth: int = 0) -> str:
    """Down to the second level, so that the file is neither one line nor a hundred thousand."""
    indent = "\n" + "  " * (depth + 1)
    if depth < 2 and isinstance(value, dict) and value:
        items = (f"{json.dumps(key)}: {_indented(item, depth + 1)}" for key, item in value.items())
        return "{" + indent + f",{indent}".join(items) + indent[:-2] + "}"
    if depth < 2 and isinstance(value, list) and value:
        return "[" + indent + f",{indent}".join(_indented(item, 2) for item in value) + indent[:-2] + "]"
    return json.dumps(value)
