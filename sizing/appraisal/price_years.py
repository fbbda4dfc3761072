"""What the shown option saves at each year's spot prices, and the warning that its verdict rests on one."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

from sizing.appraisal.designs import Design
from sizing.appraisal.periods import Period, periods_of
from sizing.appraisal.results import PriceYear
from sizing.appraisal.valuation import CENT, Valuation
from sizing.appraisal.verdict.wording import called, on_date
from sizing.appraisal.years import Run, Years
from sizing.core.errors import InputError
from sizing.core.messages import caution, money
from sizing.core.schema import Notice
from sizing.simulation.summary import rounded
from sizing.tariffs.dynamic.price_years import MOST_YEARS_COMPARED, SpotPrices
from sizing.tariffs.schema import Tariff
from sizing.timeseries.clock import NEARLY_A_YEAR_DAYS

_MOST_DAYS_OF_ONE_YEAR = 547  # nearer to one year than to two
# Chosen by judgement: two years may agree by chance.
_FEWEST_YEARS_TO_SHOW_A_SPREAD = 3


class PriceYears:
    """They are compared on the terms that cover most of the option's life, of those with a spot price."""

    def __init__(self, design: Design, valuation: Valuation) -> None:
        self._design, self._valuation = design, valuation
        on_spot = [each for each in periods_of(design, valuation) if self._spot_prices(each)]
        self._period = max(on_spot, key=lambda each: each.years, default=None)

    def _spot_prices(self, period: Period) -> list[tuple[Run, SpotPrices]]:
        summaries = self._valuation.homes.summaries
        found = (
            (run, summaries[run.tariff_index][run.terms_index].spot) for run in (period.chosen, period.today)
        )
        return [(run, spot) for run, spot in found if spot]

    @cached_property
    def compared(self) -> list[PriceYear]:
        """Empty unless the prices have a whole year besides the one used."""
        if not (period := self._period) or period.today == period.chosen:
            return []
        spots = [spot for _, spot in self._spot_prices(period)]
        years = sorted(set.intersection(*(set(each.whole_years) for each in spots)))[-MOST_YEARS_COMPARED:]
        if years == [_calendar_year(spots[0])]:
            return []
        found = []
        for year in years:
            with suppress(InputError):  # its few gaps can leave a day with no like day
                found.append(self._in_year(period, year))
        return found

    def _in_year(self, period: Period, year: int) -> PriceYear:
        valuation, on_spot = self._valuation, [run for run, _ in self._spot_prices(period)]
        tariffs, costs = dict[tuple[int, int], Tariff](), []
        for run in on_spot:
            terms = valuation.homes.terms(run.tariff_index)[run.terms_index].terms
            fields = {name: getattr(terms, name) for name in terms.model_fields_set}
            tariffs[run.tariff_index, run.terms_index] = Tariff().model_copy(
                update=fields | {"price_year": year}
            )
        homes = valuation.homes.on_tariffs(list(tariffs.values()))
        years = Years(homes, valuation.question, valuation.years.on_run)
        for run in (period.today, period.chosen):
            if run in on_spot:
                index = list(tariffs).index((run.tariff_index, run.terms_index))
                costs.append(years[run._replace(tariff_index=index, terms_index=0)].cost)
            else:
                costs.append(valuation.years[run].cost)
        return PriceYear(
            year=year,
            from_date=period.from_date,
            yearly_cost_today=rounded(costs[0], 2),
            yearly_cost=rounded(costs[1], 2),
            yearly_saving=rounded(costs[0] - costs[1], 2),
        )

    def warnings(self) -> Iterator[Notice]:
        if not (period := self._period):
            return
        run, spot = self._spot_prices(period)[0]
        if spot.days > _MOST_DAYS_OF_ONE_YEAR:
            return
        years, year = self._valuation.years, _calendar_year(spot)
        saving = years[period.today].cost - years[period.chosen].cost
        others = [each for each in self.compared if each.year != year]
        overturning = [each.year for each in others if self._overturns(period, each.yearly_saving - saving)]
        terms = self._valuation.homes.terms(run.tariff_index)[run.terms_index]
        tariff = ".".join(filter(None, (self._valuation.question.tariff_field(run.tariff_index), terms.path)))
        yield caution(
            "one_year_of_prices",
            "The verdict rests on the spot prices of {span} alone{terms}. {comparison}",
            fields=[f"{tariff}.{'price_year' if len(spot.whole_years) > 1 else spot.field}"],
            unless=len(others) + 1 >= _FEWEST_YEARS_TO_SHOW_A_SPREAD and not overturning,
            span=str(year) if year else f"{on_date(spot.first_day)} to {on_date(spot.last_day)}",
            terms=f", on the terms from {on_date(period.from_date)}" if period.from_date else "",
            comparison=self._comparison(saving, others, overturning),
            first_day=spot.first_day,
            last_day=spot.last_day,
            price_year=year,
            yearly_saving=saving,
            other_years=[{"year": each.year, "yearly_saving": each.yearly_saving} for each in others],
            overturning_years=overturning,
        )

    def _overturns(self, period: Period, change: float) -> bool:
        """Whether the option's value would change sign if its yearly saving moved by this much for good."""
        value, years = self._valuation.value(self._design), self._valuation.years
        periods = periods_of(self._design, self._valuation)
        saved = sum(each.years * (years[each.today].cost - years[each.chosen].cost) for each in periods)
        if abs(saved) < CENT:
            return abs(change) >= CENT
        moved = (
            value.net_present_value + abs(value.whole.present_value("saving") / saved) * change * period.years
        )
        return (moved > 0) != (value.net_present_value > 0)

    def _comparison(self, saving: float, others: list[PriceYear], overturning: list[int]) -> str:
        if not others:
            return "Other years can save far more or far less, so try those too."
        least, most = (pick(others, key=lambda each: each.yearly_saving) for pick in (min, max))
        if len(others) == 1:
            elsewhere = f"at those of {least.year} it saves {money(least.yearly_saving)}"
        else:
            elsewhere = (
                f"at those of {len(others)} other years it saves from {money(least.yearly_saving)} "
                f"({least.year}) to {money(most.yearly_saving)} ({most.year})"
            )
        option = called(self._design, self._valuation.offers)
        text = f"At these prices {option} saves {money(saving)} a year; {elsewhere}."
        if not overturning:
            return text
        outcome = "not pay" if self._valuation.value(self._design).net_present_value > 0 else "pay"
        return f"{text} It would probably {outcome} if prices stayed like those of {_either(overturning)}."


def _calendar_year(spot: SpotPrices) -> int | None:
    is_one = spot.first_day.year == spot.last_day.year and spot.days > NEARLY_A_YEAR_DAYS - 7
    return spot.first_day.year if is_one else None


def _either(years: list[int]) -> str:
    *others, last = map(str, years)
    return f"{', '.join(others)} or {last}" if others else last
