"""Why a part is not in the best choice.

A limit or a rule is named only if running the appraisal again without it changes the answer.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sizing.appraisal.designs import TODAY, Design, Limits
from sizing.appraisal.homes import can_sell_dearer, has_prices_to_follow
from sizing.appraisal.money.schema import AnyPart
from sizing.appraisal.offers import USUAL_C_RATE, joined
from sizing.appraisal.periods import main_period
from sizing.appraisal.results import Reason
from sizing.appraisal.search.climb import Axis, Bounds
from sizing.appraisal.search.shortlist import Shortlist
from sizing.appraisal.valuation import CENT, Valuation
from sizing.appraisal.verdict.choice import Choice
from sizing.appraisal.verdict.wording import (
    about,
    battery_size,
    capitalised,
    on_date,
    said_together,
    subject_for,
)
from sizing.core.errors import InputError
from sizing.core.messages import money, sentence, size
from sizing.core.schema import Sentence
from sizing.tariffs.schema import NETTED, Tariff

# With no price at all by the kW, power would no longer be searched.
_FREE: dict[AnyPart, dict[str, float | None]] = {
    "battery": {"per_kwh": 0.0, "per_kw": 1e-9, "per_nameplate_kwh": None, "fixed": 0.0},
    "pv": {"pv_per_kw": 0.0, "pv_fixed": 0.0},
}
# These bound the runs that a reason takes. Chosen by judgement.
_MOST_QUOTES_RUN_AGAIN, _SIZES_ADDED_TO_BEST = 6, 8
# Under this share of the import, a surplus is no more than a battery's own standby would use.
_NEGLIGIBLE_SURPLUS_SHARE = 0.01


def reasons_for(choice: Choice) -> list[Reason]:
    if choice.shortlist.closest:
        return []
    question = choice.question
    may_buy_generator = not question.grid.connected and not choice.valuation.homes.owned_generator_kw
    offered: list[AnyPart] = [*question.parts, "generator"] if may_buy_generator else [*question.parts]
    parts = [part for part in offered if part not in choice.best.assets]
    found = [Reason(part=part, **dict(each)) for part in parts for each in _Inquiry(choice, part).findings()]
    return said_together(found, choice.valuation.offers)


def _rounded_down(price: float) -> float:
    """To what a sentence shows, so that "under" stays true."""
    return math.floor(price + 1e-6) if price >= 100 else math.floor(100 * price + 1e-6) / 100


def _without_netting(tariff: Tariff) -> Tariff:
    plain = {"metering": "net_billing"}
    return tariff.model_copy(
        update=plain | {"changes": [each.model_copy(update=plain) for each in tariff.changes]}
    )


def _top_of(by_size: dict[float, Design], valuation: Valuation) -> list[Design]:
    """Found by a climb, so that few are run."""
    top = Axis(list(by_size), False).best(lambda each: valuation.worth(by_size[each]), Bounds())
    return [by_size[top]] if top else []


class _Inquiry:
    def __init__(self, choice: Choice, part: AnyPart) -> None:
        self._choice, self._part, self._valuation = choice, part, choice.valuation
        self._subject = capitalised(subject_for(part, choice.valuation.offers))
        self._tried = [each for each in choice.shortlist.reported if part in each.assets]

    def findings(self) -> list[Sentence]:
        if of_limits := list(self._limits()):
            return of_limits
        if not self._fitting:
            return [self._not_tried()]
        if not self._choice.question.grid.connected:
            return [self._costs_more()]
        if not self._choice.hopeful(self._part, filter(self._choice.limits.allow, self._tried)):
            self._tried += self._best_if_free()
        of_rules = [*self._dispatch(), *self._netting()] if self._part == "battery" else []
        of_money = [*self._further_costs(), *self._price()]
        return [*of_rules, *of_money] or [self._no_gain()]

    def _added_to_best(self) -> list[Design]:
        """The best with each size of the part, or with each quote for it alone, whatever the budget."""
        best, offers, part = self._choice.best, self._valuation.offers, self._part
        if part == "generator":
            return [
                replace(best, generator=offers.generator(kw))
                for kw in self._choice.shortlist.axes[part].sizes
            ]
        if not best.quote_indexes:
            sizes = self._choice.shortlist.axes[part].sizes
            pairs = (
                (size, best.capacity_kwh) if part == "pv" else (best.added_pv_kw, size) for size in sizes
            )
            return [self._sized(best.tariff_index, *pair) for pair in pairs]
        alone = (each.on(best.tariff_index) for each in offers.quoted if each.assets.keys() == {part})
        return [replace(joined(best, each), generator=best.generator) for each in alone]

    def _sized(self, tariff_index: int, added_kw: float, capacity_kwh: float) -> Design:
        """Where there is a choice of power, with the best's, or the nearest to a usual one."""
        question, power_kw = self._choice.question, self._choice.best.power_kw
        usual_kw = float(f"{USUAL_C_RATE * capacity_kwh:.3g}")
        choices_kw = question.powers_kw or [usual_kw] * question.searches_power
        power_kw = power_kw or min(choices_kw, key=lambda each: abs(each - usual_kw), default=None)
        return self._choice.shortlist.on_base(
            self._choice.best.on(tariff_index), added_kw, capacity_kwh, power_kw
        )

    def _best_if_free(self) -> list[Design]:
        """At their real prices. A free part may be worth most beside another size of the other part."""
        choice, part = self._choice, self._part
        free = Shortlist(self._valuation.with_costs(_FREE[part]), choice.limits).found
        sized = (each for each in free if part in each.assets and not each.quote_indexes)
        priced = [
            self._valuation.offers.sized(each.added_pv_kw, each.capacity_kwh, each.power_kw).on(
                each.tariff_index
            )
            for each in sized
        ]
        added = self._added_to_best()
        return priced + added[:: 1 if choice.best.quote_indexes else len(added) // _SIZES_ADDED_TO_BEST + 1]

    def _about(self, design: Design) -> dict[str, Any]:
        return about(design, self._valuation.offers) | {"subject": self._subject}

    @property
    def _fitting(self) -> list[Design]:
        """Those with the part that fit the roof and meet any target, within the budget or not."""
        return list(filter(self._choice.limits.allow_at_any_price, self._tried))

    def _limits(self) -> Iterator[Sentence]:
        limits, searches_pv = self._choice.limits, not self._choice.shortlist.axes["pv"].is_listed
        # That a battery would pay beside more panels than fit is no help, and takes a search to find.
        asks_of_roof = limits.room_kw < math.inf and not (searches_pv and self._choice.best.pv)
        by_budget = limits.budget < math.inf and self._best_within(limits._replace(budget=math.inf))
        by_roof = asks_of_roof and self._best_within(limits._replace(room_kw=math.inf))
        if by_budget:
            least = self._least_budget()
            yield sentence(
                "over_budget",
                "{subject} is ruled out by the budget of {budget:money}.{least} With {budget_needed:money} "
                "to spend, the best choice would be {choice}, worth {gain:money} more over its life.",
                **by_budget,
                least_budget=least,
                least=f" A budget of {money(least)} would be enough for it to pay."
                * (least < by_budget["budget_needed"]),
            )
        if by_roof:
            yield sentence(
                "over_roof",
                "{subject} is ruled out by the room on the roof, {room_kw:size} kWp of new panels. With room "
                "for {added_pv_kw:size} kWp, the best choice would be {choice}, worth {gain:money} more over "
                "its life.",
                **by_roof,
            )
        has_both = asks_of_roof and limits.budget < math.inf and not (by_budget or by_roof)
        if has_both and (by_both := self._best_within(limits._replace(budget=math.inf, room_kw=math.inf))):
            yield sentence(
                "over_budget_and_roof",
                "{subject} is ruled out by the budget and the roof together. With {budget_needed:money} to "
                "spend and room for {added_pv_kw:size} kWp, the best choice would be {choice}, worth "
                "{gain:money} more over its life.",
                **by_both,
            )

    def _least_budget(self) -> int:
        """For a design with the part that beats the best. Sizes are tried from the smallest."""
        choice = self._choice
        designs = [*self._tried, *self._added_to_best()]
        beyond = [
            each for each in designs if choice.limits.has_room_for(each) and not choice.limits.affords(each)
        ]
        beyond.sort(key=lambda each: each.capital_cost)
        better = (each for each in beyond if choice.limits.meets_target(each) and choice.gain(each) > CENT)
        return math.ceil(next(better).capital_cost - CENT)

    def _best_within(self, limits: Limits) -> dict[str, Any] | None:
        """The params of the best design within wider limits, if it has the part."""
        # With no room for panels, the request need not say enough to model them.
        with contextlib.suppress(InputError):
            wider = Shortlist(self._valuation, limits)
            self._tried += [each for each in wider.found if self._part in each.assets]
            best = wider.best_of(wider.found)
            gain = self._choice.gain(best)
            if self._part in best.assets and gain > CENT and not self._choice.limits.allow(best):
                needed = {"gain": gain, "budget_needed": math.ceil(best.capital_cost - CENT)}
                return (
                    self._about(best)
                    | {"budget": self._choice.limits.budget, "room_kw": self._choice.limits.room_kw}
                    | needed
                )
        return None

    def _not_tried(self) -> Sentence:
        found = [each for each in (*self._tried, *self._choice.shortlist.found) if self._part in each.assets]
        if any(map(self._choice.limits.has_room_for, found)):
            return sentence(
                "misses_target",
                "{subject} is in no choice that meets the target, of those on offer{within}.",
                subject=self._subject,
                within=" within the budget" * (self._choice.limits.budget < math.inf),
            )
        if self._tried:
            return sentence(
                "no_room",
                "{subject} is not on offer in any size that fits on the roof, and more room alone would not "
                "make it the best choice.",
                subject=self._subject,
            )
        return sentence("not_tried", "{subject} was not tried.", subject=self._subject)

    def _costs_more(self) -> Sentence:
        """With no grid there is no bill to lower, so a part is left out only since supply is cheaper without
        it."""
        design = max(self._fitting, key=self._choice.gain)
        return sentence(
            "costs_more",
            "{subject} would not make the supply cheaper: the best found with it, {choice}, costs "
            "{loss:money} more over its life.",
            **self._about(design),
            loss=-self._choice.gain(design),
        )

    def _price(self) -> Iterator[Sentence]:
        choice, part = self._choice, self._part
        hopeful = choice.hopeful(part, filter(choice.limits.allow, choice.shortlist.reported))
        if not (hopeful := hopeful or choice.hopeful(part, self._fitting, math.inf)):
            return
        design, best, asset = hopeful.design, choice.best, hopeful.design.assets[part]
        cost_then = (
            design.capital_cost
            - asset.capital_cost
            + hopeful.winning_price
            - asset.terms.on(hopeful.winning_price)
        )
        others = {name: each for name, each in design.assets.items() if name != part}
        is_addition = (design.tariff_index, others) == (best.tariff_index, best.assets)
        if is_addition and len(design.quote_indexes) == 2:
            design = self._valuation.offers.quoted[design.quote_indexes[part == "battery"]]
        elif is_addition and not design.quote_indexes:
            design = self._valuation.offers.sized(
                design.added_pv_kw * (part == "pv"),
                design.capacity_kwh * (part == "battery"),
                design.power_kw,
            )
        found = self._about(design) | {
            "offered": "Batteries" if part == "battery" else "New panels",
            "outcome": "pay"
            if best == TODAY or (is_addition and len(design.assets) == 1)
            else "be the best choice",
            "break_even_price": _rounded_down(design.price - asset.price + hopeful.winning_price),
            "price": design.price,
            "part_price": asset.price,
            "battery_price": design.battery and design.battery.price,
        }
        if is_addition and not design.quote_indexes:
            found["choice"] = (
                battery_size(design, self._valuation.offers)
                if design.battery
                else f"{size(design.added_pv_kw)} kWp"
            )
        if cost_then <= choice.limits.budget + CENT:
            yield sentence(
                "too_dear",
                "{offered} are too dear: the nearest, {choice}, would {outcome} at an installed price under "
                "{break_even_price:money} rather than {price:money}.",
                **found,
            )
        else:
            yield sentence(
                "too_dear_and_over_budget",
                "{offered} are too dear, and beyond the budget too: the nearest, {choice}, would pay at an "
                "installed price under {break_even_price:money} rather than {price:money}, and at that price "
                "the budget would have to be {budget_needed:money}.",
                **found,
                budget_needed=math.ceil(cost_then),
            )

    def _gain_without(self, design: Design, *lines: str) -> float:
        """Over the best, if neither had these lines of the cash flow."""
        own, best = (self._valuation.value(each).parts for each in (design, self._choice.best))
        # Upkeep and replacements are each part's own, but one loan pays for all.
        lost = sum(own[self._part].present_value(line) for line in lines if line != "loan")
        for parts, sign in ((own, 1), (best, -1)) if "loan" in lines else ():
            lost += sign * sum(each.present_value("loan") for each in parts.values())
        return self._choice.gain(design) - lost

    def _best_without(self, line: str) -> dict[str, Any] | None:
        """The params of a design that only this line keeps from being the best choice."""
        allowed = filter(self._choice.limits.allow, self._fitting)
        design = max(allowed, key=lambda each: self._gain_without(each, line), default=None)
        if design and self._gain_without(design, line) > CENT >= self._choice.gain(design):
            return self._about(design)
        return None

    def _further_costs(self) -> Iterator[Sentence]:
        part, valuation = self._part, self._valuation
        if found := self._best_without("upkeep"):
            yield sentence("upkeep", "With no upkeep, {choice} would pay.", **found, would_pay=True)
        elif not self._choice.hopeful(part, self._fitting, math.inf) and any(
            self._gain_without(each, "upkeep", "replacement") + valuation.present_cost(each.assets[part])
            > CENT
            for each in self._fitting
        ):
            yield sentence(
                "upkeep",
                "{subject} would gain less than it costs to keep running, so it would not pay even if it "
                "were free.",
                subject=self._subject,
                would_pay=False,
            )
        if found := self._best_without("replacement"):
            yield sentence("replacement", "With nothing to replace, {choice} would pay.", **found)
        if found := self._best_without("loan"):
            yield sentence(
                "loan", "The loan's interest takes the gain: bought outright, {choice} would pay.", **found
            )

    def _no_gain(self) -> Sentence:
        """For a part that would not be in the best choice even if it were free, and had no upkeep."""
        valuation, best = self._valuation, self._choice.best
        year = valuation.years[main_period(best, valuation).chosen]
        has_surplus = year.spare_kwh > _NEGLIGIBLE_SURPLUS_SHARE * year.lacking_kwh
        eras = valuation.homes.home(best.tariff_index).eras
        if self._part == "battery" and not has_surplus and not any(map(has_prices_to_follow, eras)):
            return sentence(
                "nothing_to_store",
                "With next to no spare {made} and one price at all hours, a battery has nothing cheap to "
                "store. It would not pay even if it were free.",
                spare_kwh=year.spare_kwh,
                made=valuation.homes.recorded.generation_in_words,
            )
        if any(
            valuation.value(each).parts[self._part].present_value("saving") > CENT for each in self._fitting
        ):
            return sentence(
                "outdone",
                "{subject} would lower the bill, but no choice that has it would be the best even if it were "
                "free.",
                subject=self._subject,
            )
        return sentence(
            "no_gain",
            "{subject} would not lower the bill at these prices, so it would not pay even if it were free.",
            subject=self._subject,
        )

    def _dispatch(self) -> Iterator[Sentence]:
        question, homes = self._choice.question, self._valuation.homes

        could_earn_more = can_sell_dearer if question.dispatch == "time_of_use" else has_prices_to_follow
        tariffs = [
            at for at in range(len(question.tariffs)) if any(map(could_earn_more, homes.home(at).eras))
        ]
        if question.dispatch in ("predictive", "optimal") or not tariffs:
            return
        other = Valuation(
            question.model_copy(update={"dispatch": "predictive"}), homes, self._valuation.years.on_run
        )
        if not (found := self._best_battery(other, tariffs)):
            return
        if found["gain"] > CENT:
            yield sentence(
                "dispatch",
                "With a controller that follows the prices, {choice} would pay: it would save "
                "{yearly_saving:money} a year, and be worth {gain:money} more over its life.",
                **found,
            )
        elif found["yearly_saving"] > CENT and not self._choice.hopeful("battery", self._fitting, math.inf):
            yield sentence(
                "dispatch_and_price",
                "A battery earns only with a controller that follows the prices, and even then is too dear: "
                "{choice} would save {yearly_saving:money} a year.",
                **found,
            )

    def _netting(self) -> Iterator[Sentence]:
        question, homes, index = self._choice.question, self._valuation.homes, self._choice.best.tariff_index
        if not (netted := [each for each in homes.terms(index) if each.terms.metering in NETTED]):
            return
        starts = netted[0].from_date if netted[0].from_year else None
        with contextlib.suppress(InputError):
            plain = homes.on_tariffs([_without_netting(tariff) for tariff in question.tariffs])
            found = self._best_battery(Valuation(question, plain, self._valuation.years.on_run), [index])
            earns_only_then = (
                found
                and found["yearly_saving"] > CENT
                and not self._choice.hopeful("battery", self._fitting, math.inf)
            )
            if found and (found["gain"] > CENT or earns_only_then):
                later = (each for each in homes.terms(index) if each.from_year > netted[-1].from_year)
                ends = next((each.from_date for each in later), None)
                yield sentence(
                    "netting",
                    "With netting{since}, the grid already keeps spare {made} for you. Without it, {choice} "
                    "would save {yearly_saving:money} a year{outcome}.{ending}",
                    **found,
                    since=f" from {on_date(starts)}" if starts else "",
                    netting_ends=ends,
                    ending=f" Ask again before it ends, on {on_date(ends)}." if ends else "",
                    made=homes.recorded.generation_in_words,
                    outcome=" and pay"
                    if found["gain"] > CENT
                    else ", though it would still not be the best choice",
                )

    def _best_battery(self, other: Valuation, tariffs: list[int]) -> dict[str, Any] | None:
        """Under other rules, beside the best's panels: the params of the battery that gains most."""
        choice, offers = self._choice, self._valuation.offers
        best, sizes = choice.best, choice.shortlist.axes["battery"].sizes
        quotes = [each for each in self._fitting if each.quote_indexes and choice.limits.allow(each)]
        quotes.sort(key=lambda each: each.assets["battery"].capital_cost / each.capacity_kwh)
        designs = [each for each in quotes if each.tariff_index in tariffs][:_MOST_QUOTES_RUN_AGAIN]
        added_kw = 0.0 if best.quote_indexes else best.added_pv_kw
        most_kwh = choice.shortlist.most_kwh(TODAY, added_kw)
        for at in tariffs:
            beside = {size: self._sized(at, added_kw, size) for size in sizes if size <= most_kwh}
            designs += filter(choice.limits.meets_target, _top_of(beside, other))
        if not designs:
            return None
        design = max(designs, key=other.worth)
        rivals = [
            each for each in choice.shortlist.reported if choice.limits.allow(each) and not each.battery
        ]
        for at in range(len(choice.question.tariffs)):
            panels = {size: offers.sized(size).on(at) for size in choice.shortlist.axes["pv"].sizes}
            rivals += _top_of(
                {size: each for size, each in panels.items() if choice.limits.allow(each)}, other
            )
        run = main_period(design, other).chosen
        saving = other.years[run._replace(new_battery=None)].cost - other.years[run].cost
        return self._about(design) | {
            "gain": other.worth(design) - max(other.worth(each) for each in rivals),
            "yearly_saving": saving,
        }
