"""The site with what it owns, under each tariff, and with any size of new PV."""

import copy
import functools
import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from sizing.appraisal.emissions import intensity_on
from sizing.appraisal.schema import ExistingBattery, Question
from sizing.battery.model import BatteryModel, battery_model
from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.core.errors import InputError, within
from sizing.core.messages import caution, refusal
from sizing.core.schema import Notice
from sizing.simulation.cost import Seconds, seconds_of
from sizing.simulation.home import Home, home_on
from sizing.simulation.in_readings import without_battery_in_readings
from sizing.simulation.outages.hours import Outages
from sizing.simulation.outages.target import critical_load_on, with_critical_load
from sizing.simulation.outages.years import OutageYears
from sizing.site import SiteRecord, resolve_site, with_added_pv
from sizing.site.planned_pv_schema import PlannedPanels
from sizing.site.pv_rating import pv_rating_kw
from sizing.site.year_spread import interval_pv_exponents, scaled_record
from sizing.tariffs.dynamic.price_years import SpotPrices
from sizing.tariffs.plausibility.levels import PriceLevel
from sizing.tariffs.schema import Tariff
from sizing.tariffs.terms import TermsInForce

# On a year of minutes, a home that has been run holds 60 MB, and a tariff's terms hold up to 20.
_INTERVALS_OF_HOMES_KEPT, _INTERVALS_OF_TERMS_KEPT = 1_100_000, 4_300_000
_FEWEST_HOMES_KEPT, _MOST_HOMES_KEPT = 2, 24


def can_sell_dearer(home: Home) -> bool:
    """Whether a battery could sell for more than the surplus that it stored would have fetched."""
    return home.connection.allow_battery_export and bool(np.ptp(home.biller.meter.prices.sold.piece_price))


def has_prices_to_follow(home: Home) -> bool:
    """Whether a controller that knows the prices could earn more than self-consumption."""
    prices = home.biller.meter.prices
    return bool(home.prices.demand or np.ptp(prices.bought.piece_price) or np.ptp(prices.sold.piece_price))


class TermsSummary(NamedTuple):
    """What is known of a tariff's terms without keeping them laid on the record."""

    in_force: TermsInForce
    can_sell_dearer: bool
    has_prices_to_follow: bool
    has_demand_charge: bool
    seconds: Seconds
    spot: SpotPrices | None
    import_level: PriceLevel


class HomeKey(NamedTuple):
    """All that a home to run depends on."""

    tariff_index: int
    terms_index: int
    added_pv_kw: float
    pv_share_left: float
    load_factor: float
    pv_factor: float
    generator_kw: float


_Kept = TypeVar("_Kept")


class _Recent(Generic[_Kept]):
    """The values last used. Unlike `lru_cache`, it drops the oldest before it makes a new one."""

    def __init__(self, most: int) -> None:
        self._most, self._kept = most, dict[Hashable, _Kept]()

    def get(self, key: Hashable, make: Callable[[], _Kept]) -> _Kept:
        value = self._kept.pop(key, None)
        if len(self._kept) == self._most:
            del self._kept[next(iter(self._kept))]
        self._kept[key] = value or make()
        return self._kept[key]


def _existing_battery(question: Question) -> BatteryModel:
    """One of no capacity if there is none. It is run as a new one would be, unless it says otherwise."""
    new = question.battery
    if question.existing_battery is None:
        return battery_model(new, 0.0, None)
    given = question.existing_battery.model_dump(exclude_unset=True)
    with within("existing_battery"):
        owned = ExistingBattery.model_validate({"model": new.model, "reserve_soc": new.reserve_soc} | given)
        try:
            return battery_model(owned, owned.capacity_kwh, owned.power_kw)
        except InputError as error:
            raise error.at(error.field.removeprefix("battery.")) from None


