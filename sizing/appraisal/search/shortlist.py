"""Decide which designs to value within the limits, and which of those to report."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product

from sizing.appraisal.designs import Design, Limits
from sizing.appraisal.money.schema import Part
from sizing.appraisal.offers import joined
from sizing.appraisal.search.climb import Axis, Sizes, best_sizes, up_to
from sizing.appraisal.search.sizes import (
    SMALLEST_SOLD_KWH,
    battery_axis,
    has_default_capacities,
    pv_axis,
    widened,
    with_subsidy_limits,
)
from sizing.appraisal.valuation import Valuation

SIZES_SPREAD = 8
# Eight times the default range. A battery that pays beyond that trades with a grid that was given no limit.
_MOST_WIDENINGS = 3
_ALL_PAIRS_UP_TO, _JOINED_REPORTED = 16, 3


class Shortlist:
    def __init__(self, valuation: Valuation, limits: Limits) -> None:
        self.valuation, self.limits = valuation, limits
        self._offers, self._worth = valuation.offers, valuation.worth
        self._tariffs = range(len(valuation.question.tariffs))
        self.axes: dict[Part, Axis] = {
            "pv": pv_axis(valuation.question, valuation.homes, limits.room_kw),
            "battery": with_subsidy_limits(
                battery_axis(valuation.question, valuation.homes), valuation.question
            ),
        }

    def best_of(self, designs: Sequence[Design]) -> Design:
        """The first of the highest value, within the limits."""
        return max(filter(self.limits.allow, designs), key=self._worth)

    @cached_property
    def found(self) -> list[Design]:
        """On each tariff: every listed size or the best of each kind, and the quotes, even beyond limits."""
        quoted = [each for at in self._tariffs for each in self._quoted(at)]
        return sorted({*self._sized, *quoted}, key=Design.place_in_list)

    @cached_property
    def reported(self) -> list[Design]:
        """Those found, and a spread of sizes around the best, in the order of the result's options."""
        around = filter(self.limits.allow, self._around(self.best_of(self._sized)))
        return sorted({*self.found, *around}, key=Design.place_in_list)

    @cached_property
    def _sized(self) -> list[Design]:
        """Default capacities go on while the best is at an edge."""
        designs = self._search()
        for _ in range(_MOST_WIDENINGS * has_default_capacities(self.valuation.question)):
            best = max((each for each in designs if each.battery), key=self._worth, default=None)
            if best is None or (upwards := self._way_to_widen(best)) is None:
                break
            self.axes["battery"] = with_subsidy_limits(
                widened(self.axes["battery"], upwards), self.valuation.question
            )
            designs = self._search()
        return designs

    def _way_to_widen(self, best: Design) -> bool | None:
        sizes = self.axes["battery"].sizes
        if best.capacity_kwh >= sizes[-1]:
            return True
        # A smaller battery saves no more, and still has the fixed price to cover.
        earned = self.valuation.value(best).parts["battery"].present_value("saving")
        could_pay = earned > self.valuation.present_cost(
            self._offers.sized(0, SMALLEST_SOLD_KWH).assets["battery"]
        )
        return False if SMALLEST_SOLD_KWH < best.capacity_kwh <= sizes[0] and could_pay else None

    def _search(self) -> list[Design]:
        designs = (self._offers.sized(*sizes).on(at) for at in self._tariffs for sizes in self._sizes(at))
        return sorted(filter(self.limits.allow, designs), key=Design.place_in_list)

    def _sizes(self, tariff_index: int) -> Sequence[Sizes]:
        axes = list(self.axes.values())
        if all(axis.is_listed for axis in axes):
            return list(product(*([0.0, *axis.sizes] for axis in axes)))

        def worth(sizes: Sizes) -> float:
            return self.valuation.value(self._offers.sized(*sizes).on(tariff_index)).net_present_value

        return best_sizes(worth, axes, self.most_beside)

    def most_beside(self, chosen: Sizes) -> float:
        """The largest size of the next part within the limits. By bisection, since subsidies bend prices."""
        axis = list(self.axes.values())[len(chosen)]

        def fits(size: float) -> bool:
            return self.limits.allow(self._offers.sized(*(*chosen, size)))

        if not axis.sizes or fits(axis.sizes[-1]):
            return math.inf
        low, high = 0.0, axis.sizes[-1]
        for _ in range(40):
            middle = (low + high) / 2
            low, high = (middle, high) if fits(middle) else (low, middle)
        return low

    def _quoted(self, tariff_index: int) -> list[Design]:
        """The quotes, and the most promising pairs of one for panels with one for a battery."""
        quotes = [quote.on(tariff_index) for quote in self._offers.quoted]
        panels, batteries = (
            [each for each in quotes if not each.battery],
            [each for each in quotes if not each.pv],
        )

        def promise(design: Design) -> tuple[bool, float]:
            return self.limits.allow(design), self._worth(design)

        def best_beside(quote: Design, others: list[Design]) -> Design:
            return max(others, key=lambda each: promise(joined(quote, each)))

        pairs = [joined(*pair) for pair in product(panels, batteries)]
        if len(pairs) > _ALL_PAIRS_UP_TO:
            cheapest = min(batteries, key=lambda each: each.capital_cost)
            fitting = [each for each in panels if self.limits.allow(joined(each, cheapest))] or panels
            pairs = []
            # A battery favours more panels than pay best alone, so the climb starts from both ends.
            for start in (max(fitting, key=self._worth), max(fitting, key=lambda each: each.added_pv_kw)):
                battery = best_beside(start, batteries)
                pv = best_beside(battery, panels)
                pairs += [
                    *(joined(pv, each) for each in batteries),
                    *(joined(each, battery) for each in panels),
                ]
        return quotes + sorted(dict.fromkeys(pairs), key=promise, reverse=True)[:_JOINED_REPORTED]

    def _around(self, best: Design) -> Iterator[Design]:
        """Other batteries beside the best PV, with the nearest to paying if none does, and other PV alone."""

        def design(added_kw: float, capacity_kwh: float) -> Design:
            return self._offers.sized(added_kw, capacity_kwh).on(best.tariff_index)

        def share_earned(part: Part, design: Design) -> float:
            cost = self.valuation.present_cost(design.assets[part])
            return (self.valuation.value(design).parts[part].net_present_value + cost) / max(cost, 1e-9)

        pv, battery, added_kw = self.axes["pv"], self.axes["battery"], best.added_pv_kw
        most_kw, most_kwh = self.most_beside(()), self.most_beside((added_kw,))
        yield from (design(added_kw, size) for size in [0.0, *spread(battery, most_kwh)])
        yield from (design(size, 0.0) for size in spread(pv, most_kw))
        if not best.battery and (
            nearest := battery.best(lambda size: share_earned("battery", design(added_kw, size)), most_kwh)
        ):
            yield design(added_kw, nearest)


def spread(axis: Axis, limit: float) -> Sequence[float]:
    """Evenly spaced, where the search's sizes grow in proportion."""
    if axis.is_listed or not (sizes := up_to(axis.sizes, limit)):
        return axis.sizes
    aims = (sizes[-1] * (step / SIZES_SPREAD) ** 1.5 for step in range(1, SIZES_SPREAD + 1))
    return sorted({min(sizes, key=lambda size: abs(size - aim)) for aim in aims})
