"""The sentences about a target that nothing within the limits meets.

A remedy is named only if running the search again with it meets the target.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

from sizing.appraisal.designs import TODAY
from sizing.appraisal.offers import USUAL_C_RATE
from sizing.appraisal.results import InvestmentOption
from sizing.appraisal.schema import Question
from sizing.appraisal.search.shortlist import Shortlist
from sizing.appraisal.targets.off_grid import OffGridValuation
from sizing.appraisal.valuation import CENT
from sizing.appraisal.verdict.choice import Choice
from sizing.appraisal.verdict.supply import poor_year_in_words, unserved_in_words
from sizing.appraisal.verdict.targets import searched_again, target_clause
from sizing.appraisal.verdict.wording import about, called
from sizing.core.errors import InputError
from sizing.core.messages import money, sentence
from sizing.core.schema import Sentence
from sizing.simulation.outages.target import share_in_words


def out_of_reach(choice: Choice, closest: InvestmentOption, within: str) -> Iterator[Sentence]:
    """The headline where nothing meets the target, and what it would take."""
    design, valuation, outcome = choice.shortlist.closest or TODAY, choice.valuation, ""
    if closest.off_grid and isinstance(valuation, OffGridValuation):
        share = unserved_in_words(closest.off_grid.unserved_share_high)
        outcome = f"leaves {share} unserved {poor_year_in_words(valuation, design)}"
    elif closest.outage_reserve:
        share = share_in_words(closest.outage_reserve.share_if_kept_full)
        outcome = f"lasts {share} of them if it is kept full"
    yield sentence(
        "target_out_of_reach",
        "nothing that was tried{within} {meets}.{nearest}",
        **about(design, valuation.offers) | target_clause(choice),
        within=within,
        nearest=f" The nearest, {called(design, valuation.offers)}, {outcome}." * bool(design.assets),
    )
    yield from _remedy(choice)


def _any_size(question: Question) -> dict[str, Any]:
    """The changes that let every size be searched, but for panels where the request rules them out."""
    battery = question.battery.model_copy(
        update={"power_kw": None, "c_rate": max(question.battery.c_rate or 0, USUAL_C_RATE)}
    )
    changes = {"capacities_kwh": None, "powers_kw": None, "quotes": None, "battery": battery}
    if question.grid.connected:
        return changes | {"added_pv_kw": question.added_pv_kw or []}
    is_open = question.generator and not question.generator.owned
    generator = question.generator and question.generator.model_copy(
        update={"power_kw": None, "fuel_per_hour": None}
    )
    return changes | {"added_pv_kw": None} | ({"generator": generator} if is_open else {})


def _remedy(choice: Choice) -> Iterator[Sentence]:
    question, limits = choice.question, choice.limits
    no_budget, no_limits = (
        limits._replace(budget=math.inf),
        limits._replace(budget=math.inf, room_kw=math.inf),
    )
    any_size = _any_size(question)
    has_own_sizes = any(getattr(question, name) != value for name, value in any_size.items())
    trials = [
        (has_own_sizes and limits.budget < math.inf, limits, any_size),
        (limits.budget < math.inf, no_budget, {}),
        (has_own_sizes, no_budget, any_size),
        (limits.room_kw < math.inf, no_limits, any_size if has_own_sizes else {}),
    ]
    for wider, changes in ((wider, changes) for applies, wider, changes in trials if applies):
        with contextlib.suppress(InputError):  # with no room for panels, the request need not model them
            search = searched_again(choice, wider, **changes)
            if search.closest is None:
                yield _what_it_takes(choice, search, bool(changes))
                return
    if not question.grid.connected and not question.generator:
        yield sentence(
            "needs_generator",
            "The search went up to {added_pv_kw:size} kWp and {capacity_kwh:size} kWh. Add a generator, or "
            "allow more unserved load.",
            added_pv_kw=max(choice.shortlist.axes["pv"].sizes, default=0),
            capacity_kwh=max(choice.shortlist.axes["battery"].sizes, default=0),
        )


def _what_it_takes(choice: Choice, search: Shortlist, has_other_sizes: bool) -> Sentence:
    best, limits = search.best_of(search.found), choice.limits
    cheapest = Shortlist(search.valuation, search.limits, lambda each: -each.capital_cost)
    least_budget = math.ceil(cheapest.best_of([best, *cheapest.found]).capital_cost - CENT)
    needs = ["other sizes"] * has_other_sizes + ["a larger budget"] * (not limits.affords(best))
    needs += ["more room for panels"] * (not limits.has_room_for(best))
    with_power = (
        f", with {best.power_kw:g} kW,"
        if has_other_sizes and best.power_kw and not search.valuation.offers.chooses_power
        else ""
    )
    return sentence(
        "what_it_takes",
        "With {needs:list}, {choice}{with_power} would meet it, and costs {capital_cost:money}.{least}",
        **about(best, search.valuation.offers),
        needs=needs or ["other sizes"],
        with_power=with_power,
        least_budget=least_budget,
        least=f" A budget of {money(least_budget)} would be enough, for a choice that is worth less."
        * (limits.budget < least_budget < best.capital_cost - 1),
    )
