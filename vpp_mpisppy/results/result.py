"""What the results of all commands share: they are results.json as a mapping, and show themselves."""

import html
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal, dataclass_transform

from vpp_mpisppy.results.json_form import FORMAT, JsonObject, fields_from_json, indented, json_ready

Files = Iterator[tuple[str, str | bytes]]  # the name and content of each


class RecordedSettings(JsonObject):
    """The options of a run, with defaults filled in. It has only those that its command uses."""

    alpha: float | Literal["worst"]
    confidence_level: float
    estimator: str
    eval_batches: int
    eval_scens: int
    method: str
    num_scens: int
    rel_gap: float
    prices: list[str] | None = None
    scenarios: str | None = None
    operated: bool = True
    files: dict[str, str] | None = None  # the SHA-256 of each input
    xhat: dict[str, str] | None = None  # and of each given plan


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(field,))
@dataclass(frozen=True, kw_only=True, eq=False, repr=False, init=False)
class Result(Mapping[str, Any]):
    """A mapping with the keys of results.json. `folder` is where the files went, if any were written.

    Each command has a subclass, which is a frozen dataclass too. `Result(results)` turns the content of a
    stored results.json into one of those. Any other mapping is only kept.
    """

    command: ClassVar[str]
    sense: Literal["max", "min"] = "max"
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    settings: RecordedSettings = field(default_factory=RecordedSettings)  # type: ignore[arg-type]
    versions: dict[str, str] = field(default_factory=dict)
    seconds: float = 0.0
    folder: Path | None = field(default=None, metadata={"key": None})
    _by_command: ClassVar[dict[Any, type["Result"]]] = {}

    def __init_subclass__(cls) -> None:
        dataclass(cls, frozen=True, kw_only=True, eq=False, repr=False, init=False)
        if "command" in vars(cls):
            cls._by_command[cls.command] = cls

    def __new__(
        cls, results: Mapping[str, Any] | None = None, folder: Path | None = None, **values: Any
    ) -> "Result":
        if results is not None and "settings" in results:
            return super().__new__(cls._by_command.get(results.get("command"), cls))
        return super().__new__(cls)

    def __init__(
        self, results: Mapping[str, Any] | None = None, folder: Path | None = None, **values: Any
    ) -> None:
        """From stored `results`, or from the `values` of the fields."""
        if results is not None:
            values = fields_from_json(self, results) if hasattr(self, "command") else {}
            values["_json"] = dict(results)
        defaults = {f.name: f.default_factory() for f in fields(self) if f.default_factory is not MISSING}
        vars(self).update(defaults | values, folder=folder)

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

    @property
    def sign(self) -> int:
        """Times this, more is better."""
        return 1 if self.sense == "max" else -1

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
        from vpp_mpisppy.report.summary import summary

        return summary(self) + (f"\nThe files are in {self.folder}\n" if self.folder else "")

    def page(self) -> str | None:
        """The text of report.html."""
        from vpp_mpisppy.report.page import page

        return page(self)

    def files(self) -> Files:
        """results.json comes last: once it is written, the run counts as finished."""
        if page := self.page():
            yield "report.html", page
        yield "results.json", indented(self._json) + "\n"
