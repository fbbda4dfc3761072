"""The compiled loop that simulates pricing years."""

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.compiled import kernel, subroutine


@subroutine
def _replace_lowest(heap: Floats, value: float) -> None:
    at = 0
    while 2 * at + 1 < heap.size:
        child = 2 * at + 1
        if child + 1 < heap.size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= value:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = value


@kernel("void(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1], i8, f8[::1])")
def nth_highest_loads(
    expected_mw: Floats,
    response_mw: Floats,
    weather: Floats,
    offsets_mw: Floats,
    seen_mw: Floats,
    first_counted: int,
    result_mw: Floats,
) -> None:
    """The Nth-highest load of each simulated year, N being the size of the ascending `seen_mw`.

    `expected_mw` and `response_mw` (to one unit of weather) are [half day, rank], highest first;
    `weather` is [half day, year] and `offsets_mw` is [day, year].
    """
    heap = np.empty(seen_mw.size)
    for year in range(result_mw.size):
        for at in range(heap.size):
            heap[at] = seen_mw[at]
        for half in range(first_counted, expected_mw.shape[0]):
            for rank in range(expected_mw.shape[1]):
                load = expected_mw[half, rank] + response_mw[half, rank] * weather[half, year]
                load += offsets_mw[half // 2, year]
                if load <= heap[0]:
                    break
                _replace_lowest(heap, load)
        result_mw[year] = heap[0]
