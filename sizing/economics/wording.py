"""Words that a recommendation is made of, and what weak grounds it must own up to."""

from sizing.battery.dispatch import Dispatch
from sizing.economics.record_checks import NEARLY_A_YEAR_DAYS, days_text, recorded_days
from sizing.simulation.home import Home
from sizing.site import Site

_CLOSE_CHANCES = (0.1, 0.9)


def grounds(site: Site, home: Home, assumes_prices: bool, dispatch: Dispatch) -> list[str]:
    days = recorded_days(home)
    applies = {
        "an estimated site": site.estimate is not None,
        f"only {days_text(days)} of the year": days < NEARLY_A_YEAR_DAYS,
        "assumed prices": assumes_prices,
        "perfect foresight": dispatch == "optimal",
    }
    return [ground for ground, is_so in applies.items() if is_so]


def going_by(weak_grounds: list[str], text: str) -> str:
    text = f"going by {listed(weak_grounds)}, {text}" if weak_grounds else text
    return text[0].upper() + text[1:]


def close_call(chance_of_paying: float | None) -> str:
    """A further sentence, or nothing."""
    if chance_of_paying is None or not _CLOSE_CHANCES[0] < chance_of_paying < _CLOSE_CHANCES[1]:
        return ""
    return f" It could go either way: the chance that it pays is about {round(chance_of_paying, 1):.0%}."


def money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 100 else f"{amount:.2f}"


def size(value: float) -> str:
    return f"{value:,.3f}".rstrip("0").rstrip(".")


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))
