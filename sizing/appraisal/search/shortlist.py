"""Decide which designs to value within the limits, and which of those to report."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import product

from sizing.appraisal.designs import Design, Limits
from sizing.appraisal.money.schema import Part
from sizing.appraisal.offers import USUAL_C_RATE, joined
from sizing.appraisal.search.climb import Axis, Sizes, best_sizes, up_to
from sizing.appraisal.search.power import best_pair
from sizing.appraisal.search.sizes import (
    SMALLEST_SOLD_KWH,
    battery_axis,
    c_rate_axis,
    has_default_capacities,
    pv_axis,
    widened,
    with_subsidy_limits,
)
from sizing.appraisal.valuation import Valuation

SIZES_SPREAD = 8
# Eight times the default range. A battery that pays beyond that trades with a grid that was given no limit.
_MOST_WIDENINGS = 3
_OTHER_POWERS, _PENALTY_SHARE = (0.7, 1.4), 0.01
_ALL_PAIRS_UP_TO, _JOINED_REPORTED = 16, 3


def _largest(fits: Callable[[float], bool], most: float) -> float:
    """By bisection, since subsidies bend prices."""
    low, high = most * fits(most), most
    for _ in range(40 * (low < high)):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return low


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
        self._c_rates = c_rate_axis()
        self._with_best_power: dict[tuple[int, float, float], Design] = {}

    def at_each_power(self, tariff_index: int, added_kw: float, capacity_kwh: float) -> list[Design]:
        """Each listed power, or the one given, or for a listed capacity the best of a climb."""
        question = self.valuation.question
        if not (capacity_kwh and question.searches_power):
            powers_kw: Sequence[float | None] = (
                question.powers_kw if capacity_kwh and question.powers_kw else [None]
            )
            return [self._offers.sized(added_kw, capacity_kwh, each).on(tariff_index) for each in powers_kw]

        def design(c_rate: float) -> Design:
            return self._at_c_rate(added_kw, capacity_kwh, c_rate).on(tariff_index)

        if not self.axes["battery"].is_listed:  # both sizes are moved together afterwards
            return [design(USUAL_C_RATE)]
        if (key := (tariff_index, added_kw, capacity_kwh)) not in self._with_best_power:
            rates = self._c_rates.sizes
            most = max((each for each in rates if self.limits.affords(design(each))), default=rates[-1])
            found = self._c_rates.best(lambda each: self._worth(design(each)), most * (1 + 1e-9))
            self._with_best_power[key] = design(found or most)
        return [self._with_best_power[key]]

    def sized(self, tariff_index: int, added_kw: float, capacity_kwh: float) -> Design:
        """At its best power, within the budget if any is."""
        first, *others = self.at_each_power(tariff_index, added_kw, capacity_kwh)
        return (
            max(first, *others, key=lambda each: (self.limits.affords(each), self._worth(each)))
            if others
            else first
        )

    def cheapest(self, added_kw: float, capacity_kwh: float = 0.0) -> Design:
        """At the least power that `sized` may choose, which takes no run to find."""
        question = self.valuation.question
        if question.searches_power:
            c_rate = self._c_rates.sizes[0] if self.axes["battery"].is_listed else USUAL_C_RATE
            return self._at_c_rate(added_kw, capacity_kwh, c_rate)
        return self._offers.sized(added_kw, capacity_kwh, min(question.powers_kw or [], default=None))

    def _at_c_rate(self, added_kw: float, capacity_kwh: float, c_rate: float) -> Design:
        return self._offers.sized(added_kw, capacity_kwh, float(f"{c_rate * capacity_kwh:.3g}"))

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
        if not self.valuation.question.searches_power or self.axes["battery"].is_listed:
            return designs
        by_tariff = (
            [each for each in designs if each.battery and each.tariff_index == at] for at in self._tariffs
        )
        moved = [self._with_both_sizes_moved(self.best_of(each)) for each in by_tariff if each]
        return sorted({*designs, *moved}, key=Design.place_in_list)

    def _with_both_sizes_moved(self, start: Design) -> Design:
        capacities, c_rates, tried = self.axes["battery"].sizes, self._c_rates.sizes, [start]

        def worth(capacity_kwh: float, power_kw: float) -> float:
            c_rate = min(max(power_kw / capacity_kwh, c_rates[0]), c_rates[-1])

            def design(kwh: float) -> Design:
                return self._at_c_rate(start.added_pv_kw, float(f"{kwh:.3g}"), c_rate).on(start.tariff_index)

            kwh = min(max(capacity_kwh, capacities[0]), capacities[-1])
            tried.append(design(_largest(lambda each: self.limits.allow(design(each)), kwh) or kwh))
            # Sizes beyond a limit are valued at the limit, less a little so that the search comes back.
            beyond = abs(math.log(capacity_kwh / tried[-1].capacity_kwh)) + abs(
                math.log(power_kw / capacity_kwh / c_rate)
            )
            return self._worth(tried[-1]) - _PENALTY_SHARE * beyond * tried[-1].price

        best_pair(worth, start.capacity_kwh, USUAL_C_RATE * start.capacity_kwh)
        return self.best_of(tried)

    def _way_to_widen(self, best: Design) -> bool | None:
        sizes = self.axes["battery"].sizes
        if best.capacity_kwh >= sizes[-1]:
            return True
        # A smaller battery saves no more, and still has the fixed price to cover.
        earned = self.valuation.value(best).parts["battery"].present_value("saving")
        could_pay = earned > self.valuation.present_cost(
            self.cheapest(0, SMALLEST_SOLD_KWH).assets["battery"]
        )
        return False if SMALLEST_SOLD_KWH < best.capacity_kwh <= sizes[0] and could_pay else None

    def _search(self) -> list[Design]:
        found = ((at, sizes) for at in self._tariffs for sizes in self._sizes(at))
        fitting = ((at, sizes) for at, sizes in found if self.limits.allow(self.cheapest(*sizes)))
        designs = {each for at, sizes in fitting for each in self.at_each_power(at, *sizes)}
        return sorted(filter(self.limits.allow, designs), key=Design.place_in_list)

    def _sizes(self, tariff_index: int) -> Sequence[Sizes]:
        axes = list(self.axes.values())
        if all(axis.is_listed for axis in axes):
            return list(product(*([0.0, *axis.sizes] for axis in axes)))

        def worth(sizes: Sizes) -> float:
            return self.valuation.value(self.sized(tariff_index, *sizes)).net_present_value

        return best_sizes(worth, axes, self.most_beside)

    def most_beside(self, chosen: Sizes) -> float:
        """The largest size of the next part within the limits."""
        axis = list(self.axes.values())[len(chosen)]

        def fits(size: float) -> bool:
            return self.limits.allow(self.cheapest(*(*chosen, size)))

        return _largest(fits, axis.sizes[-1]) if axis.sizes and not fits(axis.sizes[-1]) else math.inf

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
            return self.sized(best.tariff_index, added_kw, capacity_kwh)

        def share_earned(part: Part, design: Design) -> float:
            cost = self.valuation.present_cost(design.assets[part])
            return (self.valuation.value(design).parts[part].net_present_value + cost) / max(cost, 1e-9)

        pv, battery, added_kw = self.axes["pv"], self.axes["battery"], best.added_pv_kw
        most_kw, most_kwh = self.most_beside(()), self.most_beside((added_kw,))
        if self.valuation.question.searches_power and best.power_kw:
            yield from self._around_in_power(best)
        else:
            yield from (design(added_kw, size) for size in spread(battery, most_kwh))
        yield design(added_kw, 0.0)
        yield from (design(size, 0.0) for size in spread(pv, most_kw))
        if not best.battery and (
            nearest := battery.best(lambda size: share_earned("battery", design(added_kw, size)), most_kwh)
        ):
            yield design(added_kw, nearest)

    def _around_in_power(self, best: Design) -> Iterator[Design]:
        """A cross through the best: other powers at its capacity, and other capacities at its power."""
        for factor in _OTHER_POWERS:
            kwh, kw = (float(f"{factor * (each or 0):.3g}") for each in (best.capacity_kwh, best.power_kw))
            yield self._offers.sized(best.added_pv_kw, best.capacity_kwh, kw).on(best.tariff_index)
            if not self.axes["battery"].is_listed:
                yield self._offers.sized(best.added_pv_kw, kwh, best.power_kw).on(best.tariff_index)


def spread(axis: Axis, limit: float) -> Sequence[float]:
    """Evenly spaced, where the search's sizes grow in proportion."""
    if axis.is_listed or not (sizes := up_to(axis.sizes, limit)):
        return axis.sizes
    aims = (sizes[-1] * (step / SIZES_SPREAD) ** 1.5 for step in range(1, SIZES_SPREAD + 1))
    return sorted({min(sizes, key=lambda size: abs(size - aim)) for aim in aims})
