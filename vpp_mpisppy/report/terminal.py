"""Paragraphs, cards and tables as lines of plain text."""

import textwrap
from collections.abc import Iterable, Sequence

from vpp_mpisppy.errors import spelt
from vpp_mpisppy.text.blocks import Block, Cards, TextTable
from vpp_mpisppy.text.numbers import plain

WIDTH = 100
_INDENT = _GUTTER = "  "


def as_text(groups: Iterable[Iterable[Block]]) -> str:
    """An empty line stands between groups."""
    texts = ("\n".join(line for block in group for line in _lines(block)) for group in groups)
    return "\n\n".join(text for text in texts if text) + "\n"


def _lines(block: Block) -> list[str]:
    if isinstance(block, Cards):
        rows = [(label, f"{figure} {detail}") for label, figure, detail in block.cards]
        return _table(TextTable((), rows, labels=2))
    if isinstance(block, TextTable):
        return _lines(block.caption) + _table(block) if block.rows else []
    # A line must not end within "5 ± 1".
    lines = textwrap.wrap(spelt(plain(block)).replace(" ± ", "\0±\0"), WIDTH, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def _table(table: TextTable) -> list[str]:
    rows = [[plain(cell) for cell in row] for row in (table.header, *table.rows) if row]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [_row(row, widths, table.labels) for row in rows]
    if table.header:
        return lines
    hanging = " " * len(_INDENT + _GUTTER) + " " * widths[0]
    return [part for line in lines for part in textwrap.wrap(line, WIDTH, subsequent_indent=hanging)]


def _row(cells: Sequence[str], widths: Sequence[int], labels: int) -> str:
    padded = (
        cell.ljust(width) if place < labels else cell.rjust(width)
        for place, (cell, width) in enumerate(zip(cells, widths, strict=True))
    )
    return (_INDENT + _GUTTER.join(padded)).rstrip()
