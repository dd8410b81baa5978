"""What went into the run: the plant, the data and the settings."""

from collections.abc import Iterator, Mapping
from typing import Any

from vpp_mpisppy.report import tables, wording
from vpp_mpisppy.results.commands import ModelResult
from vpp_mpisppy.results.plan import title_of
from vpp_mpisppy.results.result import Result
from vpp_mpisppy.text.blocks import Block, Points, TextTable
from vpp_mpisppy.text.numbers import plain

_MOST_FILES = 6


def _written(value: Any) -> str:
    """As a user would write it in a file or on the command line."""
    if isinstance(value, list | dict):
        nested = any(isinstance(item, list) for item in value)
        return ("; " if nested else ", ").join(map(_written, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _facts(caption: str, facts: Mapping[str, Any]) -> TextTable:
    rows = [(name, _written(value)) for name, value in facts.items() if value not in (None, [], {})]
    return TextTable((), rows, caption, labels=2)


def plant(results: ModelResult) -> Iterator[Block]:
    for kind, assets in (results.plant or {}).items():
        if isinstance(assets, list):
            for number, asset in enumerate(assets, 1):
                title = plain(title_of((kind, number), asset["name"]))
                yield _facts(wording.with_kind(title, kind), asset | {"name": None})
        elif isinstance(assets, dict):
            yield _facts(kind, assets)


def data(results: Result) -> Iterator[Block]:
    yield Points(results.notes, title="What was understood")
    if isinstance(results, ModelResult) and results.week:
        yield from (fit._replace(header=("Fact", "Value")) for fit in tables.fits(results.week))


def settings(results: Result) -> Iterator[Block]:
    files = (results.settings.files or {}) | (results.settings.xhat or {})
    yield _facts(f"vpp-mpisppy {results.command}", results.settings | {"files": None})
    if len(files) > _MOST_FILES:
        folded = f"Show all {len(files):,} files"
        yield TextTable(("File", "SHA-256"), list(files.items()), labels=2, folded=folded)
    else:
        yield Points([f"{path}: {digest}" for path, digest in files.items()], "small", "SHA-256 of each file")
    yield _facts("Versions", results.versions)
