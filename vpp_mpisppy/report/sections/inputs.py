"""What went into the run: the plant, the data and the settings."""

from collections.abc import Iterator, Mapping
from typing import Any

from vpp_mpisppy.report import tables, wording
from vpp_mpisppy.report.blocks import Block, Contents, Points, Table
from vpp_mpisppy.report.result import Result

_MOST_FILES = 6


def _written(value: Any) -> str:
    """As a user would write it in a file or on the command line."""
    if isinstance(value, list | dict):
        nested = any(isinstance(item, list) for item in value)
        return ("; " if nested else ", ").join(map(_written, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _facts(caption: str, facts: Mapping[str, Any]) -> Table:
    rows = [(name, _written(value)) for name, value in facts.items() if value not in (None, [], {})]
    return Table((), rows, caption, labels=2)


def plant(results: Result) -> Iterator[Block]:
    for kind, assets in results.get("plant", {}).items():
        if isinstance(assets, list):
            for number, asset in enumerate(assets, 1):
                yield _facts(
                    wording.with_kind(wording.asset_name(kind, number, asset), kind), asset | {"name": None}
                )
        elif isinstance(assets, dict):
            yield _facts(kind, assets)


def data(results: Result) -> Iterator[Block]:
    if results.notes:
        yield Points(results.notes, title="What was understood")
    if "week" in results:
        yield from (fit._replace(header=("Fact", "Value")) for fit in tables.fits(results))


def settings(results: Result) -> Iterator[Block]:
    options = dict(results.settings)
    files = options.pop("files", {}) | options.get("xhat", {})
    yield _facts(f"vpp-mpisppy {results.command}", options)
    if len(files) > _MOST_FILES:
        yield Table(
            ("File", "SHA-256"), list(files.items()), labels=2, folded=f"Show all {len(files):,} files"
        )
    elif files:
        yield Points([f"{path}: {digest}" for path, digest in files.items()], "small", "SHA-256 of each file")
    yield _facts("Versions", results.versions)


def page(results: Result, title: str, subtitle: str, sections: Contents) -> str:
    """Every page ends with the data and the settings."""
    from vpp_mpisppy.report.document import render_document  # Only rank 0 needs Jinja.

    version = results.versions["vpp-mpisppy"]
    footer = f"Made by vpp-mpisppy {version} from results.json, which holds every figure in full."
    ending: Contents = {"The data": data(results), "Settings": settings(results)}
    return render_document(title, subtitle, sections | ending, footer)
