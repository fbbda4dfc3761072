"""Search round sizes of any number of parts for the combination of the highest value.

A fixed price falls due with the first panel or the first kWh, so "none" is always tried apart from the
sizes. Among the sizes, value rises and then falls: each further kWp or kWh saves less and costs the same.
So a climb finds the top. Each part's climb is nested in that of the part before, and stays between the least
size that meets a target and the largest that a budget leaves.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

Sizes = tuple[float, ...]
"""One for each axis, with 0 for none."""

# About a tenth apart: near the top, that loses far less than 1% of the value.
_ROUND_NUMBERS = "1 1.1 1.2 1.35 1.5 1.65 1.8 2 2.25 2.5 2.75 3 3.3 3.6 4 4.5 5 5.5 6 6.5 7 8 9"
_SMALLEST_SHARE = 1 / 40
# In round sizes. They change how many designs are run, and the tests hold the result to a full grid.
_LONG_STRIDE, _SHORT_STRIDE = 4, 1


class Bounds(NamedTuple):
    most: float = math.inf
    least: float = 0.0


def round_sizes(largest: float, smallest: float = math.inf, floor: float = 1) -> list[float]:
    """Up to the largest, from a fortieth of it or any smaller size given, but not from below the floor."""
    if largest <= 0:
        return []
    smallest = max(min(smallest, _SMALLEST_SHARE * largest), min(floor, largest / 4))
    powers = range(math.floor(math.log10(smallest)), math.floor(math.log10(largest)) + 1)
    sizes = [float(f"{digits}e{power}") for power in powers for digits in _ROUND_NUMBERS.split()]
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
    starts: Sequence[float] = ()
    """Where the value may have several tops: the first climb starts from the best of these."""

    def best(self, value: Callable[[float], float], bounds: Bounds) -> float | None:
        """A climb takes in both bounds as sizes. If the least is out of reach, it gives the largest size."""
        if self.is_listed:
            return max(
                (size for size in self.sizes if size <= bounds.most * (1 + 1e-9)), key=value, default=None
            )
        if not (sizes := up_to(self.sizes, bounds.most)):
            return None
        if bounds.least > bounds.most or bounds.least == math.inf:
            return sizes[-1]
        if bounds.least > sizes[0]:
            sizes = [bounds.least, *(size for size in sizes if size > 1.01 * bounds.least)]
        if self.latest is None and self.starts:
            near = (min(sizes, key=lambda size: abs(size - start)) for start in self.starts)
            self.latest = climb(value, sizes, max(near, key=value), _LONG_STRIDE // 2)
        elif self.latest is None:
            self.latest = climb(value, sizes, sizes[2 * len(sizes) // 3], _LONG_STRIDE)
        else:
            self.latest = climb(value, sizes, self.latest, _SHORT_STRIDE)
        return self.latest


def best_sizes(
    value: Callable[[Sizes], float], axes: Sequence[Axis], bounds: Callable[[Sizes], Bounds]
) -> list[Sizes]:
    """The best sizes for each set of parts that could be bought. `value` must remember its answers.

    `bounds` gives those of the next part's size, beside the sizes of the parts before.
    """

    @functools.cache
    def completed(bought: int, chosen: Sizes) -> Sizes | None:
        """`bought` has a bit for each axis."""
        if len(chosen) == len(axes):
            return chosen
        if not bought >> len(chosen) & 1:
            return completed(bought, (*chosen, 0.0))

        def worth(size: float) -> float:
            whole = completed(bought, (*chosen, size))
            # Where the next part is not affordable, a smaller size must look better, or the climb would stop.
            return -1e15 * (1 + size) if whole is None else value(whole)

        size = axes[len(chosen)].best(worth, bounds(chosen))
        return None if size is None else completed(bought, (*chosen, size))

    # In Gray code each set differs from the last by one part, so each climb starts near its top.
    sets = (count ^ count >> 1 for count in range(2 ** len(axes)))
    offered = sum(bool(axis.sizes) << at for at, axis in enumerate(axes))
    return [sizes for bought in sets if not bought & ~offered and (sizes := completed(bought, ()))]
