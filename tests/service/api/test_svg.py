import itertools
import math
from decimal import Decimal
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from service.api.svg import render_svg
from sizing.core.charts import Chart, Line


def draw(*lines, text="Title"):
    return fromstring(render_svg(Chart(text, text, text, lines)))


def of_class(svg, name):
    return svg.findall(f".//*[@class='{name}']")


def pixels(group):
    pairs = [pair.split(",") for line in group.findall("{*}polyline") for pair in line.get("points").split()]
    pairs += [(dot.get("cx"), dot.get("cy")) for dot in group.findall("{*}circle")]
    return [(float(x), float(y)) for x, y in pairs]


def ticks(svg, axis):
    """Each label's value and place, as a reader sees them."""
    labels = of_class(svg, f"{axis}-tick")
    return [
        (Decimal(each.text.replace(",", "").replace("−", "-")), Decimal(each.get(axis))) for each in labels
    ]


def assert_reads_as(svg, axis, pixel, value):
    (low, start), *_, (high, end) = ticks(svg, axis)
    share = (Decimal(pixel) - start) / (end - start)
    assert -0.001 <= share <= 1.001
    assert abs(low + share * (high - low) - Decimal(value)) <= (high - low) / 1000


finite = st.floats(allow_nan=False, allow_infinity=False)


@given(
    st.lists(
        st.tuples(finite, finite) | st.tuples(st.floats(0, 50), st.floats(-9, 9)), min_size=1, max_size=6
    )
)
@example([(0, 0)])
@example([(3, -7.5)])
@example([(1, 0.1 + 0.2), (2, 0.3)])
@example([(-1.7e308, 5e-324), (1.7e308, 1e-323)])
@example([(1e-12, 1e12), (1e12, 1e12 + 5000)])
@example([(99.99991, 0.1), (99.99999, 0.7)])
def test_every_point_can_be_read_back_from_the_axes(points):
    svg = draw(*(Line("", [x], [y]) for x, y in points))
    for group, point in zip(of_class(svg, "series"), points, strict=True):
        for axis, pixel, value in zip("xy", *pixels(group), point, strict=True):
            assert_reads_as(svg, axis, pixel, value)
    for axis in "xy":
        values = [value for value, _ in ticks(svg, axis)]
        assert len({b - a for a, b in itertools.pairwise(values)}) == 1
        assert 2 <= len(values) <= 12


def test_ticks_are_round_and_up_is_more():
    svg = draw(Line("", range(1, 4), np.array([0.1, 0.7, 0.35])))
    assert [each.text for each in of_class(svg, "x-tick")] == ["1", "2", "3"]
    assert [each.text for each in of_class(svg, "y-tick")] == [f"0.{n}" for n in range(1, 8)]
    (_, low), (_, high), _ = pixels(of_class(svg, "series")[0])
    assert high < low


@pytest.mark.parametrize("lines", [[], [Line("a", [], [])], [Line("a", [1, math.inf], [math.nan, 2])]])
def test_a_chart_with_no_points_says_so(lines):
    assert "Nothing to draw" in draw(*lines).itertext()


def test_a_value_that_is_not_finite_leaves_a_gap():
    (group,) = of_class(draw(Line("", range(7), [1, 2, math.nan, 3, math.inf, 4, 5])), "series")
    assert (len(group.findall("{*}polyline")), len(group.findall("{*}circle"))) == (2, 1)


def test_a_dozen_series_each_have_a_colour_and_a_key_inside_the_picture():
    styles = itertools.cycle(["line", "dashed", "points"])
    svg = draw(*(Line("Wide " * 3 * n, [0, 1], [n, n], next(styles)) for n in range(1, 13)))
    series, keys = of_class(svg, "series"), of_class(svg, "key")
    assert len({group.get("stroke") for group in series}) == 12
    assert [key.get("stroke") for key in keys] == [group.get("stroke") for group in series]
    assert [bool(group.findall("*[@stroke-dasharray]")) for group in series] == [False, True, False] * 4
    places = {pixels(key)[0] for key in keys}
    assert len(places) == 12
    assert all(x < float(svg.get("width")) and y < float(svg.get("height")) for x, y in places)


@given(st.text(st.characters()))
@example('</text><script>alert(1)</script><a href="x">&amp;]]>')
@example("\x00\x1b\ud800\uffff\u202e")
@example("W" * 100_000)
def test_no_label_changes_the_drawing(label):
    def shape(svg):
        return [(each.tag, sorted(each.attrib)) for each in svg.iter()]

    svg = draw(Line(label, [0, 1], [0, 1]), text=label)
    assert shape(svg) == shape(draw(Line("plain", [0, 1], [0, 1])))
    assert all(
        len(each.text or "") < 200 and (each.text or "").isprintable() for each in svg.findall("{*}text")
    )


def test_markup_in_a_label_is_shown_as_written():
    assert draw(text="<b>R&D</b>").find("{*}text").text == "<b>R&D</b>"
