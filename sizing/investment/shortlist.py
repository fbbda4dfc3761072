"""Decide which choices to value, and which of those to report."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

from sizing.investment.choices import Choice
from sizing.investment.search import Axis, best_pairs, up_to
from sizing.investment.valuation import Valuation

_SIZES_SPREAD = 8
# What a climb and its warm restarts usually try.
_PV_TRIED, _BATTERIES_TRIED_BESIDE_EACH = 6, 5


def shortlist(valuation: Valuation) -> list[Choice]:
    """In the order of the result's options."""
    choices, found = valuation.choices, set[Choice]()
    for index in range(len(valuation.request.tariffs)):
        found.update(choices.sized(index, *pair) for pair in _pairs(valuation, index))
    best = max(sorted(found, key=_order), key=lambda choice: valuation.value(choice).net_present_value)
    found.update(filter(choices.is_within_limits, _around(valuation, best)))
    for index in range(len(valuation.request.tariffs)):
        found.update(choices.quoted(index))
    return sorted(found, key=_order)


def _pairs(valuation: Valuation, tariff_index: int) -> list[tuple[float, float]]:
    choices = valuation.choices
    if choices.pv.is_listed and choices.battery.is_listed:
        every = product([0.0, *choices.pv.sizes], [0.0, *choices.battery.sizes])
        return [pair for pair in every if choices.is_within_limits(choices.sized(0, *pair))]

    def worth(added_kw: float, capacity_kwh: float) -> float:
        return valuation.value(choices.sized(tariff_index, added_kw, capacity_kwh)).net_present_value

    return best_pairs(worth, choices.pv, choices.battery, choices.most_pv_kw(), choices.most_capacity_kwh)


def _around(valuation: Valuation, best: Choice) -> Iterator[Choice]:
    """Other batteries beside the best PV, with the nearest to paying if none does, and other PV alone."""
    choices = valuation.choices
    most_kwh = choices.most_capacity_kwh(best.added_pv_kw)
    for capacity_kwh in [0.0, *_spread(choices.battery, most_kwh)]:
        yield choices.sized(best.tariff_index, best.added_pv_kw, capacity_kwh)

    def share_earned(capacity_kwh: float) -> float:
        battery = valuation.value(choices.sized(best.tariff_index, best.added_pv_kw, capacity_kwh)).parts[
            "battery"
        ]
        return battery.present_values.item() / max(battery.capital_costs.item(), 1e-9)

    if best.battery is None and (nearest_kwh := choices.battery.best(share_earned, most_kwh)):
        yield choices.sized(best.tariff_index, best.added_pv_kw, nearest_kwh)
    for added_kw in _spread(choices.pv, choices.most_pv_kw()):
        yield choices.sized(best.tariff_index, added_kw, 0.0)


def _spread(axis: Axis, limit: float) -> Sequence[float]:
    """Evenly spaced, where the search's sizes grow in proportion."""
    if axis.is_listed or not (sizes := up_to(axis.sizes, limit)):
        return axis.sizes
    aims = (sizes[-1] * (step / _SIZES_SPREAD) ** 1.5 for step in range(1, _SIZES_SPREAD + 1))
    return sorted({min(sizes, key=lambda size: abs(size - aim)) for aim in aims})


def _order(choice: Choice) -> tuple[float, ...]:
    quote = -math.inf if choice.quote_index is None else choice.quote_index
    return choice.tariff_index, quote, choice.added_pv_kw, choice.capacity_kwh


def expected_counts(valuation: Valuation) -> tuple[int, int, int]:
    """About how many sizes of PV and how many batteries are valued, and how many choices reported."""
    choices, request = valuation.choices, valuation.request
    tariffs, quotes = len(request.tariffs), len(request.quotes or [])
    pv, batteries = (
        len(axis.sizes) if axis.is_listed else min(len(axis.sizes), tried)
        for axis, tried in ((choices.pv, _PV_TRIED), (choices.battery, _BATTERIES_TRIED_BESIDE_EACH))
    )
    valued = tariffs * ((pv + 1) * batteries + quotes)
    if choices.pv.is_listed and choices.battery.is_listed:
        return tariffs * (pv + 1), valued, valued
    spread = len(_spread(choices.battery, math.inf))
    return tariffs * (pv + 1) + _SIZES_SPREAD, valued + spread, tariffs * (2 + quotes) + spread
