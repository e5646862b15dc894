"""The report's pictures as inline SVG, which keeps matplotlib's start-up out of every flight."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from uav_deploy_ros.model.words import clock

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c564b", "#7b5fd0", "#7f8c1c")
ALERT = "#d43f1a"
MUTED = "#8a949e"
_TIME_STEPS_S = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200)
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 16, 10, 40


def colour(number: int) -> str:
    """The colour of a UAV or a flight, counting from 1."""
    return COLOURS[(number - 1) % len(COLOURS)]


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    whole: bool = False
    """Only whole numbers get a tick."""
    is_time: bool = False

    def words(self, tick: float) -> str:
        return clock(tick) if self.is_time else f"{tick:g}"

    def share(self, value: float) -> float:
        return (value - self.low) / ((self.high - self.low) or 1)

    def ticks(self, most: int) -> list[float]:
        rough = ((self.high - self.low) or 1) / most
        power = 10 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        step = max(step, 1) if self.whole else step
        if self.is_time:
            step = next((each for each in _TIME_STEPS_S if each >= rough), step)
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return [index * step for index in range(first, last + 1)]


class Chart:
    """Two axes and the marks on them. Each mark's `title` shows when the pointer rests on it."""

    def __init__(self, name: str, x: Axis, y: Axis, width: int = 520, height: int = 230) -> None:
        self._name, self._x, self._y = name, x, y
        self._width, self._height = width - _LEFT - _RIGHT, height - _TOP - _BOTTOM
        self._size = width, height
        self._marks: list[str] = []

    @classmethod
    def to_scale(cls, name: str, x: Axis, y: Axis, width: int) -> "Chart":
        """A chart on which a metre is as long in both directions."""
        inner = (width - _LEFT - _RIGHT) * (y.high - y.low) / (x.high - x.low)
        return cls(name, x, y, width, round(inner) + _TOP + _BOTTOM)

    def line(self, points: Iterable[Sequence[float]], stroke: str, title: str = "") -> None:
        self._mark(
            "polyline", f'class="line" points="{self._path(points)}" stroke="{stroke}"', title
        )

    def area(self, rings: Iterable[Iterable[Sequence[float]]], style: str, title: str = "") -> None:
        outline = "".join(f"M{self._path(ring)}Z" for ring in rings)
        self._mark("path", f'class="{style}" fill-rule="evenodd" d="{outline}"', title)

    def contour(self, points: Sequence[Sequence[float]], words: str, labelled: bool) -> None:
        self._mark("polyline", f'class="contour" points="{self._path(points)}"', words)
        if labelled:
            across, down = self._place(*points[len(points) // 2])
            self._marks.append(f'<g class="height">{_text(across, down + 4, words, "middle")}</g>')

    def bar(self, x: Sequence[float], y: Sequence[float], fill: str, title: str) -> None:
        (left, bottom), (right, top) = self._place(x[0], y[0]), self._place(x[1], y[1])
        size = f'width="{max(right - left, 1.5):.1f}" height="{max(bottom - top, 0):.1f}"'
        self._mark("rect", f'x="{left:.1f}" y="{top:.1f}" {size} fill="{fill}"', title)

    def dot(self, x: float, y: float, fill: str, title: str, radius: float = 4) -> None:
        across, down = self._place(x, y)
        self._mark("circle", f'cx="{across:.1f}" cy="{down:.1f}" r="{radius}" fill="{fill}"', title)

    def text(self, x: float, y: float, words: str) -> None:
        across, down = self._place(x, y)
        self._marks.append(_text(across, down + 4, words, "middle"))

    def svg(self) -> str:
        bottom, right, frame = _TOP + self._height, _LEFT + self._width, []
        for tick in self._x.ticks(8):
            across = self._place(tick, 0)[0]
            frame.append(f'<path class="grid" d="M{across:.1f} {_TOP}V{bottom}"/>')
            frame.append(_text(across, bottom + 15, self._x.words(tick), "middle"))
        for tick in self._y.ticks(max(3, self._height // 35)):
            down = self._place(0, tick)[1]
            frame.append(f'<path class="grid" d="M{_LEFT} {down:.1f}H{right}"/>')
            frame.append(_text(_LEFT - 6, down + 4, f"{tick:g}", "end"))
        frame.append(_text(_LEFT + self._width / 2, bottom + 33, self._x.label, "middle"))
        label = _text(-_TOP - self._height / 2, 13, self._y.label, "middle")
        return (
            f'<svg viewBox="0 0 {self._size[0]} {self._size[1]}" role="img" '
            f'aria-label="{escape(self._name)}">{"".join(frame)}'
            f'<g transform="rotate(-90)">{label}</g>{"".join(self._marks)}</svg>'
        )

    def _place(self, x: float, y: float) -> tuple[float, float]:
        return _LEFT + self._x.share(x) * self._width, _TOP + (1 - self._y.share(y)) * self._height

    def _path(self, points: Iterable[Sequence[float]]) -> str:
        return " ".join("{:.1f},{:.1f}".format(*self._place(x, y)) for x, y in points)

    def _mark(self, tag: str, attributes: str, title: str) -> None:
        tip = f"<title>{escape(title)}</title>" if title else ""
        self._marks.append(f"<{tag} {attributes}>{tip}</{tag}>")


def legend(entries: Iterable[tuple[str, str]]) -> str:
    """A row of colours with their meanings."""
    items = (f'<span><i style="background:{c}"></i>{escape(name)}</span>' for name, c in entries)
    return f'<p class="legend">{" ".join(items)}</p>'


def _text(across: float, down: float, words: str, anchor: str) -> str:
    return f'<text x="{across:.1f}" y="{down:.1f}" text-anchor="{anchor}">{escape(words)}</text>'