class Homes:
    def __init__(self, question: Question, context: Context) -> None:
        self._question, self._context, self.warnings = question, context, list[Notice]()
        self.existing_battery = _existing_battery(question)
        self.recorded = resolve_site(
            question.site,
            context,
            whole_year=True,
            with_added_loads=False,
            correct_readings=self._without_battery,
        )
        self._shows_pv = self.recorded.basis == "load_and_pv" and bool(np.nansum(self.recorded.pv_kwh) > 0)
        self._owned = self._owned_record()
        self._warn_of_a_battery_counted_twice()
        self.co2_kg_per_kwh: Floats | None = None
        if question.co2_kg_per_kwh is not None:
            self.co2_kg_per_kwh, warnings = intensity_on(self.recorded, question.co2_kg_per_kwh, context)
            self.warnings += warnings
        self._put_on(question.tariffs)
        with within("outage"):
            self._critical_kwh = critical_load_on(
                self.home(0), question.outage, question.site.timezone, context
            )

    def _without_battery(self, metered: SiteRecord) -> SiteRecord:
        owned = self._question.existing_battery
        if owned is None or not (owned.in_readings and owned.capacity_kwh):
            return metered
        return without_battery_in_readings(self._question.site, metered, self.existing_battery)

    def _put_on(self, tariffs: list[Tariff]) -> None:
        """Lay each tariff on the record, which raises its input errors. On a long record only the last are
        kept."""
        intervals, most_terms = self.recorded.grid.count, 1 + max(len(each.changes) for each in tariffs)
        self.homes_kept = min(
            max(_INTERVALS_OF_HOMES_KEPT // intervals, _FEWEST_HOMES_KEPT), _MOST_HOMES_KEPT
        )
        self._tariffs, self._laid = (
            tariffs,
            _Recent[Home](max(_INTERVALS_OF_TERMS_KEPT // intervals // most_terms, 1)),
        )
        self._with_additions, self._running = _Recent[Home](self.homes_kept), _Recent[Home](self.homes_kept)
        self._outage_years = _Recent[OutageYears](2)
        self.summaries = [
            list(map(self._summary, self._before_additions(at).eras)) for at in range(len(tariffs))
        ]
        """By tariff, and then by its terms."""

    def _summary(self, era: Home) -> TermsSummary:
        batteries = battery_model(self._question.battery, 1.0, 1.0), self.existing_battery
        seconds = seconds_of(era, self._question.dispatch, all(each.is_linear for each in batteries))
        return TermsSummary(
            era.in_force,
            can_sell_dearer(era),
            has_prices_to_follow(era),
            bool(era.prices.demand),
            seconds,
            era.biller.spot,
            era.import_level,
        )

    def _before_additions(self, tariff_index: int) -> Home:
        question, tariff = self._question, self._tariffs[tariff_index]
        field = question.tariff_field(tariff_index)
        return self._laid.get(
            tariff_index,
            lambda: home_on(tariff, question.site, self._owned, question.grid, self._context, field),
        )

    def on_tariffs(self, tariffs: list[Tariff]) -> Self:
        """The same site, on these in place of the request's."""
        other = copy.copy(self)
        other._put_on(tariffs)
        return other

    def home(self, tariff_index: int, added_kw: float = 0.0, pv_share_left: float = 1.0) -> Home:
        def make() -> Home:
            home = self._before_additions(tariff_index)
            record = home.record
            if added_kw:
                record = with_added_pv(record, self.new_pv_kwh(added_kw, pv_share_left))
            return home.with_loads_added(record)

        return self._with_additions.get((tariff_index, added_kw, pv_share_left), make)

    def home_to_run(self, key: HomeKey) -> Home:
        """It is a copy, so that the tables of its runs go when it does."""

        def make() -> Home:
            era = self.home(key.tariff_index, key.added_pv_kw, key.pv_share_left).eras[key.terms_index]
            is_recorded_year = key.load_factor == key.pv_factor == 1
            if era.connection.connected:
                return (
                    replace(era, later=()) if is_recorded_year else era.scaled(key.load_factor, key.pv_factor)
                )
            if not is_recorded_year:
                # The darkest weeks decide what is unserved, and they vary more than the year's total does.
                exponents = interval_pv_exponents(era.record)
                era = era.with_record(scaled_record(era.record, key.load_factor, key.pv_factor**exponents))
            offer, power_kw = self._question.generator, key.generator_kw or self.owned_generator_kw
            return replace(era, generator=offer.of_power(power_kw) if offer and power_kw else None)

        return self._running.get(key, make)

    @property
    def owned_generator_kw(self) -> float:
        offer = self._question.generator
        return (offer.power_kw or 0.0) if offer and offer.owned else 0.0

    def outages(self, home: Home) -> Outages:
        """The cuts of the recorded year, as they are reported."""
        outage = self._question.outage
        return Outages(
            with_critical_load(home, self._critical_kwh), outage.followed_for(outage.longest_hours)
        )

    def outage_years(self, tariff_index: int, added_kw: float, pv_share_left: float) -> OutageYears:
        """The cuts that the target is for, in the years that may come."""
        outage, spread = self._question.outage, self._question.year_spread

        def make() -> OutageYears:
            home = with_critical_load(self.home(tariff_index, added_kw, pv_share_left), self._critical_kwh)
            return OutageYears(home, outage.followed_for(outage.hours or 1), spread, outage.months, None)

        return self._outage_years.get((tariff_index, added_kw, pv_share_left), make)

    def first_with_same_load(self, tariff_index: int) -> int:
        """A tariff moves the load only if it bills some of it apart, or if a car charges when it is cheap."""
        load_kwh = self.home(tariff_index).record.load_kwh
        is_todays = not tariff_index or np.array_equal(load_kwh, self.home(0).record.load_kwh, equal_nan=True)
        return 0 if is_todays else tariff_index

    def terms(self, tariff_index: int) -> list[TermsInForce]:
        """Today's, and then each change that is still to come."""
        return [each.in_force for each in self.summaries[tariff_index]]

    def new_pv_kwh(self, added_kw: float, share_left: float = 1.0) -> Floats:
        return self._output(added_kw) * share_left

    @functools.cached_property
    def _output(self) -> Callable[[float], Floats]:
        question = self._question
        if self._shows_pv and question.new_panels is None:
            kwh_per_kw = np.nan_to_num(self.recorded.pv_kwh) / self._site_pv_kw
            return lambda added_kw: added_kw * kwh_per_kw
        from sizing.site.planned_pv import plan_pv  # pvlib is slow to import

        planned = plan_pv(question.new_panels or PlannedPanels(), question.site, self.recorded)
        self.warnings += planned.warnings
        return planned.output_kwh

    @functools.cached_property
    def _site_pv_kw(self) -> float:
        rating_kw, warnings = pv_rating_kw(self._question.site, self.recorded, self._question.site_pv_kw)
        self.warnings += warnings
        return rating_kw

    def room_kw(self) -> float:
        """For new panels on the roof. Infinite if no limit is given."""
        question = self._question
        room_kw = math.inf if question.max_added_pv_kw is None else question.max_added_pv_kw
        if question.max_pv_kw is None:
            return room_kw
        is_net = self.recorded.basis == "import_and_export"
        owned_kw = question.owned_pv_kw or (question.site_pv_kw or 0.0) * is_net
        if self._shows_pv and question.owns_site_pv:
            owned_kw = self._site_pv_kw
        if question.max_pv_kw < owned_kw - 1e-9:
            raise refusal(
                "max_pv_kw",
                "roof_under_owned",
                "it includes the {owned_kw:g} kWp that are owned; raise it",
                text="The most that fits on the roof includes the {owned_kw:g} kWp already there. Raise it.",
                owned_kw=owned_kw,
            )
        return min(room_kw, max(question.max_pv_kw - owned_kw, 0.0))

    def _owned_record(self) -> SiteRecord:
        question, record = self._question, self.recorded
        if question.owns_site_pv or record.basis == "import_and_export":
            return record
        if not self._shows_pv:
            if question.owned_pv_kw:
                raise refusal(
                    "owned_pv_kw",
                    "owned_pv_not_in_data",
                    "the site's data show no PV; add its readings or a model, or leave this out",
                    text="The readings show no solar. Add those of the panels that you own, or describe "
                    "them.",
                )
            return record
        if "owned_pv_kw" not in question.model_fields_set:
            self.warnings.append(
                caution(
                    "pv_not_owned",
                    "",
                    message="The site's data have PV, but none is taken as owned, so today's bill is that of "
                    "a home with no panels. If the home has them, set owns_site_pv.",
                    text="The readings have solar, but today's bill is worked out for a home with no panels. "
                    "If you own them already, say so.",
                    fields=["owns_site_pv", "owned_pv_kw"],
                )
            )
        share_owned = question.owned_pv_kw and question.owned_pv_kw / self._site_pv_kw
        return replace(record, pv_kwh=record.pv_kwh * share_owned)

    def _warn_of_a_battery_counted_twice(self) -> None:
        owned = self._question.existing_battery
        is_net = self.recorded.basis == "import_and_export"
        if is_net and owned and owned.capacity_kwh and "in_readings" not in owned.model_fields_set:
            self.warnings.append(
                caution(
                    "existing_battery_on_net_record",
                    "The existing battery is run on top of the record's import and export. If it was already "
                    "running when they were metered, that counts it twice:",
                    message="set existing_battery.in_readings.",
                    text="say that it is in the readings.",
                    fields=["existing_battery.in_readings"],
                )
            )
