"""Draws any job's chart as a standalone SVG document."""

import itertools
import math
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from xml.etree.ElementTree import Element, SubElement, tostring

from sizing.core.charts import Chart, Line

Point = tuple[float, float]

_WIDTH, _MARGIN, _PLOT_TOP, _PLOT_BOTTOM = 760, 20, 56, 376
_FONT_SIZE, _TITLE_SIZE = 13, 17
_LEGEND_TOP, _LEGEND_ROW, _SWATCH = _PLOT_BOTTOM + 74, 22, 32
_INK, _FAINT_INK, _GRID = "#1c2430", "#566070", "#e3e7ec"
_COLOURS = (
    *("#1766b5", "#d4590b", "#13855c", "#b83280", "#6b4fbb", "#9a7b00"),
    *("#0e8fa3", "#c42b2b", "#4a5568", "#6b9a13", "#7c4a21", "#e07aa8"),
)
# Values that agree to this share of their size differ only by rounding.
_LEAST_SPREAD = Decimal("1e-9")


@dataclass(frozen=True)
class _Axis:
    """Ticks are decimals, so that no range overflows and every label is exact."""

    ticks: list[Decimal]
    start_px: float = 0
    end_px: float = 1

    def place(self, value: float | Decimal) -> float:
        share = (Decimal(value) - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(self.start_px + float(share) * (self.end_px - self.start_px), 1)

    def labels(self) -> list[str]:
        exponent = int((self.ticks[1] - self.ticks[0]).normalize().as_tuple().exponent)
        if exponent >= -5 and max(map(abs, self.ticks)) < 10**10:
            texts = [f"{tick:,.{max(-exponent, 0)}f}" for tick in self.ticks]
        else:
            texts = [f"{tick.normalize():e}".replace("+", "") if tick else "0" for tick in self.ticks]
        return [text.replace("-", "−") for text in texts]


def render_svg(chart: Chart) -> bytes:
    """Values that are not finite leave a gap in their line."""
    runs = [_finite_runs(line) for line in chart.lines]
    points = [point for line in runs for run in line for point in run]
    legend = list(_legend_places(chart.lines))
    svg = _document(chart, max((y for _, y in legend), default=_PLOT_BOTTOM + 46) + _MARGIN)
    if points:
        x_axis, y_axis = _axes(points)
        _draw_axes(svg, chart, x_axis, y_axis)
    else:
        _text(svg, "Nothing to draw", _WIDTH / 2, (_PLOT_TOP + _PLOT_BOTTOM) / 2, "middle", fill=_FAINT_INK)
    for line, line_runs, (x, y), colour in zip(chart.lines, runs, legend, itertools.cycle(_COLOURS)):
        drawn = _add(svg, "g", class_="series", stroke=colour, fill=colour)
        SubElement(drawn, "title").text = _legible(line.label)
        for run in line_runs:
            _draw_run(drawn, [(x_axis.place(a), y_axis.place(b)) for a, b in run], line.style)
        key = _add(svg, "g", class_="key", stroke=colour, fill=colour)
        swatch = [(x + 12, y - 4)] if line.style == "points" else [(x, y - 4), (x + 24, y - 4)]
        _draw_run(key, swatch, line.style)
        _text(svg, _legend_label(line), x + _SWATCH, y)
    return tostring(svg, encoding="utf-8")


def _document(chart: Chart, height: float) -> Element:
    svg = Element("svg", xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {_WIDTH} {height:g}", role="img")
    svg.attrib |= {"width": str(_WIDTH), "height": f"{height:g}", "fill": _INK}
    svg.attrib |= {"font-family": "Helvetica, Arial, sans-serif", "font-size": str(_FONT_SIZE)}
    SubElement(svg, "title").text = _legible(chart.title)
    SubElement(svg, "desc").text = _legible(f"{chart.y_label} against {chart.x_label}")
    _add(svg, "rect", width="100%", height="100%", fill="#fff")
    title = _fitted(chart.title, (_WIDTH - 2 * _MARGIN) * _FONT_SIZE / _TITLE_SIZE)
    _text(svg, title, _MARGIN, 32, font_size=_TITLE_SIZE, font_weight="bold")
    return svg


def _finite_runs(line: Line) -> list[list[Point]]:
    points = ((float(x), float(y)) for x, y in zip(line.x, line.y, strict=True))
    groups = itertools.groupby(points, lambda point: all(map(math.isfinite, point)))
    return [list(run) for is_finite, run in groups if is_finite]


def _axes(points: list[Point]) -> tuple[_Axis, _Axis]:
    xs, ys = zip(*points, strict=True)
    y_axis = _Axis(_round_ticks(ys, 7), _PLOT_BOTTOM, _PLOT_TOP)
    left = _MARGIN + 26 + max(map(_width, y_axis.labels()))
    for most_steps in (10, 6, 4, 2):
        ticks = _round_ticks(xs, most_steps)
        widest = max(map(_width, _Axis(ticks).labels()))
        x_axis = _Axis(ticks, max(left, widest / 2), _WIDTH - max(_MARGIN, widest / 2))
        if (widest + 10) * (len(ticks) - 1) <= x_axis.end_px - x_axis.start_px:
            break
    return x_axis, y_axis


def _round_ticks(values: Sequence[float], most_steps: int) -> list[Decimal]:
    """Multiples of 1, 2 or 5 times a power of ten, which span the values."""
    low, high = Decimal(f"{min(values):.15g}"), Decimal(f"{max(values):.15g}")
    if high - low <= _LEAST_SPREAD * max(abs(low), abs(high)):
        low, high = (min(low, Decimal(0)), max(high, Decimal(0))) if high else (Decimal(0), Decimal(1))
    least_step = (high - low) / most_steps
    if all(value.is_integer() for value in values):
        least_step = max(least_step, Decimal(1))
    steps = (Decimal(digit).scaleb(least_step.adjusted()) for digit in (1, 2, 5, 10))
    step = next(step for step in steps if step >= least_step)
    return [step * count for count in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _draw_axes(svg: Element, chart: Chart, x_axis: _Axis, y_axis: _Axis) -> None:
    left, right = x_axis.start_px, x_axis.end_px
    for tick, label in zip(y_axis.ticks, y_axis.labels(), strict=True):
        y = y_axis.place(tick)
        _add(svg, "line", x1=left, x2=right, y1=y, y2=y, stroke=_GRID if tick else _FAINT_INK)
        _text(svg, label, left - 8, y, "end", dy=4, fill=_FAINT_INK, class_="y-tick")
    for tick, label in zip(x_axis.ticks, x_axis.labels(), strict=True):
        x = x_axis.place(tick)
        _add(svg, "line", x1=x, x2=x, y1=_PLOT_BOTTOM, y2=_PLOT_BOTTOM + 5, stroke=_FAINT_INK)
        _text(svg, label, x, _PLOT_BOTTOM + 21, "middle", fill=_FAINT_INK, class_="x-tick")
    _text(svg, _fitted(chart.x_label, right - left), (left + right) / 2, _PLOT_BOTTOM + 44, "middle")
    turned = f"translate({_MARGIN + 6} {(_PLOT_TOP + _PLOT_BOTTOM) / 2:g}) rotate(-90)"
    _text(svg, _fitted(chart.y_label, _PLOT_BOTTOM - _PLOT_TOP), 0, 0, "middle", transform=turned)


def _draw_run(group: Element, pixels: list[Point], style: str) -> None:
    pixels = [pixel for pixel, _ in itertools.groupby(pixels)]
    if style == "points" or len(pixels) == 1:
        radius = 5 if len(pixels) <= 30 else 2.5
        for x, y in dict.fromkeys(pixels):
            _add(group, "circle", cx=x, cy=y, r=radius, stroke="none")
        return
    path = " ".join(f"{x:g},{y:g}" for x, y in pixels)
    line = _add(group, "polyline", points=path, fill="none", stroke_width=2, stroke_linejoin="round")
    if style == "dashed":
        line.set("stroke-dasharray", "6 4")


def _legend_label(line: Line) -> str:
    return _fitted(line.label, _WIDTH / 2 - 2 * _MARGIN - _SWATCH)


def _legend_places(lines: Sequence[Line]) -> Iterator[Point]:
    x, y = float(_MARGIN), _LEGEND_TOP
    for line in lines:
        width = _SWATCH + _width(_legend_label(line))
        if x + width > _WIDTH - _MARGIN:
            x, y = _MARGIN, y + _LEGEND_ROW
        yield x, y
        x += width + 14


def _legible(text: str) -> str:
    """Remove the characters that XML forbids, and those that would reorder the text around them."""
    return "".join(each if each.isprintable() else "\ufffd" for each in " ".join(text.split())[:300])


def _width(text: str) -> float:
    """Overestimate the width in pixels, since the reader's font is not known."""

    def ems(character: str) -> float:
        if character in "MWmw@%—" or unicodedata.east_asian_width(character) in "WF":
            return 1.1
        if character in " .,:;'!|()ijlft":
            return 0.34
        return 0.8 if character.isupper() or not character.isascii() else 0.6

    return _FONT_SIZE * sum(map(ems, text))


def _fitted(text: str, most_px: float) -> str:
    text = _legible(text)
    if _width(text) <= most_px:
        return text
    widths = itertools.accumulate(map(_width, text))
    return text[: sum(width <= most_px - _FONT_SIZE for width in widths)] + "…"


def _add(parent: Element, tag: str, **attributes: str | float) -> Element:
    spelled = {
        name.rstrip("_").replace("_", "-"): value if isinstance(value, str) else f"{value:g}"
        for name, value in attributes.items()
    }
    return SubElement(parent, tag, spelled)


def _text(parent: Element, text: str, x: float, y: float, anchor: str = "start", **more: str | float) -> None:
    _add(parent, "text", x=x, y=y, text_anchor=anchor, **more).text = text
