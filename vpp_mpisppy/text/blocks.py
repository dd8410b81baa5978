"""What a summary or a page is made of. A plain string is a paragraph."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple


class TextTable(NamedTuple):
    """The first `labels` columns hold text, and the others numbers. A table of facts has no header."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    labels: int = 1
    marked: int | None = None  # a row to stress
    meters: Sequence[float] = ()  # for each row, a share to draw as a bar
    tinted: Sequence[bool] = ()  # for each column, whether to set it off
    folded: str = ""  # if given, the table is shut behind these words


class Card(NamedTuple):
    label: str
    figure: str
    detail: str = ""


class Cards(NamedTuple):
    cards: Sequence[Card]


class Points(NamedTuple):
    """A list. `style` is its CSS class."""

    lines: Sequence[str]
    style: str = ""
    title: str = ""


class Key(NamedTuple):
    """An entry of a legend. `style` holds its CSS classes."""

    label: str
    style: str


class Figure(NamedTuple):
    title: str
    svg: str
    legend: Sequence[Key]
    x_label: str
    y_label: str
    margin: int  # characters in the longest label of the vertical axis
    lines: int  # of text in a label of the horizontal one
    caption: str


class Panels(NamedTuple):
    """Figures side by side, where there is room."""

    title: str
    figures: Sequence[Figure]
    caption: str


Block = str | TextTable | Cards | Points | Figure | Panels
Contents = dict[str, Iterable[Block]]  # by the title of the section
