"""A chart to draw on.

Across, shapes are placed in per cent, and lines in a layer that stretches. So a chart fills any width, from
a phone to a sheet of paper, and its text keeps its size. Styles are the CSS classes of templates/page.css.
"""

import math
from collections.abc import Sequence
from html import escape
from itertools import pairwise
from typing import TypeGuard

from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.report.charts.axes import Axis, Value
from vpp_mpisppy.text.blocks import Figure, Key
from vpp_mpisppy.text.numbers import known, plain, shorten

Span = tuple[float, float]

_LAYER_WIDTH, _ROW_HEIGHT = 1000, 40
_CHARACTERS_ACROSS_A_PHONE = 36
_SHAPES = {
    "dot": "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "square": "M-3.5-3.5h7v7h-7z",
    "diamond": "M0-5.5l5.5 5.5-5.5 5.5-5.5-5.5z",
    "speck": "M-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0",
}


def _text(text: str) -> str:
    return escape(plain(text))


def _estimate(value: Value) -> float | None:
    return value.estimate if isinstance(value, Interval) else value


class Chart:
    """What has a `name` enters the legend. What is added later is drawn on top."""

    def __init__(self, title: str, x: Axis, y: Axis, height: int = 190) -> None:
        self.title, self.x, self.y, self.height = title, x, y, height
        self._elements: list[str] = []
        self._legend: dict[Key, None] = {}

    @classmethod
    def in_rows(cls, title: str, x: Axis, names: Sequence[str]) -> "Chart":
        """Row 0 is at the top. Each name stands above its row, where it takes no width from what is drawn."""
        chart = cls(title, x, Axis(len(names) - 0.6, -0.75, ()), _ROW_HEIGHT * len(names) + 10)
        for row, name in enumerate(names):
            chart.label(x.low, row, shorten(name, 44), rise=13)
        return chart

    def line(self, xs: Sequence[float], ys: Sequence[Value], style: str, name: str = "") -> None:
        """It breaks where a value is missing."""
        pieces: list[list[Span]] = [[]]
        for x, y in zip(xs, map(_estimate, ys), strict=True):
            if self._can_place(y):
                pieces[-1].append((x, y))
            else:
                pieces.append([])
        path = "".join("M" + self._path(piece) for piece in pieces if piece)
        self._stretched(path, f"line {style}", name)

    def band(
        self, xs: Sequence[float], lows: Sequence[float], highs: Sequence[float], style: str, name: str = ""
    ) -> None:
        outline = [*zip(xs, highs, strict=True), *zip(xs[::-1], lows[::-1], strict=True)]
        self._stretched(f"M{self._path(outline)}z", f"area {style}", name)

    def bar(self, across: Span, up: Span, style: str, name: str = "") -> None:
        (left, right), (top, bottom) = sorted(map(self._across, across)), sorted(map(self._down, up))
        self._add(
            f'<rect class="area {style}" x="{left:.2f}%" y="{top:.1f}" width="{right - left:.2f}%" '
            f'height="{bottom - top:.1f}"/>',
            Key(name, f"area {style}"),
        )

    def point(self, x: Value, y: Value, style: str, name: str = "", shape: str = "dot") -> None:
        """An interval is drawn as an error bar about its estimate."""
        if not (known(across := _estimate(x)) and self._can_place(up := _estimate(y))):
            return
        if isinstance(x, Interval) and known(x.low):
            self._error_bar((x.low, up), (x.high, up), "M0-4v8", style)
        if isinstance(y, Interval) and known(y.low):
            self._error_bar((across, y.low), (across, y.high), "M-4 0h8", style)
        self._add(self._at(across, up, _SHAPES[shape], f"mark {style}"), Key(name, f"mark {shape} {style}"))

    def upright(self, x: float, style: str, name: str = "") -> None:
        self._segment((x, self.y.low), (x, self.y.high), style, name)

    def level(self, y: float, style: str, name: str = "") -> None:
        self._segment((self.x.low, y), (self.x.high, y), style, name)

    def label(self, x: float, y: float, text: str, *, rise: int = 8) -> None:
        """Above and right of a point or, near the right edge, below and left: clear of a falling curve."""
        anchor, shift, rise = ("end", -7, -rise - 6) if self._across(x) > 60 else ("start", 6, rise)
        self._elements.append(
            f'<text class="note" x="{self._across(x):.2f}%" y="{self._down(y) - rise:.1f}" dx="{shift}" '
            f'text-anchor="{anchor}">{_text(text)}</text>'
        )

    def figure(self, caption: str = "") -> Figure:
        svg = (
            f'<svg role="img" width="100%" height="{self.height}"><title>{_text(self.title)}</title>'
            f"{self._y_ticks()}{self._x_ticks()}{''.join(self._elements)}</svg>"
        )
        margin = max((len(tick.label) for tick in self.y.ticks), default=0)
        lines = 2 if any(tick.below for tick in self.x.ticks) else 1
        return Figure(self.title, svg, list(self._legend), self.x.label, self.y.label, margin, lines, caption)

    def _across(self, x: float) -> float:
        return 100 * self.x.share(x)

    def _down(self, y: float) -> float:
        return self.height * (1 - self.y.share(y))

    def _can_place(self, y: float | None) -> TypeGuard[float]:
        return known(y) and (y > 0 or not self.y.log)

    def _add(self, element: str, key: Key) -> None:
        self._elements.append(element)
        if key.label:
            self._legend[key] = None

    def _path(self, points: Sequence[Span]) -> str:
        return " ".join(f"{_LAYER_WIDTH * self.x.share(x):.1f},{self._down(y):.1f}" for x, y in points)

    def _stretched(self, path: str, style: str, name: str) -> None:
        self._add(
            f'<svg viewBox="0 0 {_LAYER_WIDTH} {self.height}" preserveAspectRatio="none">'
            f'<path class="{style}" d="{path}"/></svg>',
            Key(name, style),
        )

    def _at(self, x: float, y: float, path: str, style: str) -> str:
        place = f'x="{self._across(x):.2f}%" y="{self._down(y):.1f}"'
        return f'<svg {place}><path class="{style}" d="{path}"/></svg>'

    def _error_bar(self, start: Span, end: Span, cap: str, style: str) -> None:
        self._segment(start, end, style, "")
        self._elements += [self._at(*point, cap, f"line {style}") for point in (start, end)]

    def _segment(self, start: Span, end: Span, style: str, name: str) -> None:
        self._add(self._straight(start, end, f"line {style}"), Key(name, f"line {style}"))

    def _straight(self, start: Span, end: Span, style: str) -> str:
        return (
            f'<line class="{style}" x1="{self._across(start[0]):.2f}%" y1="{self._down(start[1]):.1f}" '
            f'x2="{self._across(end[0]):.2f}%" y2="{self._down(end[1]):.1f}"/>'
        )

    def _y_ticks(self) -> str:
        return "".join(
            self._straight(
                (self.x.low, tick.value), (self.x.high, tick.value), "grid" if tick.value else "zero"
            )
            + f'<text x="-6" y="{self._down(tick.value) + 4:.1f}" text-anchor="end">{tick.label}</text>'
            for tick in self.y.ticks
        )

    def _x_ticks(self) -> str:
        ticks, low = self.x.ticks, self.y.low
        lines = [self._straight((tick.value, low), (tick.value, self.y.high), "grid") for tick in ticks]
        return (
            "".join(lines)
            + self._straight((self.x.low, low), (self.x.high, low), "zero")
            + self._x_labels([tick.label for tick in ticks], 15)
            + self._x_labels([tick.below for tick in ticks], 27)
        )

    def _x_labels(self, labels: Sequence[str], down: int) -> str:
        """Where they are many or long, a narrow chart shows only every second or third."""
        places = [self._across(tick.value) for tick in self.x.ticks]
        room = min((right - left for left, right in pairwise(places)), default=100) / 100
        every = math.ceil((max(map(len, labels), default=0) + 1) / (room * _CHARACTERS_ACROSS_A_PHONE))
        return "".join(
            f'<text class="{"spare" if number % every else "tick"}" x="{place:.2f}%" '
            f'y="{self.height + down}" text-anchor="middle">{_text(label)}</text>'
            for number, (place, label) in enumerate(zip(places, labels, strict=True))
            if label
        )


def hourly(
    values: Sequence[float], first: int = 0, per_hour: int = 1, *, steps: bool = False
) -> tuple[list[float], list[float]]:
    """A line from the hour `first` that covers all of each step: as stairs, or through the middle of each."""
    if steps:
        xs = [first + (step + side) / per_hour for step in range(len(values)) for side in (0, 1)]
        return xs, [value for value in values for _ in (0, 1)]
    middles = (first + (step + 0.5) / per_hour for step in range(len(values)))
    return [first, *middles, first + len(values) / per_hour], [values[0], *values, values[-1]]
