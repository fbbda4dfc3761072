"""The site as a request gives it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from sizing.core.messages import refusal
from sizing.core.schema import Day, Model
from sizing.site.added_loads.schema import AddedLoad, Car, HeatPump
from sizing.site.estimate_schema import MonthlyKwh, SiteEstimate
from sizing.site.solar_schema import SolarModel
from sizing.timeseries.clock import TimeZone
from sizing.timeseries.series import Identifier, Series


class Site(Model):
    """A dataset, or series of load and PV, or of grid import and export, or of generation, or an estimate."""

    dataset_id: Identifier | None = None
    """Its load and PV if it has both, else its import and export. `sample` is a generated home."""
    load_kwh: Series | None = None
    pv_kwh: Series | None = None
    """May also stand beside a `dataset_id` that holds no PV or export."""
    import_kwh: Series | None = None
    export_kwh: Series | None = None
    """With `import_kwh`, also beside `load_kwh` and `pv_kwh`: a battery then follows the meter's flows."""
    generation_kwh: Series | None = None
    """Generation of any kind, in place of PV. It is not taken to be solar, and needs no load beside it."""
    solar: SolarModel | None = None
    """For a home with no PV yet: production modelled from measured sunlight."""
    estimate: SiteEstimate | None = None
    """With no file at hand: a year generated from a few numbers. Beside a measured load, only its PV."""
    pv_scale: float = Field(default=1, ge=0, le=1e6)
    """Multiplies PV, or `generation_kwh`. Not possible with only import and export."""
    first_day: Day | None = None
    """The first day to use, on the local clock."""
    last_day: Day | None = None
    """The last day to use, which is included."""
    timezone: TimeZone | None = None
    """The local clock. Stamps with no offset are read in it; those with one are converted to it."""
    longest_filled_gap_minutes: int = Field(default=120, ge=0, le=360)
    """Gaps up to this long are filled by a straight line. Longer ones are left out."""
    latitude_deg: Annotated[float, Field(ge=-90, le=90, strict=True)] | None = None
    """North is positive. It sets the seasons of a short record, a heat pump and new PV.
    If absent, that of `solar` or `estimate`, or else inferred from the time zone and the PV."""
    longitude_deg: Annotated[float, Field(ge=-180, le=180, strict=True)] | None = None
    """East is positive."""
    monthly_load_kwh: MonthlyKwh | None = None
    """Twelve figures from bills, January first. They set the load that completes a short record. Beside PV
    they may be the whole load or the import: the reading that fits the recorded days is taken."""
    added_loads: list[AddedLoad] = Field(default=[], max_length=8)
    """A car or a heat pump that the record does not have yet, or that shapes an estimate."""

    @property
    def has_load(self) -> bool:
        return bool(self._load_sources)

    @property
    def has_four_series(self) -> bool:
        return None not in (self.load_kwh, self.pv_kwh, self.import_kwh, self.export_kwh)

    @property
    def _load_sources(self) -> int:
        estimated = self.estimate and self.estimate.yearly_load_kwh
        given = sum(each is not None for each in (self.dataset_id, self.load_kwh, self.import_kwh, estimated))
        return given - self.has_four_series

    @property
    def loads_in_order(self) -> list[tuple[int, Car | HeatPump]]:
        """The added loads with their indexes. Cars that follow the surplus come last, since they get what the
        others leave."""
        return sorted(
            enumerate(self.added_loads),
            key=lambda each: isinstance(each[1], Car) and 1 + (each[1].charging == "surplus"),
        )

    @property
    def coordinates_deg(self) -> tuple[float | None, float | None]:
        """Latitude and longitude, wherever in the site they were given."""
        model = self.solar or self.estimate or self
        return model.latitude_deg, self.longitude_deg if model.longitude_deg is None else model.longitude_deg

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        own = (self.latitude_deg, self.longitude_deg)
        for name, given, used in zip(
            ("latitude_deg", "longitude_deg"), own, self.coordinates_deg, strict=True
        ):
            if given is not None and used is not None and abs(given - used) > 1:
                raise refusal(
                    "",
                    "two_places",
                    "{name} differs from that in solar or estimate; leave it out",
                    text="Two different places were entered for the site. Keep only one.",
                    name=name,
                )
        if self.estimate and self.estimate.longitude_deg is None:
            self.estimate = self.estimate.model_copy(update={"longitude_deg": self.longitude_deg})
        if self.estimate and self.estimate.yearly_load_kwh and self.monthly_load_kwh:
            raise refusal(
                "",
                "bills_beside_estimate",
                "monthly_load_kwh completes a measured load; give it inside estimate instead",
                text="Monthly kWh from bills were entered to complete meter readings, but there are none. "
                "Enter them as the home's estimated use instead.",
            )
        return self

    @model_validator(mode="after")
    def _one_source_each(self) -> Self:
        if self._load_sources > 1 or not (self.has_load or self.generation_kwh):
            raise refusal(
                "",
                "one_load_needed",
                "give exactly one of dataset_id, load_kwh, import_kwh and estimate.yearly_load_kwh; "
                "import_kwh stands beside load_kwh only with pv_kwh and export_kwh",
                text="Give the home's electricity use in just one way: a meter file, a list of readings or "
                "a yearly figure.",
            )
        solar_sources = (self.pv_kwh, self.export_kwh, self.solar, self.estimate)
        if sum(source is not None for source in solar_sources) - self.has_four_series > 1:
            raise refusal(
                "",
                "solar_given_twice",
                "give at most one of pv_kwh, export_kwh, solar and estimate",
                text="Give the home's solar in just one way: its output, its export, the sunlight or an "
                "estimate.",
            )
        if self.export_kwh is not None and self.import_kwh is None:
            raise refusal(
                "",
                "unpaired_readings",
                "export_kwh goes with import_kwh; beside load_kwh give pv_kwh",
                text="Readings of grid export need readings of grid import. Beside the home's whole use, "
                "give its solar output.",
            )
        if self.pv_kwh is not None and self.import_kwh is not None and not self.has_four_series:
            raise refusal(
                "",
                "unpaired_readings",
                "pv_kwh goes with load_kwh; beside import_kwh give export_kwh",
                text="Readings of solar output need readings of the home's whole use. Beside grid import, "
                "give grid export.",
            )
        if self.first_day and self.last_day and self.first_day > self.last_day:
            raise refusal(
                "",
                "days_reversed",
                "first_day is after last_day; swap them",
                text="The first day is after the last. Swap them.",
            )
        return self

    @model_validator(mode="after")
    def _generation_stands_alone(self) -> Self:
        if self.generation_kwh is None:
            return self
        estimates_pv = self.estimate and (self.estimate.peak_kw or not self.estimate.yearly_load_kwh)
        if self.pv_kwh or self.solar or self.import_kwh or estimates_pv:
            raise refusal(
                "generation_kwh",
                "generation_given_twice",
                "it is all that the site makes, so it stands alone or beside a load; add any PV into it, and "
                "leave out pv_kwh, solar, import_kwh, export_kwh and any estimate of PV",
                text="The readings of generation must hold all that the site makes. Give them alone, or with "
                "the site's whole use.",
            )
        if self.monthly_load_kwh and not self.has_load:
            raise refusal(
                "monthly_load_kwh",
                "bills_without_load",
                "it completes a measured load, and the site has none; give load_kwh, or leave this out",
                text="Monthly kWh from bills complete readings of use, but there are none. Add those, or "
                "leave the bills out.",
            )
        return self

    @model_validator(mode="after")
    def _estimate_holds_its_loads(self) -> Self:
        held = [at for at, load in enumerate(self.added_loads) if load.in_estimate]
        if not held:
            return self
        whole_kwh = self.estimate.yearly_load_kwh if self.estimate else None
        if whole_kwh is None:
            raise refusal(
                f"added_loads.{held[0]}.in_estimate",
                "load_not_estimated",
                "the site's load is not an estimate; leave out a load that the readings already have, and "
                "leave this out for a new one",
                text="A car or heat pump can be marked as already there only when the use is estimated from "
                "a yearly figure. If the readings already have it, leave it out.",
            )
        if (taken_kwh := sum(self.added_loads[at].yearly_kwh for at in held)) > whole_kwh:
            raise refusal(
                "added_loads",
                "loads_exceed_estimate",
                "those that are in_estimate take {taken_kwh:,.0f} kWh a year, but the estimate's whole use "
                "is {whole_kwh:,.0f}; lower their yearly_kwh, or raise estimate.yearly_load_kwh",
                text="The car or heat pump takes {taken_kwh:,.0f} kWh a year, so it cannot be part of a "
                "whole use of {whole_kwh:,.0f} kWh. Correct one of the two.",
                taken_kwh=taken_kwh,
                whole_kwh=whole_kwh,
            )
        return self
