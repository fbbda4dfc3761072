"""The sentences about a target for power cuts that is met: the reserve to set, and what it costs."""

from collections.abc import Iterator

from sizing.appraisal.designs import TODAY
from sizing.appraisal.results import InvestmentOption
from sizing.appraisal.valuation import CENT
from sizing.appraisal.verdict.choice import Choice
from sizing.appraisal.verdict.targets import searched_again, target_clause
from sizing.appraisal.verdict.wording import about, called, span
from sizing.core.messages import money, sentence
from sizing.core.schema import Sentence
from sizing.simulation.outages.target import of_worst_month, share_in_words


def of_reserve(choice: Choice, best: InvestmentOption) -> Iterator[Sentence]:
    """What to set for power cuts, what that costs, and where it falls short."""
    outage, reserve = choice.question.outage, best.outage_reserve
    if not (reserve and reserve.meets_target):
        return
    has_both = best.capacity_kwh and choice.valuation.offers.adds_to_a_battery
    params = (
        dict(reserve)
        | target_clause(choice)
        | {
            "share_of_outages": reserve.share_of_outages,
            "battery": "each battery"
            if has_both
            else "the battery"
            if best.capacity_kwh
            else "the battery that you have",
            # The headline has named the cuts, unless nothing is bought.
            "result": f"it {target_clause(choice)['meets']}"
            if choice.best == TODAY
            else f"it lasts {share_in_words(reserve.share_of_outages)} of those cuts",
        }
    )
    if not reserve.reserve_soc:
        yield sentence("no_reserve_needed", "With no reserve in {battery}, {result}.", **params)
    else:
        yield sentence(
            "outage_reserve",
            "Keep {percent:g}% of {battery} in reserve, and {result}. That reserve {cost}.",
            **params,
            percent=round(100 * reserve.reserve_soc, 1),
            cost=f"costs {money(reserve.cost_per_year)} a year, which the bills here include"
            if reserve.cost_per_year > CENT
            else "adds nothing to the bill",
        )
    yield from of_worst_month(outage, reserve.worst_month)
    if (
        best.battery
        and (share := reserve.share_at_end_of_life) is not None
        and share < outage.share_of_outages
    ):
        yield sentence(
            "aged_below_target",
            "By the end of its life, after {life}, ageing takes its share of all those cuts down to {share}.",
            life=span(best.battery.lifetime_years),
            share=share_in_words(share),
            share_of_outages=share,
        )
    # Where today's battery is given a reserve, today's bill is not that of the other appraisal.
    if not choice.limits.meets_target(TODAY):
        yield from _cost_of_target(choice)


def _cost_of_target(choice: Choice) -> Iterator[Sentence]:
    free = searched_again(
        choice, choice.limits, outage=choice.question.outage.model_copy(update={"hours": None})
    )
    best = free.best_of(free.found)
    if (cost := free.valuation.worth(best) - choice.valuation.worth(choice.best)) > CENT:
        yield sentence(
            "cost_of_target",
            "In all, the target costs {cost:money} over the purchase's life: without it, {otherwise}.",
            **about(best, choice.valuation.offers),
            cost=cost,
            otherwise="nothing would pay"
            if best == TODAY
            else "the same choice would pay best, and need not keep that reserve"
            if best == choice.best
            else f"{called(best, choice.valuation.offers)} would pay best",
        )
