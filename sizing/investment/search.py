"""Search round sizes of PV and battery for the pair of the highest value.

A fixed price falls due with the first panel or the first kWh, so "none" is always tried apart from the
sizes. Among the sizes, value rises and then falls: each further kWp or kWh saves less and costs the same.
So a climb finds the top, and one climb over batteries is nested in one over PV, which keeps to a budget.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

# About a tenth apart: near the top, that loses far less than 1% of the value.
_ROUND_NUMBERS = (
    1,
    1.1,
    1.2,
    1.35,
    1.5,
    1.65,
    1.8,
    2,
    2.25,
    2.5,
    2.75,
    3,
    3.3,
    3.6,
    4,
    4.5,
    5,
    5.5,
    6,
    6.5,
    7,
    8,
    9,
)
_SMALLEST_SHARE = 1 / 40
_LONG_STRIDE, _SHORT_STRIDE = 4, 1


def round_sizes(largest: float) -> list[float]:
    """Up to the largest, from a fortieth of it or from 1, under which little is sold."""
    if largest <= 0:
        return []
    power = math.floor(math.log10(largest))
    sizes = [float(f"{digits}e{each}") for each in range(power - 2, power + 1) for digits in _ROUND_NUMBERS]
    smallest = max(_SMALLEST_SHARE * largest, min(1, largest / 4))
    return up_to([size for size in sizes if size >= smallest] + [largest], largest)


def up_to(sizes: Sequence[float], limit: float) -> list[float]:
    """Those within the limit. If it cuts any off, it is a size itself, rounded down."""
    if not sizes or limit > sizes[-1]:
        return list(sizes)
    if limit < 0.01:
        return []
    unit = 10.0 ** (math.floor(math.log10(limit)) - 2)
    last = float(f"{math.floor(limit / unit + 1e-9) * unit:.3g}")
    return [size for size in sizes if size < 0.99 * last] + [last]


def climb(value: Callable[[float], float], sizes: Sequence[float], start: float, stride: int) -> float:
    """The size at the top. The stride doubles after two gains running, and halves when neither side gains."""
    at, way = min(range(len(sizes)), key=lambda index: abs(sizes[index] - start)), 1
    has_gained = False
    while stride:
        for side in (way, -way):
            other = min(max(at + side * stride, 0), len(sizes) - 1)
            if value(sizes[other]) > value(sizes[at]):
                at, way, stride = other, side, min(stride * (1 + has_gained), _LONG_STRIDE)
                has_gained = True
                break
        else:
            stride, has_gained = stride // 2, False
    return sizes[at]


@dataclass
class Axis:
    """The sizes of one part. Listed ones are all tried; others are climbed, from the last top found."""

    sizes: Sequence[float]
    is_listed: bool
    latest: float | None = None

    def best(self, value: Callable[[float], float], limit: float) -> float | None:
        if self.is_listed:
            return max((size for size in self.sizes if size <= limit * (1 + 1e-9)), key=value, default=None)
        if not (sizes := up_to(self.sizes, limit)):
            return None
        if self.latest is None:
            self.latest = climb(value, sizes, sizes[2 * len(sizes) // 3], _LONG_STRIDE)
        else:
            self.latest = climb(value, sizes, self.latest, _SHORT_STRIDE)
        return self.latest


def best_pairs(
    value: Callable[[float, float], float],
    pv: Axis,
    battery: Axis,
    most_kw: float,
    most_kwh: Callable[[float], float],
) -> list[tuple[float, float]]:
    """Nothing, and the best of a battery alone, PV alone, and both. `value` must remember its answers.

    `most_kwh` is the largest battery that the budget leaves beside so much PV.
    """
    battery_beside: dict[float, float | None] = {}

    def with_best_battery(kw: float) -> float:
        if kw not in battery_beside:
            battery_beside[kw] = battery.best(lambda kwh: value(kw, kwh), most_kwh(kw))
        kwh = battery_beside[kw]
        # Where no battery is affordable, less PV must look better, or the climb would stop there.
        return -1e15 * (1 + kw) if kwh is None else value(kw, kwh)

    alone_kw = pv.best(lambda kw: value(kw, 0.0), most_kw)
    paired_kw = pv.best(with_best_battery, most_kw) if battery.sizes else None
    pairs = [(0.0, 0.0), *([(alone_kw, 0.0)] if alone_kw else [])]
    for kw in filter(lambda each: each is not None, (paired_kw, 0.0)):
        with_best_battery(kw or 0.0)
        if kwh := battery_beside[kw or 0.0]:
            pairs.append((kw or 0.0, kwh))
    return pairs
