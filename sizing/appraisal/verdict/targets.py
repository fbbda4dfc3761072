"""What the sentences about a target share: its wording, and a search with the request changed."""

from typing import Any

from sizing.appraisal.designs import Limits
from sizing.appraisal.search.shortlist import Shortlist
from sizing.appraisal.targets.off_grid import OffGridValuation
from sizing.appraisal.verdict.choice import Choice
from sizing.appraisal.verdict.wording import span
from sizing.simulation.outages.target import about_target


def target_clause(choice: Choice) -> dict[str, Any]:
    """The params of a sentence in which something "{meets}"."""
    outage, valuation = choice.question.outage, choice.valuation
    if isinstance(valuation, OffGridValuation):
        share = valuation.most_unserved_share
        meets = f"leaves at most {100 * share:g}% of the load unserved" if share else "serves the whole load"
        return {"meets": meets, "max_unserved_share": share}
    target = about_target(outage, outage.hours or 0)
    at_age = f" when it is {span(outage.age_years)} old" * bool(outage.age_years)
    return target | {"meets": f"keeps {target['target']}{at_age}"}


def searched_again(choice: Choice, limits: Limits, **changes: Any) -> Shortlist:
    """With these changes to the request."""
    valuation = choice.valuation
    if changes:
        question = choice.question.model_copy(update=changes)
        valuation = type(valuation)(question, valuation.homes, valuation.years.on_run)
    return Shortlist(valuation, limits._replace(shortfall=valuation.shortfall))
