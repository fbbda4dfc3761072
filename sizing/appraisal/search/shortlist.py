"""Decide which designs to value within the limits, and which of those to report.

A design's *base* is what it has before its panels and battery are chosen: its tariff, and any generator.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product

from sizing.appraisal.designs import TODAY, Design, Limits
from sizing.appraisal.money.schema import AnyPart
from sizing.appraisal.offers import USUAL_C_RATE, joined
from sizing.appraisal.search.climb import Axis, Bounds, Sizes, best_sizes, up_to
from sizing.appraisal.search.power import best_pair
from sizing.appraisal.search.sizes import (
    SMALLEST_SOLD_KWH,
    battery_axis,
    c_rate_axis,
    generator_axis,
    has_default_capacities,
    pv_axis,
    widened,
    with_room_above,
    with_subsidy_limits,
)
from sizing.appraisal.valuation import Valuation
from sizing.battery.schema import LARGEST_CAPACITY_KWH
from sizing.core.bisection import largest_size, least_size

# How many other sizes of each part are reported beside the best.
SIZES_SPREAD = 8
# Eight times the default range. A battery that pays beyond that trades with a grid that was given no limit.
_MOST_WIDENINGS = 3
# The sizes reported beside the best, as factors on its capacity and power.
_OTHER_POWERS = (0.7, 1.4)
# Of the price. It only turns the simplex back from a limit, and is in no reported value.
_PENALTY_SHARE = 0.01
# With more pairs of quotes than this, they are found by a climb.
_ALL_PAIRS_UP_TO, _JOINED_REPORTED = 16, 3
# Below any real value, and above what the climb gives to sizes that are beyond the budget.
_MISSES_TARGET = -1e13


class Shortlist:
    def __init__(
        self, valuation: Valuation, limits: Limits, aim: Callable[[Design], float] | None = None
    ) -> None:
        """`aim` is what the search makes as high as it can: by default, the net present value."""
        self.valuation, self.limits, self._aim = valuation, limits, aim or valuation.worth
        self._offers, self._question = valuation.offers, valuation.question
        self._tariffs = range(len(self._question.tariffs))
        self.axes: dict[AnyPart, Axis] = {
            "generator": generator_axis(self._question, valuation.homes),
            "pv": pv_axis(self._question, valuation.homes, limits.room_kw),
            "battery": with_subsidy_limits(battery_axis(self._question, valuation.homes), self._question),
        }
        self._c_rates = c_rate_axis()
        self._with_best_power: dict[tuple[Design, float, float], Design] = {}
        self._last_least_kwh: float | None = None

    def score(self, design: Design) -> float:
        """Its value if it meets the target. If not, the nearer the better, which leads a climb towards it."""
        if self.limits.meets_target(design):
            return self._aim(design)
        return _MISSES_TARGET * (1 + self.limits.shortfall(design))

    def _base(self, tariff_index: int, generator_kw: float) -> Design:
        return Design(tariff_index, generator=self._offers.generator(generator_kw))

    def on_base(self, base: Design, added_kw: float, capacity_kwh: float, power_kw: float | None) -> Design:
        """`base` may be any design: only its tariff and generator are taken."""
        sized = self._offers.sized(added_kw, capacity_kwh, power_kw)
        return replace(sized, tariff_index=base.tariff_index, generator=base.generator)

    def _at_c_rate(self, base: Design, added_kw: float, capacity_kwh: float, c_rate: float) -> Design:
        return self.on_base(base, added_kw, capacity_kwh, float(f"{c_rate * capacity_kwh:.3g}"))

    def at_each_power(self, base: Design, added_kw: float, capacity_kwh: float) -> list[Design]:
        """Each listed power, or the one given, or for a listed capacity the best of a climb."""
        if not (capacity_kwh and self._question.searches_power):
            powers_kw: Sequence[float | None] = (self._question.powers_kw if capacity_kwh else None) or [None]
            return [self.on_base(base, added_kw, capacity_kwh, each) for each in powers_kw]

        def design(c_rate: float) -> Design:
            return self._at_c_rate(base, added_kw, capacity_kwh, c_rate)

        if not self.axes["battery"].is_listed:  # both sizes are moved together afterwards
            return [design(USUAL_C_RATE)]
        if (
            key := (self._base(base.tariff_index, base.generator_kw), added_kw, capacity_kwh)
        ) not in self._with_best_power:
            rates = self._c_rates.sizes
            most = max((each for each in rates if self.limits.affords(design(each))), default=rates[-1])
            found = self._c_rates.best(lambda each: self.score(design(each)), Bounds(most * (1 + 1e-9)))
            self._with_best_power[key] = design(found or most)
        return [self._with_best_power[key]]

    def sized(self, base: Design, added_kw: float, capacity_kwh: float) -> Design:
        """At its best power, within the budget if any is."""
        first, *others = self.at_each_power(base, added_kw, capacity_kwh)
        if not others:
            return first
        return max(first, *others, key=lambda each: (self.limits.affords(each), self.score(each)))

    def cheapest(self, base: Design, added_kw: float = 0.0, capacity_kwh: float = 0.0) -> Design:
        """At the least power that `sized` may choose, which takes no run to find."""
        if self._question.searches_power:
            c_rate = self._c_rates.sizes[0] if self.axes["battery"].is_listed else USUAL_C_RATE
            return self._at_c_rate(base, added_kw, capacity_kwh, c_rate)
        return self.on_base(base, added_kw, capacity_kwh, min(self._question.powers_kw or [], default=None))

    def best_of(self, designs: Sequence[Design], otherwise: Design = TODAY) -> Design:
        """The first of the highest value, within the limits."""
        return max(filter(self.limits.allow, designs), key=self._aim, default=otherwise)

    @cached_property
    def found(self) -> list[Design]:
        """On each tariff: every listed size or the best of each kind, and the quotes, even beyond limits."""
        quoted = [each for at in self._tariffs for each in self._quoted(at)]
        return sorted({*self._sized, *quoted}, key=Design.place_in_list)

    @cached_property
    def closest(self) -> Design | None:
        """If no design within the limits meets the target: the one that misses it by least."""
        fitting = [each for each in self.found if self.limits.fits(each)]
        return None if any(map(self.limits.meets_target, fitting)) else max(fitting, key=self.score)

    @cached_property
    def reported(self) -> list[Design]:
        """Those found, and a spread of sizes around the best, in the order of the result's options."""

        def was_asked_about(design: Design) -> bool:
            return bool(design.quote_indexes) or all(self.axes[part].is_listed for part in design.assets)

        kept = {each for each in self.found if was_asked_about(each) or self.limits.meets_target(each)}
        if self.closest:
            kept.add(self.closest)
        elif self.limits.allow(best := self.best_of(self._sized)):
            kept.update(filter(self.limits.allow, self._around(best)))
        return sorted(kept, key=Design.place_in_list)

    @cached_property
    def _sized(self) -> list[Design]:
        """Default capacities go on while the best is at an edge."""
        question = self._question
        widens = has_default_capacities(question) and question.grid.connected
        if widens and question.has_target and self.axes["battery"].is_listed:
            self._least_kwh(TODAY, 0.0)
        designs = self._search()
        for _ in range(_MOST_WIDENINGS * widens):
            best = max((each for each in designs if each.battery), key=self.score, default=None)
            if best is None or (upwards := self._way_to_widen(best)) is None:
                break
            self.axes["battery"] = with_subsidy_limits(widened(self.axes["battery"], upwards), question)
            designs = self._search()
        if not question.searches_power or self.axes["battery"].is_listed:
            return designs
        by_tariff = (
            [each for each in designs if each.battery and each.tariff_index == at] for at in self._tariffs
        )
        moved = [self._with_both_sizes_moved(max(each, key=self.score)) for each in by_tariff if each]
        return sorted({*designs, *moved}, key=Design.place_in_list)

    def _with_both_sizes_moved(self, start: Design) -> Design:
        capacities, c_rates, tried = self.axes["battery"].sizes, self._c_rates.sizes, [start]

        def worth(capacity_kwh: float, power_kw: float) -> float:
            c_rate = min(max(power_kw / capacity_kwh, c_rates[0]), c_rates[-1])

            def design(kwh: float) -> Design:
                return self._at_c_rate(start, start.added_pv_kw, float(f"{kwh:.3g}"), c_rate)

            kwh = min(max(capacity_kwh, capacities[0]), capacities[-1])
            if not self.limits.meets_target(design(kwh)):
                least_kwh = self._least_kwh(start, start.added_pv_kw, c_rate)
                kwh = least_kwh if least_kwh < math.inf else kwh
            tried.append(design(largest_size(lambda each: self.limits.fits(design(each)), kwh) or kwh))
            # Sizes beyond a limit are valued at the limit, less a little so that the search comes back.
            beyond = abs(math.log(capacity_kwh / tried[-1].capacity_kwh)) + abs(
                math.log(power_kw / capacity_kwh / c_rate)
            )
            return self.score(tried[-1]) - _PENALTY_SHARE * beyond * tried[-1].price

        best_pair(worth, start.capacity_kwh, USUAL_C_RATE * start.capacity_kwh)
        return max(filter(self.limits.fits, tried), key=self.score)

    def _way_to_widen(self, best: Design) -> bool | None:
        sizes = self.axes["battery"].sizes
        if not self.limits.meets_target(best):
            return None
        if best.capacity_kwh >= sizes[-1]:
            return True
        # A smaller battery saves no more, and still has the fixed price to cover.
        earned = self.valuation.value(best).parts["battery"].present_value("saving")
        smallest = self.cheapest(TODAY, 0, SMALLEST_SOLD_KWH).assets["battery"]
        could_pay = earned > self.valuation.present_cost(smallest)
        return False if SMALLEST_SOLD_KWH < best.capacity_kwh <= sizes[0] and could_pay else None

    def _search(self) -> list[Design]:
        found = ((self._base(at, kw), sizes) for at in self._tariffs for kw, *sizes in self._sizes(at))
        fitting = ((base, sizes) for base, sizes in found if self.limits.fits(self.cheapest(base, *sizes)))
        designs = {each for base, sizes in fitting for each in self.at_each_power(base, *sizes)}
        return sorted(filter(self.limits.fits, designs), key=Design.place_in_list)

    def _sizes(self, tariff_index: int) -> Sequence[Sizes]:
        axes = list(self.axes.values())
        if all(axis.is_listed for axis in axes):
            return list(product(*([0.0, *axis.sizes] for axis in axes)))

        def worth(sizes: Sizes) -> float:
            return self.score(self.sized(self._base(tariff_index, sizes[0]), *sizes[1:]))

        def bounds(chosen: Sizes) -> Bounds:
            if not chosen:
                return Bounds(self._most_generator_kw(TODAY))
            base = self._base(tariff_index, chosen[0])
            if len(chosen) == 1:
                return Bounds(self.most_kw(base))
            least_kwh = 0.0 if self.axes["battery"].is_listed else self._least_kwh(base, chosen[1])
            return Bounds(self.most_kwh(base, chosen[1]), least_kwh)

        return best_sizes(worth, axes, bounds)

    def _most(self, part: AnyPart, design: Callable[[float], Design]) -> float:
        """The largest size within the limits. Infinite if they cut no size off."""
        sizes = self.axes[part].sizes
        if not sizes or self.limits.fits(design(sizes[-1])):
            return math.inf
        return largest_size(lambda size: self.limits.fits(design(size)), sizes[-1])

    def _most_generator_kw(self, beside: Design) -> float:
        return self._most("generator", lambda kw: replace(beside, generator=self._offers.generator(kw)))

    def most_kw(self, base: Design) -> float:
        return self._most("pv", lambda kw: self.cheapest(base, kw))

    def most_kwh(self, base: Design, added_kw: float) -> float:
        return self._most("battery", lambda kwh: self.cheapest(base, added_kw, kwh))

    def _least_kwh(self, base: Design, added_kw: float, c_rate: float = USUAL_C_RATE) -> float:
        """The least capacity that meets the target, at the highest power listed. Infinite if none does.

        On the grid, the default capacities are then made to go beyond it.
        """
        question, axis = self._question, self.axes["battery"]

        def is_enough(kwh: float) -> bool:
            if question.searches_power:
                return self.limits.meets_target(self._at_c_rate(base, added_kw, kwh, c_rate))
            return self.limits.meets_target(
                self.on_base(base, added_kw, kwh, max(question.powers_kw or [], default=None))
            )

        if not question.has_target or not axis.sizes or is_enough(axis.sizes[0]):
            return 0.0
        ample_kwh = LARGEST_CAPACITY_KWH if question.grid.connected else axis.sizes[-1]
        if not is_enough(ample_kwh):
            return math.inf
        self._last_least_kwh = least_size(is_enough, ample_kwh, self._last_least_kwh or axis.sizes[-1] / 2)
        if question.grid.connected:
            # The climb holds the axis, so it is changed in place.
            axis.sizes = with_room_above(axis, self._last_least_kwh).sizes
        return self._last_least_kwh

    def _with_best_generator(self, quote: Design) -> Design:
        def design(power_kw: float) -> Design:
            return replace(quote, generator=self._offers.generator(power_kw))

        found_kw = self.axes["generator"].best(
            lambda kw: self.score(design(kw)), Bounds(self._most_generator_kw(quote))
        )
        return max(quote, design(found_kw), key=self.score) if found_kw else quote

    def _quoted(self, tariff_index: int) -> list[Design]:
        """The quotes, and the most promising pairs of one for panels with one for a battery."""
        quotes = [quote.on(tariff_index) for quote in self._offers.quoted]
        panels, batteries = (
            [each for each in quotes if not each.battery],
            [each for each in quotes if not each.pv],
        )

        def promise(design: Design) -> tuple[bool, float]:
            design = self._with_best_generator(design)
            return self.limits.allow(design), self.score(design)

        def best_beside(quote: Design, others: list[Design]) -> Design:
            return max(others, key=lambda each: promise(joined(quote, each)))

        pairs = [joined(*pair) for pair in product(panels, batteries)]
        if len(pairs) > _ALL_PAIRS_UP_TO:
            cheapest = min(batteries, key=lambda each: each.capital_cost)
            fitting = [each for each in panels if self.limits.fits(joined(each, cheapest))] or panels
            pairs = []
            # A battery favours more panels than pay best alone, so the climb starts from both ends.
            for start in (
                max(fitting, key=self.valuation.worth),
                max(fitting, key=lambda each: each.added_pv_kw),
            ):
                battery = best_beside(start, batteries)
                pv = best_beside(battery, panels)
                pairs += [
                    *(joined(pv, each) for each in batteries),
                    *(joined(each, battery) for each in panels),
                ]
        best_pairs = sorted(dict.fromkeys(pairs), key=promise, reverse=True)[:_JOINED_REPORTED]
        return [self._with_best_generator(each) for each in quotes + best_pairs]

    def _around(self, best: Design) -> Iterator[Design]:
        """Other batteries beside the best PV, with the nearest to paying if none does, and other PV alone.

        Where a target rules that out, the other PV is beside the best battery.
        """

        def design(added_kw: float, capacity_kwh: float) -> Design:
            return self.sized(best, added_kw, capacity_kwh)

        def share_earned(design: Design) -> float:
            cost = self.valuation.present_cost(design.assets["battery"])
            return (self.valuation.value(design).parts["battery"].net_present_value + cost) / max(cost, 1e-9)

        pv, battery, added_kw = self.axes["pv"], self.axes["battery"], best.added_pv_kw
        most_kw, most_kwh = self.most_kw(best), self.most_kwh(best, added_kw)
        if not self._question.grid.connected:  # its default sizes go far beyond any that is worth showing
            most_kw, most_kwh = (
                min(most_kw, 2 * added_kw or math.inf),
                min(most_kwh, 2 * best.capacity_kwh or math.inf),
            )
        if self._question.searches_power and best.power_kw:
            yield from self._around_in_power(best)
        else:
            yield from (design(added_kw, size) for size in spread(battery, most_kwh))
        yield design(added_kw, 0.0)
        if best.battery and self._question.has_target:
            yield from (replace(best, pv=self._offers.sized(size).pv) for size in spread(pv, most_kw))
        else:
            yield from (design(size, 0.0) for size in spread(pv, most_kw))
        if not best.battery and (
            nearest := battery.best(lambda size: share_earned(design(added_kw, size)), Bounds(most_kwh))
        ):
            yield design(added_kw, nearest)

    def _around_in_power(self, best: Design) -> Iterator[Design]:
        """A cross through the best: other powers at its capacity, and other capacities at its power."""
        for factor in _OTHER_POWERS:
            kwh, kw = (float(f"{factor * (each or 0):.3g}") for each in (best.capacity_kwh, best.power_kw))
            yield self.on_base(best, best.added_pv_kw, best.capacity_kwh, kw)
            if not self.axes["battery"].is_listed:
                yield self.on_base(best, best.added_pv_kw, kwh, best.power_kw)


def spread(axis: Axis, limit: float) -> Sequence[float]:
    """Evenly spaced, where the search's sizes grow in proportion."""
    if axis.is_listed or not (sizes := up_to(axis.sizes, limit)):
        return axis.sizes
    aims = (sizes[-1] * (step / SIZES_SPREAD) ** 1.5 for step in range(1, SIZES_SPREAD + 1))
    return sorted({min(sizes, key=lambda size: abs(size - aim)) for aim in aims})
