"""The best design, and for each part that it lacks, the design that comes nearest to beating it."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from sizing.appraisal.designs import Design
from sizing.appraisal.money.schema import AnyPart
from sizing.appraisal.search.shortlist import Shortlist
from sizing.appraisal.valuation import CENT


class Hopeful(NamedTuple):
    design: Design
    winning_price: float
    """The price of one of its parts, before subsidy, under which it would be the best choice."""


class Choice:
    def __init__(self, shortlist: Shortlist) -> None:
        self.shortlist, self.valuation, self.limits = shortlist, shortlist.valuation, shortlist.limits
        self.question = self.valuation.question
        self.best = shortlist.best_of(shortlist.reported)

    def best_on(self, tariff_index: int) -> Design:
        return self.shortlist.best_of(
            [each for each in self.shortlist.reported if each.tariff_index == tariff_index],
            Design(tariff_index),
        )

    def best_without(self, part: AnyPart) -> Design | None:
        """None if the target cannot be met without it."""
        best = self.shortlist.best_of([each for each in self.shortlist.reported if part not in each.assets])
        return best if self.limits.allow(best) else None

    def gain(self, design: Design) -> float:
        """In net present value, over the best."""
        return (
            self.valuation.value(design).net_present_value - self.valuation.value(self.best).net_present_value
        )

    @cached_property
    def nearest(self) -> Design | None:
        """Of those reported: the battery nearest to paying, or if none would, the panels."""
        if self.best.battery or self.shortlist.closest or not self.question.grid.connected:
            return None
        allowed = list(filter(self.limits.allow, self.shortlist.reported))
        hopeful = self.hopeful("battery", allowed) or (None if self.best.pv else self.hopeful("pv", allowed))
        return hopeful.design if hopeful else None

    def hopeful(
        self, part: AnyPart, designs: Iterable[Design], budget: float | None = None
    ) -> Hopeful | None:
        """The design whose part has the smallest share of its price to fall. None if not even free will do.

        Sizes that change the best's other part too are a last resort. `budget` replaces the request's.
        """

        def promise(hopeful: Hopeful) -> tuple[bool, float]:
            design, best = hopeful.design, self.best
            keeps_the_rest = design.pv == best.pv if part == "battery" else design.battery == best.battery
            return keeps_the_rest or bool(design.quote_indexes), hopeful.winning_price / design.assets[
                part
            ].price

        found = []
        for design in designs:
            if (asset := design.assets.get(part)) and asset.price and self.limits.allow_at_any_price(design):
                to_pay = self.valuation.present_cost(asset) + self.gain(design)
                to_afford = (
                    asset.capital_cost
                    + (self.limits.budget if budget is None else budget)
                    - design.capital_cost
                )
                if min(to_pay, to_afford) >= CENT:
                    price = min(self.valuation.price_at(to_pay, asset), asset.terms.price_leaving(to_afford))
                    found.append(Hopeful(design, price))
        return max(found, key=promise, default=None)
